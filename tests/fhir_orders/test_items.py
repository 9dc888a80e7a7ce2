import pytest

from fhir_orderset.demand.names import Names
from fhir_orderset.records import CurrentLine
from fhir_orderset.settings import Settings
from orderset_fhir.files import read_files
from tests.fhir_orders.resources import (
    LOCAL,
    RXNORM,
    coded,
    codes,
    drug,
    encounter,
    medication,
    read_resources,
    ref,
    service,
)

NAMES = "https://hospital.example/medication-name"
ASPIRIN = coded("1191", RXNORM, "Aspirin")


def both(*concepts):
    return {"coding": [coding for concept in concepts for coding in concept["coding"]]}


def read_drugs(folder, *concepts, **settings):
    orders = (drug(f"o{number}", concept) for number, concept in enumerate(concepts))
    return read_resources(folder, encounter(), *orders, **settings)


def test_every_way_to_give_a_medication_gives_the_same_item(tmp_path):
    extract = read_resources(
        tmp_path,
        encounter(),
        medication("m", ASPIRIN),
        drug("concept", ASPIRIN),
        drug("reference", medicationReference=ref("https://ehr.example/Medication/m/_history/2")),
        drug("contained", medicationReference=ref("#c"), contained=[medication("c", ASPIRIN)]),
        drug("r5-concept", medication={"concept": ASPIRIN}),
        drug("r5-reference", medication={"reference": ref("Medication/m")}),
    )
    assert codes(extract) == ["1191"] * 5
    assert [(item.key, item.name, item.kind) for item in extract.items] == [
        (f"{RXNORM}|1191", "Aspirin", "medication")
    ]


def test_a_medication_that_is_missing_is_known_by_its_display(tmp_path):
    extract = read_resources(
        tmp_path,
        encounter(),
        drug("a", medicationReference={"display": "Aspirin  81\0"}),
        drug("b", medicationReference={"reference": "Medication/gone", "display": "Aspirin 81"}),
        drug("c", {"text": "ASPIRIN 81"}),
    )
    [item] = extract.items
    assert (item.key, item.name, item.coded) == ("aspirin 81", "Aspirin 81", False)
    assert "not in the input: 1," in extract.notes[0]


@pytest.mark.parametrize("system", ["http://loinc.org", "http://snomed.info/sct"])
def test_a_standard_coding_comes_before_the_first_and_the_others_are_aliases(tmp_path, system):
    order = service("a", code={"concept": both(coded("local"), coded(" 58410-2 ", system))})
    [item] = read_resources(tmp_path, encounter(), order).items
    assert (item.key, item.kind) == (f"{system}|58410-2", "service")
    assert item.aliases == {f"{LOCAL}|local"}


def test_a_coding_that_means_unknown_gives_way_to_the_text(tmp_path):
    unknown = "http://terminology.hl7.org/CodeSystem/v3-NullFlavor"
    extract = read_drugs(tmp_path, coded("UNK", unknown, text="Honey"), coded("UNK", unknown, text="Zinc"))
    assert codes(extract) == ["honey", "zinc"]


def test_several_rxnorm_codes_make_one_item_in_any_order_and_never_merge_different_drugs(tmp_path):
    paracetamol, plain, combined = (coded(code, RXNORM) for code in ("161", "313782", "1049221"))
    extract = read_drugs(
        tmp_path, both(paracetamol, plain), both(plain, paracetamol), both(paracetamol, combined)
    )
    assert codes(extract) == ["1049221", "313782", "313782"]


def test_medications_with_no_rxnorm_code_that_share_a_name_are_one_item_under_their_commonest_code(tmp_path):
    extract = read_drugs(
        tmp_path,
        coded("1", text="HEPARIN  flush"),
        coded("2", display="Heparin flush"),
        coded("2", text="Heparin flush"),
        {"text": "heparin flush"},
        coded("9", RXNORM, "Heparin flush"),
    )
    assert codes(extract) == ["2", "2", "2", "2", "9"]
    assert f"{LOCAL}|1" in extract.items[1].aliases


def test_one_code_is_one_item_whose_steady_display_beats_a_text_typed_for_a_patient(tmp_path):
    extract = read_drugs(tmp_path, *(coded("1", display="Heparin", text=f"Heparin for {n}") for n in "AAB"))
    assert [(item.code, item.name) for item in extract.items] == [("1", "Heparin")]


def named(id_, code, name):
    identifiers = [{"system": LOCAL, "value": f"shelf-{id_}"}, {"system": NAMES, "value": name}]
    return medication(id_, coded(code, "urn:ndc"), identifier=identifiers)


def orders_of(*ids):
    return [drug(f"o{n}", medicationReference=ref(f"Medication/{id_}")) for n, id_ in enumerate(ids)]


