"""Several tables as one extract."""

import re
import tomllib
import zipfile

import pytest

from fhir_orderset import load_settings
from fhir_orderset.errors import InputError
from fhir_orderset.jobs.reading import read_study
from fhir_orderset.plugins import source_for
from fhir_orderset.settings import Settings
from orderset_tables import TableSource
from tests.tables.samples import orders_of, read, read_files, read_path

FILES = {
    "admissions.csv": """encounter,patient,admitted,service
        007,p1,2024-05-13 10:00,Surgery
        008,p2,2024-05-14 10:00,Medicine""",
    "diagnoses.csv": """encounter,icd_code,icd_version
        007,J45,10
        007,E11,10""",
    "meds.csv": """encounter,ordered,code,display
        7,2024-05-13 11:00,101,Senna
        9,2024-05-13 11:00,101,Senna""",
    "2024/labs.tsv": """code\tdisplay\tordered\tencounter
        101\tLactate\t2024-05-14 09:30\t8.0""",
}
EXPECTED = [("007", "medication|101", "Senna", 1.0), ("008", "service|101", "Lactate", -0.5)]


def test_a_folder_is_joined_to_its_stays_and_missing_ones_are_counted(tmp_path):
    extract = read_files(
        tmp_path, FILES | {"README.txt": "Our export", "wards.csv": "ward,beds,floor\nA,9,1"}
    )
    assert (orders_of(extract), extract.dropped) == (EXPECTED, {"no_stay_found": 1})
    first = extract.stays[0]
    assert (first.patient, first.services[0].label) == ("p1", "Surgery")
    assert [(code.code, "icd-10" in code.system) for code in first.diagnoses] == [
        ("E11", True),
        ("J45", True),
    ]
    assert {one.name: one.read for one in extract.order_types} == {"2024/labs.tsv": 1, "meds.csv": 2}
    assert sum("was not read" in note for note in extract.notes) == 2


