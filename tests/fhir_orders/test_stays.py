import pytest

from tests.fhir_orders.resources import (
    at,
    coded,
    encounter,
    placed,
    read_resources,
    ref,
    resource,
    service,
)


def stay_ids(extract):
    return sorted(stay.id for stay in extract.stays)


def test_a_stay_is_a_top_level_encounter_with_an_inpatient_class_or_a_hospitalization(tmp_path):
    extract = read_resources(
        tmp_path,
        encounter("inpatient", patient="a"),
        encounter("observed", "OBSENC", patient="b", hospitalization={"admitSource": {"text": "home"}}),
        encounter("clinic", "AMB", patient="c"),
        encounter("unit", "ACUTE", patient="a", partOf=ref("Encounter/inpatient")),
        encounter("mistake", patient="d", status="entered-in-error"),
        encounter("booked", patient="e", status="planned"),
    )
    assert stay_ids(extract) == ["inpatient", "observed"]


def test_an_r5_encounter_has_a_list_of_classes_an_actual_period_and_an_admission(tmp_path):
    def r5(id_, code, **fields):
        shape = {"class": [coded("other"), coded(code)], "actualPeriod": {"start": at(0)}, "period": None}
        return encounter(id_, patient=id_, status="completed", **shape, **fields)

    extract = read_resources(
        tmp_path, r5("stay", "IMP"), r5("short", "SS", admission={}), r5("clinic", "AMB"), service("a", 2)
    )
    assert stay_ids(extract) == ["short", "stay"]
    assert placed(extract) == [("stay", "a", 2)]


def test_named_classes_replace_the_default_rule(tmp_path):
    extract = read_resources(tmp_path, encounter(), encounter("epic", "13", patient="b"), stay_class=["13"])
    assert stay_ids(extract) == ["epic"]


def test_with_no_stays_the_notes_give_the_classes_seen_and_the_option(tmp_path):
    local = (encounter(name, "13", patient=name, type=[{"text": "Séjour"}]) for name in "ab")
    extract = read_resources(tmp_path, *local, encounter("c", "RARE"), min_patients=2)
    assert not extract.stays
    assert "the classes are 13, type Séjour (2). " in extract.notes[0]
    assert "--stay-class" in extract.notes[0]
    assert "no Encounter" in read_resources(tmp_path, service("a")).notes[0]


def test_orders_of_parts_at_any_depth_belong_to_the_admission(tmp_path):
    extract = read_resources(
        tmp_path,
        encounter("theatre", "AMB", 5, 6, partOf=ref("Encounter/unit")),
        encounter("unit", "ACUTE", 4, 9, partOf=ref("Encounter/stay")),
        encounter(),
        service("a", 5, encounter=ref("Encounter/theatre")),
    )
    assert placed(extract) == [("stay", "a", 5)]


def test_a_part_of_an_encounter_that_is_missing_is_no_stay(tmp_path):
    extract = read_resources(tmp_path, encounter(), encounter("unit", "ACUTE", partOf=ref("Encounter/gone")))
    assert stay_ids(extract) == ["stay"]
    assert "not in the input: 1." in extract.notes[0]


@pytest.mark.parametrize(
    "reference",
    [
        ref("https://ehr.example/fhir/Encounter/stay"),
        ref("Encounter/stay/_history/3"),
        ref("urn:uuid:stay"),
        ref("Encounter?identifier=urn:csn%7C77"),
        {"identifier": {"system": "urn:csn", "value": "77"}},
        {"identifier": {"value": "77"}},
    ],
)
def test_every_form_of_reference_finds_the_encounter(tmp_path, reference):
    stay = encounter(
        identifier=[{"system": "urn:csn", "value": "77"}],
        subject=ref("https://x.example/Patient/ann/_history/1"),
    )
    extract = read_resources(tmp_path, stay, service("a", 99, encounter=reference, subject=None))
    assert placed(extract) == [("stay", "a", 99)]
    assert extract.stays[0].patient == "ann"


