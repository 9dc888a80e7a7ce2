"""A folder of tables in the OMOP Common Data Model, version 5, which needs no config."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fhir_orderset.records import Extract, Kind, item_key
from fhir_orderset.settings import Table
from fhir_orderset.toolkit import Step
from orderset_tables.cells import clean, identifier, label
from orderset_tables.coded import Coded, combined
from orderset_tables.columns import CATALOGUED, DETAILS, ORDERS, STAYS, Layout
from orderset_tables.days_and_clocks import DAY
from orderset_tables.files import Source, stem
from orderset_tables.frame import Frame
from orderset_tables.header import HeaderFinder
from orderset_tables.reader import Reader
from orderset_tables.table import read_blocks

SYSTEM = "https://fhir-terminology.ohdsi.org"

INPATIENT = {
    "9201": "Inpatient visit",
    "262": "Emergency room and inpatient visit",
    "8717": "Inpatient hospital",
    "32037": "Intensive care",
    "581379": "Inpatient critical care facility",
}
WAYS_IN = {"8870": "Emergency room", "581385": "Observation room", "8883": "Ambulatory surgical center"}
"""Places by which some sites label an admission."""
ORDER_TYPES = {"32833", "32838", "32839", "38000177"}
"""EHR order, EHR prescription, its issue record, and the older "prescription written"."""
UNSTATED_TYPES = {"", "0", "32817"}

_SYSTEMS = {
    "RxNorm": "http://www.nlm.nih.gov/research/umls/rxnorm",
    "NDC": "http://hl7.org/fhir/sid/ndc",
    "SNOMED": "http://snomed.info/sct",
    "LOINC": "http://loinc.org",
    "CPT4": "http://www.ama-assn.org/go/cpt",
    "ICD9CM": "http://hl7.org/fhir/sid/icd-9-cm",
    "ICD10CM": "http://hl7.org/fhir/sid/icd-10-cm",
    "ICD10": "http://hl7.org/fhir/sid/icd-10",
}
_CONCEPTS = {
    "id": "concept_id",
    "name": "concept_name",
    "vocabulary": "vocabulary_id",
    "own code": "concept_code",
}
_WHO = {"encounter": "visit_occurrence_id", "patient": "person_id"}


class _Concept(NamedTuple):
    name: str = ""
    system: str = ""
    code: str = ""


def is_omop(reader: Reader) -> bool:
    """A config that says how to read tables is followed instead."""
    has_orders = _tables(reader, "drug_exposure") or _tables(reader, "procedure_occurrence")
    has_stays = _tables(reader, "visit_occurrence") or reader.stays
    return bool(reader.several and has_orders and has_stays and not reader.settings.tables)


def read_omop(reader: Reader) -> dict[str, _Concept]:
    """Reads the tables into the reader's frames. Returns the concepts in use that a concept table has."""
    times = {"admitted": "visit_start_datetime", "admitted_date": "visit_start_date"}
    columns = {**times, "encounter_class": "visit_concept_id", "ordered": "visit_end_datetime"}
    visits = [
        frame
        for source in reader.stays or _tables(reader, "visit_occurrence")
        if (frame := reader.read(source, Table(), [STAYS], _WHO | columns)) is not None
    ]
    drugs = _orders(reader, "drug_exposure", "drug", "drug_exposure_start", "medication")
    procedures = _orders(reader, "procedure_occurrence", "procedure", "procedure", "service")
    conditions = _read(reader, "condition_occurrence", DETAILS, Table(), _coded_by("condition", "concept"))
    reader.finish()
    for frame in visits:
        _choose_stays(frame, reader)
    for frame in drugs:
        is_order = frame["record type"].map(identifier).flag((ORDER_TYPES | UNSTATED_TYPES).__contains__)
        frame.drop("not_an_order", ~is_order)

    coded = ("code", "concept", "source concept", "encounter_class")
    wanted = {
        identifier(cell) for frame in reader.frames for column in coded for cell in frame[column].values
    }
    concepts = _concepts(reader, wanted - {"", "0"})
    for frame in (*drugs, *procedures):
        _name_items(frame, concepts)
    for frame in conditions:
        _name_diagnoses(frame, concepts)
    reader.notes.append(
        "OMOP's times are when a drug or procedure started, not when it was ordered, so orders that were "
        "placed together may fall into different intervals. It gives amounts dispensed and no doses."
    )
    return concepts


def with_concepts(extract: Extract, concepts: Mapping[str, _Concept]) -> Extract:
    """Names the kinds of visit, and lets rules and current sets use an item's RxNorm or SNOMED code."""
    keys = {key: item_key(one.system, one.code) for key, one in concepts.items() if one.system and one.code}
    names = INPATIENT | WAYS_IN | {key: one.name for key, one in concepts.items()}
    kinds = [
        replace(kind, label=f"{names.get(kind.label, 'Visit concept')} ({kind.label})")
        for kind in extract.encounter_kinds
    ]
    if not all(item.display for item in extract.items):
        extract.notes.append("No concept table names some items; add CONCEPT.csv from Athena to the folder.")
    items = [
        replace(item, aliases=frozenset([keys[item.code]]))
        if item.system == SYSTEM and item.code in keys
        else item
        for item in extract.items
    ]
    return replace(extract, items=items, encounter_kinds=kinds)


