from fhir_orderset.records import ABSENT, Clinician, Concept, Item
from tests.tables.samples import extract_of, read


def test_system_and_code_alone_decide_the_item(tmp_path):
    extract = extract_of(
        tmp_path,
        *({"system": "s", "display": name} for name in ("Zinc", "", "", "", "Zinc", "Iron")),
        *({"code": "b", "display": name, "type": "Lab"} for name in ("Zinc", "Iron")),
        {"code": "diet  order", "display": "Diet Order", "type": "Nursing"},
    )
    assert extract.items == [
        Item("b", None, "Iron", "service"),
        Item("diet order", None, "Diet Order", "service", coded=False),
        Item("a", "s", "Zinc", "medication"),
    ]


def test_rows_without_a_stay_or_an_item_are_counted(tmp_path):
    extract = extract_of(tmp_path, {}, {"encounter": ""}, {"code": "NULL"}, {"code": "", "encounter": "#2"})
    assert (extract.dropped, len(extract.stays)) == ({"no_stay_found": 1, "no_item": 2}, 1)


def test_a_stay_takes_its_facts_from_all_its_rows(tmp_path):
    extract = extract_of(
        tmp_path,
        {"admitted": "", "cohort": "ICU", "diagnosis": "J45.21; J18.9"},
        {"patient": "p", "cohort": "Ward", "service": "Surgery"},
        {"admitted": "2024-05-13T11:00Z", "cohort": "Ward", "diagnosis": "J18.9"},
    )
    [stay] = extract.stays
    assert (stay.patient, stay.cohort, stay.services[0].label) == ("p", "Ward", "Surgery")
    assert [diagnosis.code for diagnosis in stay.diagnoses] == ["J18.9", "J45.21"]
    assert extract.orders.seconds.tolist() == [7200] * 3


def test_visits_numbered_for_each_patient_stay_apart(tmp_path):
    stays = extract_of(tmp_path, {"patient": "p"}, {"patient": "q"}).stays
    assert len({stay.id for stay in stays}) == 2


def test_without_patients_each_stay_is_another_person(tmp_path):
    stays = extract_of(tmp_path, {}, {"encounter": "2"}).stays
    assert len({stay.patient for stay in stays}) == 2


def test_orders_name_their_sets(tmp_path):
    extract = extract_of(tmp_path, {"order_set": "Sepsis "}, {}, {"order_set": "Asthma"})
    assert (extract.set_names, extract.orders.order_set.tolist()) == (["Asthma", "Sepsis"], [1, ABSENT, 0])
    assert not extract.simulated


def test_a_header_alone_is_an_empty_extract(tmp_path):
    extract = read(tmp_path, "encounter,admitted,ordered,code\n")
    assert (extract.orders_read, extract.stays, extract.items) == (0, [], [])


def test_orders_keep_their_clinician_and_their_own_name_for_the_item(tmp_path):
    extract = extract_of(
        tmp_path,
        {"ordering provider": "d2", "role": "Resident", "display": "Zinc"},
        {"ordering provider": "d1", "display": "ZINC for Mrs Smith"},
        {"role": "Nurse"},
    )
    assert [extract.clinicians[at] for at in extract.orders.clinician] == [
        Clinician("d2", Concept("Resident")),
        Clinician("d1"),
        Clinician("", Concept("Nurse")),
    ]
    assert [[*extract.spellings, None][at] for at in extract.orders.spelling] == [
        "Zinc",
        "ZINC for Mrs Smith",
        None,
    ]
    assert extract_of(tmp_path, {}).orders.clinician is None