def test_an_order_with_no_known_encounter_is_matched_by_patient_and_time(tmp_path):
    extract = read_resources(
        tmp_path,
        encounter("first", end=30),
        encounter("second", start=40, end=None),
        encounter("third", start=500, end=600),
        encounter("other", start=-100, end=900, patient="bob"),
        service("too-early", -25, encounter=None),
        service("before", -3, encounter=None),
        service("during", 29, encounter={"identifier": {"value": "unknown"}}),
        service("between", 35, encounter=ref("Encounter/gone")),
        service("still-open", 300, encounter=None),
        service("before-third", 490, encounter=None),
        service("too-late", 601, encounter=None),
        service("stranger", 1, encounter=None, subject=ref("Patient/zed")),
    )
    assert placed(extract) == [
        ("first", "before", -3),
        ("first", "during", 29),
        ("second", "between", -5),
        ("second", "still-open", 260),
        ("third", "before-third", -10),
    ]
    assert extract.dropped == {"no_stay_found": 3}


@pytest.mark.parametrize("admission_class", ["IMP", "EMER"])
@pytest.mark.parametrize("visit_end", [2, 0, -0.5, None])
def test_an_emergency_visit_that_runs_into_an_admission_is_part_of_it(tmp_path, admission_class, visit_end):
    extract = read_resources(
        tmp_path,
        encounter("visit", "EMER", -6, visit_end, hospitalization={}),
        encounter("stay", admission_class, hospitalization={}),
        service("a", -5, encounter=ref("Encounter/visit")),
    )
    assert stay_ids(extract) == ["stay"]
    assert placed(extract) == [("stay", "a", -5)]


def test_an_emergency_visit_does_not_join_a_later_admission_or_another_patients(tmp_path):
    extract = read_resources(
        tmp_path,
        encounter(code="SS", hospitalization={}),
        encounter("earlier", "EMER", -290, -280, hospitalization={}),
        encounter("bobs", "EMER", -6, 0, patient="bob", hospitalization={}),
        encounter("long", "EMER", -200, 0, hospitalization={}),
    )
    assert stay_ids(extract) == ["bobs", "earlier", "long", "stay"]


def test_orders_of_an_unlinked_emergency_visit_are_matched_by_time_but_a_clinics_are_not(tmp_path):
    extract = read_resources(
        tmp_path,
        encounter(),
        encounter("visit", "EMER", -9, -4),
        encounter("clinic", "AMB", -9, -4),
        service("a", -8, encounter=ref("Encounter/visit")),
        service("b", -8, encounter=ref("Encounter/clinic")),
    )
    assert placed(extract) == [("stay", "a", -8)]
    assert extract.dropped == {"encounter_not_a_stay": 1}


@pytest.mark.parametrize("period", [{"start": "2024-03-05"}, {"start": "2024-03"}, {"end": at(5)}, None])
def test_the_orders_of_a_stay_with_no_time_of_admission_are_counted_as_dropped(tmp_path, period):
    extract = read_resources(tmp_path, encounter(period=period), service("a"))
    assert (extract.stays, extract.dropped) == ([], {"stay_without_time": 1})
    assert "no time of day" in extract.notes[0]


def test_a_date_of_discharge_covers_its_whole_day(tmp_path):
    stay = encounter(period={"start": at(0), "end": "2024-03-05"})
    extract = read_resources(
        tmp_path, stay, service("a", 11, encounter=None), service("b", 13, encounter=None)
    )
    assert placed(extract) == [("stay", "a", 11)]