def test_a_name_in_an_identifier_is_shown_and_keeps_two_drugs_under_one_code_apart(tmp_path):
    stock = named("a", "1", "Saline"), named("b", "1", "Heparin")
    extract = read_resources(tmp_path, encounter(), *stock, *orders_of("a", "a", "b"))
    assert {item.key: item.name for item in extract.items} == {
        "urn:ndc|1": "Saline",
        f"{NAMES}|Heparin": "Heparin",
    }


def test_item_system_picks_a_coding_or_an_identifier_in_order_of_preference(tmp_path):
    orders = [*orders_of("a", "b"), drug("c", both(ASPIRIN, coded("7", "urn:ndc")))]
    stock = named("a", "1", "Saline"), named("b", "1", "Saline")
    extract = read_resources(
        tmp_path, encounter(), *stock, *orders, item_system=[LOCAL, "urn:ndc", "urn:typo"]
    )
    assert codes(extract) == ["7", "shelf-a", "shelf-b"]
    assert extract.notes == ["No order has a coding or identifier in --item-system urn:typo."]


def mixture(id_, *parts):
    return medication(id_, ingredient=[{"itemReference": ref(f"Medication/{part}")} for part in parts])


def test_a_mixture_is_the_set_of_its_ingredients(tmp_path):
    stock = named("s1", "1", "Saline"), named("s2", "2", "saline"), named("h", "3", "Heparin")
    r5 = medication("r5", ingredient=[{"item": {"reference": ref(f"Medication/{p}")}} for p in ("s1", "h")])
    mixtures = mixture("x", "s1", "h"), mixture("y", "h", "s2"), mixture("nested", "x", "s1"), r5
    extract = read_resources(tmp_path, encounter(), *stock, *mixtures, *orders_of("x", "y", "nested", "r5"))
    [item] = extract.items
    assert (item.name, item.coded) == ("Heparin + Saline", False)
    assert [part.code for part in item.ingredients] == ["3", "1"]


@pytest.mark.parametrize("other", ["gone", "x"])
def test_a_mixture_with_an_unknown_part_or_itself_in_it_is_not_taken_for_the_rest(tmp_path, other):
    stock = named("s", "1", "Saline"), mixture("x", "s", other)
    assert read_resources(tmp_path, encounter(), *stock, *orders_of("x")).dropped == {"no_item": 1}


def names(extract):
    return sorted(extract.items[item].name for item in extract.orders.item)


@pytest.mark.parametrize(
    ("code", "system", "display"),
    [
        ("17", LOCAL, "Other non-coded drug"),
        ("17", LOCAL, "NON FORMULARY"),
        ("17", LOCAL, "Eigenrezeptur der Apotheke"),
        ("17", LOCAL, None),
        ("196421000000109", "http://snomed.info/sct", None),
        ("0", "http://hl7.org/fhir/sid/ndc", None),
    ],
)
def test_a_catch_all_code_is_split_by_name(tmp_path, code, system, display):
    texts = ["Magnesium sulfate", "Zinc sulfate", "Zinc sulfate"]
    extract = read_drugs(tmp_path, *(coded(code, system, display, text) for text in texts))
    assert names(extract) == texts
    assert not any(item.coded for item in extract.items)


def test_a_catch_all_is_split_among_services_medications_and_displays(tmp_path):
    other = coded("9", display="Miscellaneous")
    extract = read_resources(
        tmp_path,
        encounter(),
        medication("m", other),
        drug("a", medicationReference=ref("Medication/m") | {"display": "Honey"}),
        drug("b", medicationReference=ref("Medication/m") | {"display": "Melatonin"}),
        drug("unnamed", other),
        *(drug(name, coded("9999", display=name)) for name in ("Vitamin C", "Vitamin D")),
        *(service(name, code=coded("5", display="Send-out", text=name)) for name in ("Copper", "Lead")),
    )
    assert names(extract) == ["Copper", "Honey", "Lead", "Melatonin", "Vitamin C", "Vitamin D"]
    assert extract.dropped == {"no_item": 1}


@pytest.mark.parametrize(
    "concepts",
    [
        [coded("161", RXNORM, text=text) for text in ("Tylenol", "Paracetamol", "APAP")],
        [
            coded("1", display="Furosemide", text=text)
            for text in ("Lasix", "furosemide 20 mg", "Furosemide 40 mg")
        ],
        [coded("1", display=name) for name in ("Adrenaline", "Epinephrine")],
        [coded("1", text=text) for text in ("CBC", "Complete blood count", "STAT CBC")],
        [coded("1", text=text) for text in ("Furosemide tab", "Furosemide Oral Tablet")],
        [
            coded("1", display="Heparin injection", text=text)
            for text in ("Heparin IV", "Heparin, not the gel")
        ],
    ],
)
def test_synonyms_and_doses_do_not_split_a_code(tmp_path, concepts):
    [item] = read_drugs(tmp_path, *concepts).items
    assert item.coded


