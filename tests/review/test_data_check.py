from fhir_orderset.result import DataCheck, EncounterCount, ManyNames, Month, Share, TypeCount
from tests.review import results

CHECK = DataCheck(
    encounters=[
        EncounterCount(taken_as="stay", label="IMP", why="inpatient class", count=4200, with_rarer=True),
        EncounterCount(
            taken_as="part", label="EMER", why="emergency visit that runs into a stay", count=3100
        ),
        EncounterCount(taken_as="other"),
    ],
    order_types=[
        TypeCount(name="MedicationRequest", read=52000, kept="most"),
        TypeCount(name="ServiceRequest", read=31000, kept="some", main_reason="date_only"),
    ],
    months=[Month(orders=n, gap=not n or n < 2000) for n in (9000, 9900, 0, None, 1200, 10400, 9700, 9800)],
    with_dosage=Share(value=0.84),
    with_clinician=Share(value=1, nearly=True),
    unnamed=["urn:ndc|00338004904"],
    many_names=[ManyNames(count=7, names=["Zinc <b>", "Melatonin"])],
    warnings=["Orders fall far below their usual number in months 3 to 5; leave them out with --since."],
)


def test_a_warning_leads_from_the_summary_to_the_check_with_its_gaps_marked(show):
    result = results.result()
    result.input.check = CHECK
    tab = show(result)
    tab.get_by_role("link", name="The data check has 1 warning").click()
    view = tab.locator("#check")
    view.wait_for()
    text = " ".join(view.inner_text().split())
    for part in ("months 3 to 5", "4,200 IMP, and rarer kinds", "nearly all", "Zinc <b>; Melatonin 7 names"):
        assert part in text
    gaps, bars = (
        [box.bounding_box() for box in view.locator(f"rect.{name}").all()] for name in ("gap", "month")
    )
    assert (len(gaps), len(bars)) == (3, 6)
    assert bars[1]["x"] < gaps[0]["x"] < gaps[2]["x"] < bars[2]["x"] < bars[3]["x"]
    assert bars[2]["height"] < bars[0]["height"] / 4