def test_a_stay_has_its_diagnoses_from_every_place_with_the_principal_one_first(tmp_path):
    def condition(id_, **fields):
        return resource("Condition", id_, {"code": coded(id_)} | fields)

    stay = encounter(
        serviceType=coded("PED", text="Paediatrics"),
        contained=[condition("contained")],
        diagnosis=[
            {"condition": ref("#contained"), "rank": 2},
            {"condition": ref("Condition/main"), "rank": 1},
        ],
        reasonCode=[coded("reason")],
    )
    part = encounter(
        "part",
        partOf=ref("Encounter/stay"),
        diagnosis=[{"condition": [{"concept": coded("r5")}]}],
        reason=[{"value": [{"reference": ref("Condition/r5-reason")}]}],
    )
    extract = read_resources(
        tmp_path,
        condition("linked", encounter=ref("Encounter/part")),
        condition("refuted", encounter=ref("Encounter/stay"), verificationStatus=coded("refuted")),
        condition("elsewhere", encounter=ref("Encounter/gone")),
        condition("main", encounter=ref("Encounter/stay")),
        condition("r5-reason"),
        part,
        stay,
    )
    [found] = extract.stays
    assert [d.code for d in found.diagnoses] == ["main", "contained", "reason", "r5", "r5-reason", "linked"]
    assert [(s.code, s.text) for s in found.services] == [("PED", "Paediatrics")]
    assert [c.code for c in found.classes] == ["IMP"]


def test_one_test_patient_does_not_make_real_data_simulated(tmp_path):
    marked = encounter("test", patient="t", meta={"security": [{"code": "HTEST"}]})
    assert read_resources(tmp_path, marked).simulated
    assert not read_resources(tmp_path, marked, encounter()).simulated


def typed(text):
    return {"type": [{"text": text}]}


@pytest.mark.parametrize(
    ("code", "end", "fields"),
    [
        ("AMB", 1, {}),
        ("AMB", None, {}),
        ("AMB", 100, {}),
        ("VR", 1, {}),
        ("HH", 2, {}),
        ("Outpatient", None, {}),
        ("EMER", 5, {}),
        ("77", 1, {}),
        ("77", None, typed("Office Visit")),
        ("77", 1, typed("Hospital Encounter")),
        ("IMP", 1, typed("Telephone")),
        ("IMP", 50, {"modifierExtension": [{"url": "urn:test-run"}]}),
    ],
)
def test_a_hospitalization_does_not_make_a_visit_a_stay(tmp_path, code, end, fields):
    visit = encounter("visit", code, 0, end, "bob", hospitalization={}, **fields)
    order = service("a", 0.5, encounter=ref("Encounter/visit"), subject=ref("Patient/bob"))
    extract = read_resources(tmp_path, encounter(), visit, order)
    assert (stay_ids(extract), extract.dropped) == (["stay"], {"encounter_not_a_stay": 1})


def test_with_no_inpatient_class_a_hospitalization_and_its_length_decide(tmp_path):
    days, hour = (encounter(f"{n}", "AMB", 0, n, f"{n}", hospitalization={}) for n in (72, 1))
    assert stay_ids(read_resources(tmp_path, days, hour)) == ["72"]
    assert stay_ids(read_resources(tmp_path, hour)) == ["1"]


def test_an_outpatient_class_over_days_is_a_stay_with_an_inpatient_part_and_else_is_told(tmp_path):
    long = [encounter(name, "AMB", patient=name, hospitalization={}) for name in ("a", "b")]
    unit = encounter("unit", "ACUTE", patient="a", partOf=ref("Encounter/a"))
    extract = read_resources(tmp_path, encounter(), *long, unit, min_patients=1)
    assert stay_ids(extract) == ["a", "stay"]
    assert "--stay-class" in extract.notes[0]


@pytest.mark.parametrize("code", ["13", "AMB", "IMP"])
@pytest.mark.parametrize(
    "kind",
    [
        {"text": "Hospital Encounter"},
        coded("32485007", "http://snomed.info/sct"),
        coded("7", text="Inpatient"),
    ],
)
def test_under_one_class_for_everything_the_type_decides(tmp_path, code, kind):
    visits = (encounter(name, code, 0, 1, name, **typed(name)) for name in ("Office Visit", "Telephone"))
    assert stay_ids(read_resources(tmp_path, encounter(code=code, type=[kind]), *visits)) == ["stay"]


