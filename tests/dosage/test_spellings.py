import pytest

from fhir_orderset.records import Concept, Dosage, dosage_from_cells

SPELLINGS = {
    "dose": {
        "0.5 mg": [".5MG", "0.50 mg", "5E-1 milligrams"],
        "5 mcg": ["5 µg", "5 ug", "5 MCG", "5.0 micrograms"],
        "10 units": ["10U", "10 UNIT", "10 unit(s)"],
        "10 international units": ["10 IU", "10 [iU]"],
        "3 mL": ["3 cc", "3 ML"],
        "1-2 tablets": ["1 - 2 TAB", "1.0 to 2.0 tab(s)"],
        "100 mL/hour": ["100 mL/hr", "100 ml per hour"],
    },
    "route": {
        "subcutaneous": ["SC", "SubQ", "SUB-Q", "Subcutaneous route"],
        "oral": ["PO", "p.o.", "by mouth", "Oral route (qualifier value)"],
        "oral or nasogastric tube": ["PO/NG", "PO or NG"],
        "IT": ["IT"],
    },
    "frequency": {
        "every 8 hours": ["Q8H", "q 8 hour", "Q8HR SCH", "every eight hours", "8-hourly", "q480min"],
        "3 times daily": ["TID", "t.i.d.", "tds", "3xDaily", "three times a day", "3X/DAY"],
        "daily": ["QD", "q.d.", "qDay", "once a day", "once daily", "1xDaily"],
        "every 24 hours": ["Q24H"],
        "every 2 days": ["QOD", "every other day", "Q2DAYS"],
        "weekly": ["once a week", "1X/WEEK", "qweek"],
        "once": ["ONCE", "1X", "x1", "ONE TIME X1", "ONCE: for 1 dose(s)"],
        "every 6 hours as needed": ["Q6H:PRN", "q6hprn", "PRN q6h", "Q6HP", "every 6 hours when required"],
        "daily as needed": ["QDP", "daily PRN"],
        "on call as needed": ["ONCALL as needed"],
        "every hour for 3 doses": ["Q1H X3"],
        "on Monday, Wednesday and Friday": ["MWF", "QMOWEFR", "Fri/Mon/Wed"],
        "4 times daily before meals and at bedtime": ["QIDACHS", "4x Daily AC & HS"],
        "daily after dialysis": ["QD after dialysis"],
        "q 12 hour (BID)": ["q 12 hour (BID)"],
        "every 4 hours as needed for mild pain": ["q4h PRN mild pain", "Q4H PRN: mild pain"],
        **{words: [] for words in ("Q5M", "QAM AC", "daily 0900,2100", "Q4H PRN after dialysis")},
    },
}


@pytest.mark.parametrize(
    ("column", "words", "spellings"),
    [(column, *entry) for column, entries in SPELLINGS.items() for entry in entries.items()],
)
def test_the_spellings_of_one_thing_are_one_dosage_in_the_safe_notation(column, words, spellings):
    (dosage,) = {dosage_from_cells(**{column: spelling}) for spelling in (words, *spellings)}
    assert dosage.words == words


def test_every_cell_is_carried():
    cells = {"dose": "1", "unit": "g", "route": "IV", "frequency": "q6h", "as_needed": "Y", "reason": "pain"}
    cells |= {"rate": "4", "rate_unit": "g/hr", "duration": "2 days", "maximum": "3 g per day"}
    assert dosage_from_cells(**cells).words == (
        "1 g at 4 g/hour, intravenous, every 6 hours as needed for pain, for 2 days, at most 3 g in 1 day"
    )
    assert dosage_from_cells(frequency="BID", duration="3 doses").words == "twice daily for 3 doses"
    assert dosage_from_cells(as_needed="N", duration="Ongoing", route=".ROUTE") is None


@pytest.mark.parametrize(
    ("reason", "cells"),
    [
        *(
            ("unclear_amount", {"dose": dose})
            for dose in ("1,000 mL", "1/2 tab", "40 7", "5", "2-1 g", "5 mg/5 mL")
        ),
        ("unclear_amount", {"dose": "5 mg", "unit": "mL"}),
        ("unclear_amount", {"maximum": "3 g"}),
        ("unclear_amount", {"rate": "9"}),
        ("unclear_timing", {"duration": "5"}),
        ("unclear_timing", {"as_needed": "maybe"}),
        ("free_text", {"dose": "as Ann likes"}),
        ("set_elsewhere", {"frequency": "See Admin Notes"}),
        ("no_rate", {"frequency": "Continuous"}),
        ("carrier", {"is_carrier": True}),
        ("carrier", {"dose": "50 mL", "has_carrier": True}),
    ],
)
def test_one_doubtful_cell_withholds_the_whole_dosage(reason, cells):
    found = dosage_from_cells(**{"dose": "5 mg", "route": "IV", "frequency": "BID"} | cells)
    assert (found.withheld, found.words, found.routes) == (reason, "intravenous", ("intravenous",))


def test_a_dosage_of_the_three_released_fields_gains_its_structure():
    plain = Dosage("2.5 MG", Concept("PO"), Concept("Q4H PRN"))
    assert plain.standard() == dosage_from_cells(
        dose="2.5 mg", route="oral", frequency="q4h", as_needed="yes"
    )
    assert plain.as_needed_without_reason


@pytest.mark.parametrize(
    ("lacks", "cells"),
    [
        (True, {"dose": "1 L", "route": "IV"}),
        (True, {"dose": "60 mg", "route": "IV DRIP"}),
        (False, {"dose": "1 L", "route": "IV", "rate": "125 mL/h"}),
        (False, {"dose": "10 mL", "route": "IV"}),
        (False, {"dose": "240 mL", "route": "PO"}),
    ],
)
def test_an_infusion_knows_whether_it_lacks_a_rate(lacks, cells):
    assert dosage_from_cells(**cells).infusion_without_rate == lacks
