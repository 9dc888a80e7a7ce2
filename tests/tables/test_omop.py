from orderset_tables.omop import SYSTEM
from tests.tables.samples import orders_of, read_files

RXNORM = "http://www.nlm.nih.gov/research/umls/rxnorm"
FILES = {
    "VISIT_OCCURRENCE.csv": """visit_occurrence_id,person_id,visit_concept_id,visit_start_date,\
visit_start_datetime,visit_end_datetime
        1,10,9201,2024-05-13,2024-05-13 10:00:00,2024-05-13 20:00:00
        2,10,9202,2024-05-13,2024-05-13 10:00:00,2024-05-19 10:00:00
        3,11,8870,2024-05-13,2024-05-13 10:00:00,2024-05-19 10:00:00
        4,11,8870,2024-06-13,2024-06-13 10:00:00,2024-06-13 14:00:00""",
    "cdm_drug_exposure_001.csv": """person_id,visit_occurrence_id,drug_concept_id,drug_exposure_start_date,\
drug_exposure_start_datetime,drug_type_concept_id,drug_source_value,quantity
        10,1,500,2024-05-13,2024-05-13 11:00:00,32838,0002751,2
        10,1,500,2024-05-13,2024-05-13 12:00:00,32818,0002751,2
        10,1,500,2024-05-13,,32838,0002751,2
        10,2,500,2024-05-13,2024-05-13 11:00:00,32838,0002751,2
        11,4,500,2024-06-13,2024-06-13 11:00:00,32838,0002751,2
        11,,500,2024-05-13,2024-05-13 11:00:00,32838,0002751,2
        11,3,0,2024-05-13,2024-05-13 11:00:00,32833,Magic mouthwash,1""",
    "procedure_occurrence.csv": """person_id,visit_occurrence_id,procedure_concept_id,procedure_date,\
procedure_datetime
        10,1,600,2024-05-13,2024-05-13 13:00:00""",
    "condition_occurrence.csv": """person_id,visit_occurrence_id,condition_concept_id,condition_source_value
        10,1,700,I50.9""",
    "CONCEPT.csv": """concept_id\tconcept_name\tvocabulary_id\tconcept_code
        0\tNo matching concept\tNone\tNo matching concept
        499\t"Stray quote\tSNOMED\t1
        500\tSenna 8.6 MG\tRxNorm\t312935
        600\tDressing 4"\tSNOMED\t2
        700\tHeart failure\tSNOMED\t3""",
    "concept_relationship.csv": "concept_id_1,concept_id_2\n1,2",
    "measurement.csv": "person_id,visit_occurrence_id,measurement_datetime\n10,1,2024-05-13 11:00",
}


def test_omop_needs_no_config(tmp_path):
    extract = read_files(tmp_path, FILES)
    assert orders_of(extract) == [
        ("1", f"{SYSTEM}|500", "Senna 8.6 MG", 1),
        ("1", f"{SYSTEM}|600", 'Dressing 4"', 3),
        ("3", "Magic mouthwash", "Magic mouthwash", 1),
    ]
    assert extract.dropped == {
        "not_an_order": 1,
        "date_only": 1,
        "encounter_not_a_stay": 2,
        "no_stay_found": 1,
    }
    kinds = [(item.kind, item.catalogued) for item in extract.items]
    assert kinds == [("medication", False), ("medication", True), ("service", True)]
    assert extract.items[1].aliases == {f"{RXNORM}|312935"}
    assert [(one.code, one.text) for one in extract.stays[0].diagnoses] == [("I50.9", "Heart failure")]
    assert extract.dosages == []
    assert "Inpatient visit (9201)" in {kind.label for kind in extract.encounter_kinds}
    assert not any("CONCEPT.csv" in note for note in extract.notes)
    assert any("not when it was ordered" in note for note in extract.notes)


def test_the_visit_concepts_may_be_named_and_the_vocabulary_may_be_absent(tmp_path):
    files = {name: text for name, text in FILES.items() if name != "CONCEPT.csv"}
    extract = read_files(tmp_path, files, stay_class=["9202"])
    assert orders_of(extract) == [("2", f"{SYSTEM}|500", "", 1)]
    assert any("add CONCEPT.csv" in note for note in extract.notes)