def test_a_zip_reads_as_its_folder_with_the_stays_inside_or_beside_it(tmp_path):
    read_files(tmp_path, FILES)
    for inside in (FILES, list(FILES)[1:]):
        with zipfile.ZipFile(tmp_path / "extract.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("__MACOSX/._meds.csv", b"\0\5\26")
            for name in inside:
                archive.write(tmp_path / name, f"export/{name}")
        stays = "admissions.csv" if inside is FILES else tmp_path / "admissions.csv"
        assert orders_of(read_path(tmp_path / "extract.zip", stays=stays)) == EXPECTED


def test_folders_go_to_the_source_of_what_they_hold(tmp_path):
    read_files(tmp_path, FILES | {"out/result.json": "{}", "out/build.xlsx": "PK"})
    assert isinstance(source_for(str(tmp_path)), TableSource)
    assert orders_of(read_path(tmp_path)) == EXPECTED
    (tmp_path / "Encounter.ndjson").write_text('{"resourceType": "Encounter"}\n')
    assert not isinstance(source_for(str(tmp_path)), TableSource)
    assert not TableSource().accepts(str(tmp_path))


def test_tables_may_know_a_patient_by_different_ids(tmp_path):
    files = {
        "a.csv": "encounter,mrn,hours,code\n1,M1,1,a",
        "b.csv": "encounter,pat_id,hours,code\n1,Z9,1,b",
    }
    assert [stay.patient for stay in read_files(tmp_path, files).stays] == ["M1"]
    files["b.csv"] = files["b.csv"].replace("pat_id", "mrn")
    assert [stay.patient for stay in read_files(tmp_path, files).stays] == ["M1", "Z9"]


def test_a_table_of_stays_may_be_filtered_or_chosen_from_by_class(tmp_path):
    files = {
        "stays.csv": "encounter,admitted,patient class\n1,2024-05-13 10:00,Inpatient\n"
        "2,2024-05-13 10:00,Clinic",
        "orders.csv": "encounter,hours,code\n1,1,a\n2,1,a\n3,1,a",
    }
    for settings in (
        {"stay_class": "inpatient"},
        {"tables": [{"file": "stays", "drop": {"Patient Class": "c*"}}]},
    ):
        extract = read_files(tmp_path, files, **settings)
        assert extract.dropped == {"encounter_not_a_stay": 1, "no_stay_found": 1}
        assert [(k.label, k.taken_as) for k in extract.encounter_kinds] == [
            ("Clinic", "other"),
            ("Inpatient", "stay"),
        ]


def test_one_file_settles_the_order_of_dates_for_another_but_not_its_zone(tmp_path):
    files = {
        "stays.csv": "encounter,admitted\n1,12/05/2024 10:00",
        "orders.csv": "encounter,ordered,code\n1,13/05/2024 10:00,a",
    }
    assert orders_of(read_files(tmp_path, files))[0][3] == 24
    with pytest.raises(InputError, match=r"stays.csv, line 2: a time has no zone"):
        read_files(tmp_path, files | {"orders.csv": "encounter,ordered,code\n1,13/05/2024 10:00 UTC,a"})


@pytest.mark.parametrize(
    ("table", "hours"),
    [
        ("encounter,minutes,code\n1,-90,a\n1,,a", -1.5),
        ('encounter,minutes,code\n1,"3,000",a\n1,NULL,a', 50),
        ("encounter;Hours since admission;code\n1;1,25;a\n1;.;a", 1.25),
        ("encounter,admitted,ordered,minutes,code\n1,2024-05-13 10:00,2024-05-13 12:00,5,a\n1,,,5,a", 2),
    ],
)
def test_a_column_that_counts_from_admission_stands_for_both_times(tmp_path, table, hours):
    extract = read(tmp_path, table + "\n")
    assert (orders_of(extract), extract.dropped) == ([("1", "a", "", hours)], {"no_time": 1})
    assert extract.dated == ("admitted" in table)


@pytest.mark.parametrize("option", [{"since": "2024-01-01"}, {"last_days": 9}, {"validate": "latest"}])
def test_what_needs_dates_is_refused_without_them(tmp_path, option):
    files = {"orders.csv": "encounter,minutes,code\n1,5,a"}
    with pytest.raises(InputError, match="needs the dates of admission"):
        read_files(tmp_path, files, **option)
    assert read_files(
        tmp_path, files | {"stays.csv": "encounter,admitted\n1,2024-05-13 10:00"}, **option
    ).dated


LOOKED_UP = {
    "rx.csv": "encounter,entry,drug,status\n1,e1,01,Active\n1,e2,2,Active\n1,e3,1,Active\n"
    "1,e1,1,Void\n1,e9,1,",
    "entries.csv": "id,hours,action,text\ne1,1,New,Mine\ne1,1,New,Mine\ne2,2,new,A\n"
    "e2,2,New,B\ne3,3,Change,C",
    "drugs.csv": "drug,name\n1,Senna",
}
CONFIG = """
[[tables]]
file = "rx"
system = "s"
columns = { code = "drug" }
drop = { Status = "void" }
[[tables.lookups]]
file = "entries.csv"
on = { entry = "ID" }
columns = { hours = "hours", display = "text" }
keep = { action = "New" }
[[tables.lookups]]
file = "drugs"
on = "drug"
columns = { display = "name" }
"""


def test_look_ups_add_columns_and_filter_but_never_double_an_order(tmp_path):
    (tmp_path / "job.toml").write_text(CONFIG)
    tables = load_settings(tmp_path / "job.toml").tables
    extract = read_files(tmp_path, LOOKED_UP, tables=tables)
    assert orders_of(extract) == [("1", "s|01", "Senna", 1), ("1", "s|2", "", 2)]
    assert (extract.dropped, extract.spellings) == ({"filtered_out": 3}, ["Mine"])
    assert [item.catalogued for item in extract.items] == [True, False]
    assert [("no match" in note, "disagree" in note) for note in extract.notes[:2]] == [
        (True, False),
        (False, True),
    ]
    assert orders_of(read_path(tmp_path / "rx.csv", tables=tables)) == orders_of(extract)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"tables": [{"file": "rx.csv"}]}, "names the file 'rx.csv'"),
        ({"tables": [{"file": "meds", "keep": {"status": "new"}}]}, "no column 'status'"),
        ({"columns": {"cohort": "Station"}}, "No table has the column 'Station'"),
        ({"tables": [{"file": "admissions", "holds": "nothing"}]}, "no column admitted .* --stays"),
        ({"tables": [{"holds": "nothing"}]}, "holds no table of orders"),
        ({"stays": "nowhere.csv"}, "nowhere.csv does not exist"),
    ],
)
def test_a_config_that_does_not_fit_the_files_is_refused(tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        read_files(tmp_path, FILES, **settings)


def test_an_unknown_table_stops_the_run_with_a_config_that_reads_it_once_filled_in(tmp_path):
    files = FILES | {"pflege.csv": "Fall;Zeit;Leistung;per_24_h\n007;2024-05-13 12:00;Diet;3"}
    with pytest.raises(InputError, match="among Fall, Zeit, Leistung, per_24_h") as caught:
        read_files(tmp_path, files)
    config = tomllib.loads(str(caught.value).partition("\n")[2])
    assert config["tables"][0]["columns"] == {"encounter": "", "ordered": "", "code": ""}
    config["tables"][0]["columns"] = {"encounter": "Fall", "ordered": "Zeit", "code": "Leistung"}
    assert ("007", "Diet", "", 2) in orders_of(read_files(tmp_path, files, **config))


def test_one_config_is_printed_for_all_the_unknown_tables(tmp_path):
    files = {
        "cases.csv": "case_no,adm_time,ward\n1,2024-05-13 10:00,A",
        "rx.csv": "case_no,entry_time,stop_time,drug,dose_given\n1,2024-05-13 12:00,,Senna,2 mg",
    }
    with pytest.raises(InputError, match=r"cases.csv has no column .*rx.csv has no column") as caught:
        read_files(tmp_path, files)
    config = str(caught.value).partition("\n")[2].replace('""  # perhaps ', "")
    config = re.sub(r"# (admitted|dose) ", r"\1 ", config).replace("# holds", "holds", 1)
    extract = read_files(tmp_path, files, **tomllib.loads(config))
    assert (orders_of(extract), extract.dosages[0].dose) == ([("1", "Senna", "Senna", 2)], "2 mg")


def test_a_starter_config_leaves_the_admission_to_a_table_of_stays(tmp_path):
    (orders := tmp_path / "rx.csv").write_text("encounter,ordered,code\n1,2024-05-13 12:00,a\n")
    (stays := tmp_path / "cases.csv").write_text("encounter,Aufnahme\n1,2024-05-13 10:00\n")
    with pytest.raises(InputError, match=r"cases.csv has no column admitted among encounter, Aufnahme"):
        read_path(orders, stays=stays)
    with pytest.raises(InputError, match="--stays") as caught:
        read_path(orders)
    stays.write_text(stays.read_text().replace("Aufnahme", "admitted"))
    config = tomllib.loads(str(caught.value).partition("\n")[2])
    assert orders_of(read_path(orders, stays=stays, **config)) == [("1", "a", "", 2)]


def test_stays_are_refused_beside_fhir(tmp_path):
    (tmp_path / "Patient.ndjson").write_text('{"resourceType": "Patient", "id": "1"}\n')
    with pytest.raises(InputError, match=r"--stays .* not read as tables"):
        read_study(tmp_path, tmp_path / "out", Settings(stays=tmp_path / "stays.csv"))


def test_files_with_no_types_keep_unrelated_items_of_one_code_apart(tmp_path):
    files = {
        "a.csv": "encounter,hours,code,display\n1,1,101,Paracetamol\n1,1,7,Senna",
        "b.csv": "encounter,hours,code,display\n1,2,101,Blood count\n1,2,7,Senna syrup",
    }
    assert [item.key for item in read_files(tmp_path, files).items] == ["7", "a|101", "b|101"]


def test_a_copy_of_a_file_and_a_code_that_numbers_the_rows_get_notes(tmp_path):
    def notes(*tables):
        files = {
            f"{name}.csv": "encounter,hours,code\n" + rows for name, rows in zip("ab", tables, strict=True)
        }
        return [note[:27] for note in read_files(tmp_path, files).notes]

    early, late, numbered = (
        "".join(f"{n},{h},{n % k}\n" for n in range(100)) for h, k in ((1, 9), (2, 9), (3, 100))
    )
    assert notes(early, late) == []
    assert notes(early, early) == ["b.csv seems to be a copy of"]
    assert notes(early, numbered) == ["Each row of b.csv has a cod"]


def test_claritys_names_need_no_config(tmp_path):
    files = {
        "a.csv": """ORDER_MED_ID,PAT_ID,PAT_ENC_CSN_ID,ORDERING_DATE,ORDER_INST,MEDICATION_ID,DESCRIPTION,\
HV_DISCRETE_DOSE,HV_DOSE_UNIT_C,HV_DOSE_UNIT_C_NAME,MED_ROUTE_C,FREQ_NAME,AUTHRZING_PROV_ID
            1,Z1,55,5/13/2024 12:00:00 AM,5/13/2024 11:30:00 AM,101,SENNA,8.6,3,mg,15,Nightly,D1""",
        "b.csv": """ORDER_PROC_ID,PAT_ID,PAT_ENC_CSN_ID,ORDER_TIME,PROC_ID,DESCRIPTION,ORDER_TYPE_C
            2,Z1,55,5/13/2024 1:00:00 PM,101,LACTATE,7""",
        "c.csv": """PAT_ID,PAT_ENC_CSN_ID,HOSP_ADMSN_TIME,HOSP_DISCH_TIME,HOSP_SERV_C_NAME
            Z1,55,5/13/2024 10:00:00 AM,,Surgery""",
    }
    extract = read_files(tmp_path, files)
    assert orders_of(extract) == [("55", "medication|101", "SENNA", 1.5), ("55", "service|101", "LACTATE", 3)]
    [dosage] = extract.dosages
    assert (dosage.dose, dosage.route, len(extract.clinicians)) == ("8.6 mg", None, 1)


def test_a_list_of_claritys_categories_is_not_taken_for_orders(tmp_path):
    files = {
        "a.csv": "encounter,hours,code\n1,1,a",
        "ZC_ORDER_STATUS.csv": "ORDER_STATUS_C,NAME,ABBR\n2,Sent,S",
    }
    assert read_files(tmp_path, files).notes == [
        "ZC_ORDER_STATUS.csv was not read: it is no table of orders."
    ]
