import json

import pytest

from tests.dosage.orders import (
    AWKWARD,
    IV,
    ORAL,
    SNOMED,
    daily,
    dose,
    entry,
    in_draft,
    named,
    quantity,
    ratio,
    read,
    repeat,
)


@pytest.mark.parametrize(("words", "instructions"), AWKWARD)
def test_a_dosage_is_carried_whole_and_its_draft_reads_back_the_same(words, instructions):
    found = read(*instructions)
    assert found.words == words
    assert found.standard() == found
    for release in ("R4", "R5"):
        written = in_draft(found, release)
        assert read(*written).words == words
        assert "2024" not in json.dumps(written)


def ranged(low, high):
    return {"doseAndRate": [{"doseRange": {"low": low, "high": high}}]}


def amount(**parts):
    return {"doseAndRate": [{"doseQuantity": parts}]}


@pytest.mark.parametrize(
    ("reason", "instructions"),
    [
        ("calculated", [dose(16, "U", kind="calculated")]),
        ("unclear_amount", [{"doseAndRate": [entry(1), entry(2)]}]),
        ("unclear_amount", [amount(value=1)]),
        ("unclear_amount", [amount(value=5, unit="mg", comparator="<")]),
        ("unclear_amount", [amount(**quantity(5, "mcg", "mg"))]),
        ("unclear_amount", [amount(**quantity(5, "mg/kg", "mg"))]),
        ("unclear_amount", [dose(5, "mg/mL")]),
        ("unclear_amount", [dose(-5)]),
        ("unclear_amount", [ranged(quantity(500), quantity(1000, "g"))]),
        ("unclear_amount", [ranged({}, quantity(2))]),
        ("unclear_amount", [dose(5, rateQuantity=quantity(9, "mL"))]),
        ("unclear_timing", [dose(5) | daily(code="weekly")]),
        ("unclear_timing", [dose(5) | daily(frequency=3, code="Q8H")]),
        ("unclear_timing", [dose(5) | repeat(frequency=3)]),
        ("unclear_timing", [dose(5) | daily(frequency=0)]),
        ("unclear_timing", [dose(5) | daily(when=["SOMETIME"])]),
        ("unclear_timing", [dose(5) | repeat(code="DAILY", duration=5, durationUnit="d")]),
        (
            "unclear_timing",
            [dose(5) | daily(boundsPeriod={"start": "2024-03-04T08:00:00Z", "end": "2024-03-06T11:23:00Z"})],
        ),
        ("unclear_timing", [dose(n) | daily(boundsPeriod={"start": f"2024-03-0{n}"}) for n in (1, 2)]),
        (
            "unclear_route",
            [dose(5) | {"route": {"coding": [{"system": SNOMED, "code": "47625008"}], "text": "PO"}}],
        ),
        ("unsupported", [dose(5) | daily(when=["AC"], offset=30)]),
        ("unsupported", [dose(5) | {"maxDosePerLifetime": quantity(500)}]),
        ("unsupported", [dose(5), dose(5) | {"modifierExtension": [{"url": "x"}]}]),
        ("free_text", [{"text": "As Ann's mother prefers"}]),
        ("free_text", [dose(5) | daily(), {"text": "then half of that"}]),
        ("free_text", [dose(5) | {"additionalInstruction": [{"text": "Hold if Ann is drowsy"}]}]),
        ("free_text", [dose(5) | named("Q4H") | {"text": "5 mg q4h PRN pain"}]),
        ("free_text", [dose(15) | daily() | {"text": "15 mg once a week"}]),
        ("free_text", [dose(8, "caps") | {"text": "1.25 mg, NEB"}]),
        ("set_elsewhere", [dose(0, "UNIT")]),
        ("set_elsewhere", [dose(40, "mEq") | named("ASDIR")]),
        ("no_rate", [dose(60) | {"route": {"text": "IV DRIP"}}]),
        ("no_rate", [dose(25000, "units") | IV | named("TITRATE TO")]),
        ("carrier", [dose(100, "mL") | {"route": {"text": "IVPB"}}]),
    ],
)
def test_what_cannot_be_carried_leaves_only_its_reason(reason, instructions):
    found = read(*instructions)
    assert found.withheld == reason
    assert found == found.withhold(reason)


def test_an_order_s_text_and_dates_are_not_kept():
    bounds = {"start": "2024-03-04T08:00:00Z", "end": "2024-03-09T07:59:00Z"}
    found = read(
        dose(5) | ORAL | daily(boundsPeriod=bounds) | {"text": "For Ann", "patientInstruction": "Ann"}
    )
    assert found == read(dose(5, "MG") | {"route": {"text": "po"}} | daily(boundsDuration=quantity(5, "d")))


def test_cerner_s_frequency_is_its_code_and_not_the_daily_repeat_beside_it():
    code = {
        "coding": [{"system": "https://fhir.cerner.com/x/codeSet/4003", "code": "1"}],
        "text": "every 6 hr",
    }
    assert read({"timing": daily()["timing"] | {"code": code}}).words == "every 6 hours"


def test_two_maxima_are_words_alone_in_r4_which_has_room_for_one():
    found = read(dose(1) | {"maxDosePerPeriod": [ratio(2, "mg", 4), ratio(6, "mg", 24)]})
    assert in_draft(found) == [{"text": "1 mg, at most 2 mg in 4 hours, at most 6 mg in 24 hours"}]
    assert len(in_draft(found, "R5")[0]["maxDosePerPeriod"]) == 2
