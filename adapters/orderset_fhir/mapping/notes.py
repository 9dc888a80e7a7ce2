"""What the reader of a result should know about the input, and why there are no stays if there are none."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records import EncounterKind
from fhir_orderset.settings import Settings
from orderset_fhir.mapping.encounter_kinds import BRIEF, LONG_OUTPATIENT
from orderset_fhir.mapping.medications import Resolved
from orderset_fhir.mapping.stays import Census

_MOST_KINDS = 8


def stay_notes(census: Census, kinds: list[EncounterKind], settings: Settings) -> list[str]:
    if not census.encounters:
        return ["The input holds no Encounter; export the Encounters with the orders."]
    stays = [census.encounters[id_] for id_ in census.stays]
    counts = {
        "Stays left out because their start has no time of day": sum(not stay.timed for stay in stays),
        "Stays that name no patient, each counted as another person": sum(not s.patient for s in stays),
        "Encounters not taken as stays because they are part of one that is not in the input": sum(
            census.top[id_] == id_ for id_ in census.orphans
        ),
        "Encounters left out because of a cycle in partOf": list(census.top.values()).count(None),
        "Encounters that name themselves in partOf, read as top-level": sum(
            encounter.part_of.id == id_ for id_, encounter in census.encounters.items()
        ),
    }
    notes = [f"{what}: {count:,}." for what, count in counts.items() if count]
    if not stays:
        return [_no_stays(kinds, settings), *notes]
    notes += [
        f"No encounter has the class or type of --stay-class {name}." for name in census.judge.unmatched
    ]
    if any(kind.why == LONG_OUTPATIENT.why and kind.patients >= settings.min_patients for kind in kinds):
        notes.append(
            "Some encounters of an outpatient class have a hospitalization and last over a day. They were "
            "not taken as stays; if they are admissions, name every class of admission with --stay-class."
        )
    brief = [id_ for id_ in census.stays if census.encounters[id_].end - census.encounters[id_].start < BRIEF]
    if (
        2 * len(brief) > len(stays)
        and len({census.patient_of[id_] for id_ in brief}) >= settings.min_patients
    ):
        notes.append(
            "Most stays are over within a working day, so they may be visits; name the class or type of the "
            "admissions with --stay-class."
        )
    return notes


def _no_stays(kinds: list[EncounterKind], settings: Settings) -> str:
    counts: Counter[str] = Counter()
    for kind in kinds:
        if kind.patients >= settings.min_patients:
            counts[kind.label] += kind.encounters
    commonest = sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))[:_MOST_KINDS]
    seen = "; ".join(f"{name} ({count:,})" for name, count in commonest)
    wanted = "an inpatient class or type, or a hospitalization"
    if settings.stay_class:
        wanted = f"the class or type {' or '.join(settings.stay_class)}"
    return (
        f"No top-level Encounter that took place has {wanted}{f'; the classes are {seen}' if seen else ''}. "
        "Name the class or type of the admissions with --stay-class."
    )


def time_notes(stand_ins: Mapping[str, NDArray[np.bool_]]) -> list[str]:
    """`stand_ins` says, for each type, which of its orders were timed by their start."""
    return [
        f"{'Most' if which.mean() > 0.5 else 'Some'} {name}s have no authoredOn with a time of day, and are "
        "counted when they were to start (their occurrence, or the start of their dosage). That can be later "
        "than they were placed; export authoredOn if the source has it."
        for name, which in stand_ins.items()
        if which.any()
    ]


def item_notes(by_display: int, dropped: Counter[str], resolved: Resolved, settings: Settings) -> list[str]:
    notes = []
    if missing := by_display + dropped["medication_not_found"]:
        notes.append(
            f"Orders whose Medication is on another server or not in the input: {missing:,}, of which "
            f"{by_display:,} are known by their display. Export the Medications with the orders."
        )
    if resolved.home_is_guess:
        notes.append(
            "Absolute references to Medications were taken to mean those in the input, though nothing shows "
            "that both are from one server. If they are not, export the Medications of the server they name."
        )
    systems = {c.system for product in resolved.products for c in product.codings + product.identifiers}
    unused = [system for system in settings.item_system if system not in systems]
    return notes + [f"No order has a coding or identifier in --item-system {system}." for system in unused]