def test_stay_class_names_a_type_where_no_class_has_the_name(tmp_path):
    stay = encounter(code="13", type=[coded("H", display="Hosp.", text="Séjour")])
    visit = encounter("visit", "AMB", patient="bob", type=[coded("13")])
    for name in ("SÉJOUR", "hosp.", "H", "13"):
        extract = read_resources(tmp_path, stay, visit, stay_class=[name, "typo"])
        assert stay_ids(extract) == ["stay"]
        assert extract.notes == ["No encounter has the class or type of --stay-class typo."]


def numbered(value, kind="VN"):
    return {"identifier": [{"system": "urn:visit", "value": value, "type": coded(kind)}]}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"start": 0.25, "end": 20}),
        ({}, {"start": 30, "end": 70}),
        ({}, {"start": 48.5, "end": 70}),
        (numbered("1"), {"start": 60, "end": 70} | numbered("1")),
        (numbered("1", "other"), {"start": 60, "end": 70} | numbered("1", "other")),
        (numbered("1") | {"end": None}, {"start": 200, "end": None} | numbered("1")),
        (numbered("1"), {"start": 5, "end": 6, "code": "AMB"} | numbered("1")),
        (numbered("1"), {"period": {"start": "2024-03-05", "end": "2024-03-07"}} | numbered("1")),
        (numbered("1"), {"period": None} | numbered("1")),
    ],
)
def test_unlinked_contacts_of_one_admission_are_one_stay_with_all_their_orders(tmp_path, first, second):
    order = service("a", 65, encounter=ref("Encounter/a-ward"))
    extract = read_resources(tmp_path, encounter(**first), encounter("a-ward", **second), order)
    assert (stay_ids(extract), placed(extract)) == (["stay"], [("stay", "a", 65)])
    assert sorted((kind.taken_as, kind.encounters) for kind in extract.encounter_kinds) == [
        ("part", 1),
        ("stay", 1),
    ]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"start": 54, "end": 70}),
        ({}, {"patient": "bob"}),
        (numbered("1"), {"start": 48, "end": 70} | numbered("2")),
        (numbered("1"), {"start": 500, "end": 600} | numbered("1")),
        (numbered("1", "MR") | {"end": None}, {"start": 500, "end": 600} | numbered("1", "MR")),
        ({"period": {"start": at(0), "end": "2024-03-07"}}, {"start": 54, "end": 90}),
    ],
)
def test_a_readmission_is_a_stay_of_its_own(tmp_path, first, second):
    extract = read_resources(tmp_path, encounter(**first), encounter("again", **second))
    assert stay_ids(extract) == ["again", "stay"]


def test_a_joined_stay_spans_its_contacts_and_answers_to_their_number(tmp_path):
    extract = read_resources(
        tmp_path,
        encounter(**numbered("1")),
        encounter("department", start=48, end=300, serviceType=coded("CARD"), **numbered("1")),
        service("by-time", 250, encounter=None),
        service("by-number", 900, encounter={"identifier": {"value": "1"}}),
    )
    assert placed(extract) == [("stay", "by-number", 900), ("stay", "by-time", 250)]
    assert [each.code for each in extract.stays[0].services] == ["CARD"]


def test_another_servers_encounter_is_not_the_local_one_of_the_same_id(tmp_path):
    order = service("a", encounter=ref("https://other.example/fhir/Encounter/bobs"))
    extract = read_resources(tmp_path, encounter(), encounter("bobs", patient="bob"), order)
    assert placed(extract) == [("stay", "a", 1)]


def test_under_sittings_an_order_long_before_an_admission_is_not_matched_to_it_by_time(tmp_path):
    orders = (service(name, hours, encounter=None) for name, hours in (("eve", -5), ("last-year", -9000)))
    extract = read_resources(tmp_path, encounter(), *orders, demand="sittings")
    assert (placed(extract), extract.dropped) == ([("stay", "eve", -5)], {"no_stay_found": 1})