def _tables(reader: Reader, name: str) -> list[Source]:
    """A name may have a prefix, and a number where the table is in parts."""
    pattern = re.compile(rf"(.*[\W_])?{name}([\W_]*(part)?[\W_\d]*)")
    return [source for source in reader.tables if pattern.fullmatch(stem(source))]


def _read(reader: Reader, name: str, layout: Layout, table: Table, columns: Mapping[str, str]) -> list[Frame]:
    frames = (reader.read(source, table, [layout], {**_WHO, **columns}) for source in _tables(reader, name))
    return [frame for frame in frames if frame is not None]


def _coded_by(prefix: str, column: str) -> dict[str, str]:
    return {
        column: f"{prefix}_concept_id",
        "source concept": f"{prefix}_source_concept_id",
        "source value": f"{prefix}_source_value",
    }


def _orders(reader: Reader, name: str, prefix: str, time: str, kind: Kind) -> list[Frame]:
    columns = _coded_by(prefix, "code") | {
        "ordered": f"{time}_datetime",
        "ordered_date": f"{time}_date",
        "record type": f"{prefix}_type_concept_id",
        "route": "route_source_value",
    }
    return _read(reader, name, ORDERS, Table(type=kind, system=SYSTEM, placeholders=("0",)), columns)


def _choose_stays(frame: Frame, reader: Reader) -> None:
    """The end of a visit stands in the column `ordered`."""
    if "encounter_class" not in frame:
        return
    concept = frame["encounter_class"].map(identifier)
    if classes := reader.settings.stay_class:
        frame.drop("encounter_not_a_stay", ~concept.flag(classes.__contains__))
        return
    long = np.zeros(len(frame), np.bool_)
    if "ordered" in frame and "admitted" in frame:
        lasts = frame.times["ordered"][0] - frame.times["admitted"][0]
        long = concept.flag(WAYS_IN.__contains__) & (lasts >= DAY)
    frame.drop("encounter_not_a_stay", ~(concept.flag(INPATIENT.__contains__) | long))
    if long.any():
        reader.notes.append(
            "Visits labelled as emergency room, observation or day surgery that last a day or more count as "
            "stays. To choose the visit concepts yourself, give --stay-class, as in --stay-class 9201."
        )


def _concepts(reader: Reader, wanted: set[str]) -> dict[str, _Concept]:
    """Only those in use are kept, since the whole vocabulary has millions."""
    found: dict[str, _Concept] = {}
    layout = Layout("concepts", tuple(_CONCEPTS), required=(("id",), ("name",)))
    for source in _tables(reader, "concept"):
        finder = HeaderFinder([layout], {"id": "concept_id", "name": "concept_name"}, _CONCEPTS)
        blocks = 0
        with Step(f"Reading {source.name}") as step:
            for block in read_blocks(source, finder, reader.settings.encoding, reader.bad):
                blocks += 1
                step.advance(len(block.numbers))
                for cell, name, vocabulary, code in zip(*map(block.__getitem__, _CONCEPTS), strict=True):
                    if (key := identifier(cell)) in wanted:
                        found[key] = _Concept(clean(name), _SYSTEMS.get(clean(vocabulary), ""), clean(code))
        if not blocks:
            raise finder.failure(str(source), source.name)
    return found


def _ids(frame: Frame, column: str) -> Coded[tuple[str, ...]]:
    return combined(
        frame[column].map(identifier),
        frame["source concept"].map(identifier),
        frame["source value"].map(label),
    )


def _name_items(frame: Frame, concepts: Mapping[str, _Concept]) -> None:
    """An item is its standard concept, else its source concept, else its source value."""

    def named(ids: tuple[str, ...]) -> tuple[str, str, str]:
        standard, source, value = ids
        code = next((key for key in (standard, source) if key not in ("", "0")), "0")
        name = next((concepts[key].name for key in (standard, source) if key in concepts), "")
        # A source value is as often a code, such as an NDC, as a name.
        return code, name, value if code == "0" or re.search(r"[^\W\d]{3}", value) else ""

    _set(frame, ("code", CATALOGUED, "display"), _ids(frame, "code").map(named))


def _name_diagnoses(frame: Frame, concepts: Mapping[str, _Concept]) -> None:
    """Cohorts are named by the hospital's own codes, which are mostly ICD."""

    def named(ids: tuple[str, ...]) -> tuple[str, str, str]:
        standard, source, value = ids
        if (known := concepts.get(source)) and known.system:
            return known.code, known.system, known.name
        name = concepts.get(standard, _Concept()).name
        return (value, "", name) if value or standard == "0" else (standard, SYSTEM, name)

    _set(frame, ("diagnosis", "diagnosis_system", "diagnosis_name"), _ids(frame, "concept").map(named))


def _set(frame: Frame, columns: tuple[str, ...], rows: Coded[tuple[str, ...]]) -> None:
    for at, column in enumerate(columns):
        frame.columns[column] = Coded([cells[at] for cells in rows.values], rows.rows)
