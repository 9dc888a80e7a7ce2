from openpyxl import load_workbook

from tests.command import current_sets, orders

STAYS = range(8)
ROWS = [
    *orders(STAYS, ["Senna"], dose="8.6 mg", route="PO", frequency="daily"),
    *orders(STAYS, ["Acetaminophen"], dose="650 mg", route="PO", frequency="Q6H PRN"),
    *orders(STAYS, ["Percocet", "Zorbafil"], dose="5 mg", route="PO", frequency="daily"),
    *orders(STAYS, ["Lactated Ringers"], dose="1000 mL", route="IV"),
    *orders(STAYS, ["8255"]),
    *orders(STAYS, ["Vital signs"], kind="service"),
]
FLAGS = {
    "Vital signs": [],
    "Lactated Ringers": ["infusion_without_rate"],
    "Acetaminophen": ["duplicate", "as_needed_without_reason"],
    "Percocet": ["high_alert", "duplicate"],
    "Senna": [],
    "Zorbafil": ["unknown_drug"],
    "8255": ["no_dosage", "unknown_drug", "no_name"],
}


def test_proposed_lines_are_flagged_and_come_in_the_order_of_their_sections(run):
    (one,) = run(ROWS, sets=1, method="search").cohorts[0].sets
    assert {line.display: line.flags for line in one.lines} == FLAGS
    assert list(dict.fromkeys(line.section for line in one.lines)) == [
        "Vital signs and monitoring",
        "Fluids and line care",
        "Medications: pain and fever",
        "Medications: stomach and bowel",
        "Other medications",
    ]
    high_alert = {line.display: line.high_alert for line in one.lines}
    assert [high_alert[name] for name in ("Percocet", "Senna", "Zorbafil")] == [True, False, None]


def test_the_audit_and_the_edits_raise_the_same_flags(run, tmp_path):
    current = current_sets(tmp_path / "sets.csv", Ward=([n for n in FLAGS if n != "Percocet"], []))
    cohort = run(ROWS, current=current, revise=3, method="search").cohorts[0]
    audited = {line.display: line.flags for line in cohort.current.sets[0].lines}
    assert audited | {"Percocet": FLAGS["Percocet"]} == FLAGS | {
        "Acetaminophen": ["as_needed_without_reason"]
    }
    assert [(e.line.display, e.line.flags) for e in cohort.revision.edits] == [
        ("Percocet", FLAGS["Percocet"])
    ]


def test_a_route_that_is_usual_only_in_this_set_makes_its_line_high_alert(run):
    rows = orders(range(6), ["Metoprolol", "Adenosine", "Diltiazem", "Digoxin"], dose="5 mg", route="IV")
    rows += orders(range(6, 200), ["Metoprolol"], dose="25 mg", route="PO")
    sets = run(rows, sets=1).cohorts[0].sets
    (line,) = [line for one in sets for line in one.lines if line.display == "Metoprolol"]
    assert (line.high_alert, line.on) == (True, False)


def test_the_sheet_of_unknown_drugs_is_filled_in_passed_back_and_never_lost(run, tmp_path):
    rows = ROWS + orders(range(2), ["Rarezomib"])
    current = current_sets(tmp_path / "sets.csv", Ward=(["Senna"], ["Listedumab"]))
    first = run(rows, "out", current=current)
    assert [(d.display, d.patients) for d in first.unknown_drugs] == [
        ("8255", 8),
        ("Zorbafil", 8),
        ("Listedumab", None),
    ]
    path = tmp_path / "out" / "build.xlsx"
    book = load_workbook(path)
    headers, *cells = book["Formulary"].rows
    column = [cell.value for cell in headers].index
    cells[0][column("Ingredients")].value = "heparin"
    cells[1][column("High-alert")].value = "no"
    book.save(path)
    for _ in range(2):
        result = run(rows, "out", current=current, formulary=path)
        lines = {line.display: line for one in result.cohorts[0].sets for line in one.lines}
        assert [lines[name].high_alert for name in ("8255", "Zorbafil")] == [True, False]
        assert [drug.display for drug in result.unknown_drugs] == ["Listedumab"]