@pytest.mark.parametrize("system", [LOCAL, RXNORM])
@pytest.mark.parametrize(
    ("stock", "expected"),
    [
        ([("Morphine tablet", "Tablet"), ("Morphine injection", "Injection")], None),
        ([("Morphin Tabletten", None), ("Morphin Ampullen", None)], None),
        ([("Morphine 10 mg tablet", "Tablet"), ("Morphine 30 mg tablet", "Tablet")], None),
        ([("Morphine tablet", None), ("Morphine ER tablet", None)], None),
        ([(None, "Tablet"), (None, "Lozenge")], ["Morphine, Tablet", "Morphine, Lozenge"]),
    ],
)
def test_formulations_that_share_a_code_are_items_of_their_own(tmp_path, system, stock, expected):
    medications = [
        medication(id_, coded("7", system, "Morphine", text), form=form and {"text": form})
        for id_, (text, form) in zip("ab", stock, strict=True)
    ]
    extract = read_resources(tmp_path, encounter(), *medications, *orders_of("a", "b"))
    assert names(extract) == sorted(expected or [text for text, _ in stock])
    assert Names(extract.items).of_rule("7") == {0, 1}


def test_a_formulation_takes_a_code_that_only_it_has_and_a_line_finds_it_by_name(tmp_path):
    shared = coded("4603", RXNORM, "Furosemide")
    forms = {"Furosemide tablet": "T", "Furosemide injection": "I"}
    extract = read_drugs(
        tmp_path, *(both(shared, coded(code)) | {"text": text} for text, code in forms.items())
    )
    assert {item.name: item.code for item in extract.items} == forms
    for number, item in enumerate(extract.items):
        assert Names(extract.items).of_line(CurrentLine(item.name, (f"{RXNORM}|4603",))) == number


INSULIN = medication("7", coded("i", display="Insulin"))


def elsewhere(**fields):
    return drug("far", medicationReference=ref("https://other.example/fhir/Medication/7") | fields)


def test_a_reference_to_another_server_is_known_by_its_display(tmp_path):
    extract = read_resources(tmp_path, encounter(), INSULIN, *orders_of("7"), elsewhere(display="Heparin"))
    assert names(extract) == ["Heparin", "Insulin"]
    assert "on another server" in extract.notes[0]


def test_with_no_display_it_is_unresolved_where_the_inputs_own_server_is_known(tmp_path):
    own = drug("near", medicationReference=ref("https://EHR.example:443/fhir/Medication/7"))
    entry = {"fullUrl": "https://ehr.example/fhir/Medication/7", "resource": INSULIN}
    by_bundle = [{"resourceType": "Bundle", "entry": [entry]}, own]
    by_encounter = [INSULIN, own | {"encounter": ref("http://ehr.example/fhir/Encounter/stay")}]
    for resources in (by_bundle, by_encounter):
        extract = read_resources(tmp_path, encounter(), *resources, elsewhere())
        assert (names(extract), extract.dropped) == (["Insulin"], {"medication_not_found": 1})


def test_where_nothing_shows_the_server_files_are_trusted_with_a_note_and_a_pull_is_not(tmp_path):
    extract = read_resources(tmp_path, encounter(), INSULIN, elsewhere())
    assert names(extract) == ["Insulin"]
    assert "nothing shows" in extract.notes[0]
    assert read_files([tmp_path / "data.ndjson"], Settings(), pulled=True).dropped == {
        "medication_not_found": 1
    }


def test_each_order_keeps_its_own_spelling_and_only_a_medication_that_patients_share_is_a_catalogue(tmp_path):
    extract = read_resources(
        tmp_path,
        encounter(),
        INSULIN,
        medication("bare", coded("b")),
        encounter("other", patient="bob"),
        medication("own", coded("m", text="Morphine for Ann")),
        drug("first", medicationReference=ref("Medication/own")),
        drug("again", hours=2, medicationReference=ref("Medication/own")),
        drug("listed", medicationReference=ref("Medication/7")),
        drug(
            "too",
            medicationReference=ref("Medication/7"),
            subject=ref("Patient/bob"),
            encounter=ref("Encounter/other"),
        ),
        drug("shown", medicationReference=ref("Medication/bare") | {"display": "Biotin"}),
        drug("inside", medicationReference=ref("#c"), contained=[medication("c", ASPIRIN)]),
        drug("steady", coded("h", display="Heparin", text="Heparin for Ann")),
        drug("same", coded("h", display="Heparin")),
        drug("typed", coded("h", text="Heparin for Bob")),
    )
    assert [item.name for item in extract.items if item.catalogued] == ["Insulin"]
    spellings = sorted([*extract.spellings, ""][number] for number in extract.orders.spelling)
    assert spellings == [
        "",
        "",
        "Aspirin",
        "Biotin",
        "Heparin",
        "Heparin",
        "Heparin for Bob",
        *["Morphine for Ann"] * 2,
    ]
