"""The orders that a result may be followed up on: after its period, and of its hospital."""

from collections import Counter
from dataclasses import replace

import numpy as np

from fhir_orderset.demand.canonical import canonical
from fhir_orderset.demand.names import Names
from fhir_orderset.demand.period import Landmarks, end_of_period
from fhir_orderset.demand.study import Study
from fhir_orderset.errors import InputError
from fhir_orderset.records import CurrentLine, Extract
from fhir_orderset.settings import Settings
from fhir_orderset.tracking.baseline import Baseline

LEAST_IN_COMMON = 0.25
"""The share of the commonest fitted items, weighted by their patients, that later orders must have."""


def after_period(extract: Extract, landmarks: Landmarks, settings: Settings) -> Extract:
    extract = canonical(extract)
    if not len(extract.orders):
        return extract
    if (end := end_of_period(extract, landmarks, settings.hours)) is None:
        note = (
            "None of the fitted stays was found in these orders, so all count as later. The run kept "
            "no date by which to check that; --since gives the first day to count."
        )
        return replace(extract, notes=[*extract.notes, note])
    if not extract.dated:
        raise InputError(
            "These orders hold stays that the result was fitted to, and no dates to tell the later ones by; "
            "give only later stays."
        )
    first = sum(stay.admitted <= end for stay in extract.stays)
    later = extract.orders.stay >= first
    if not later.any():
        window = " in the window (--since, --until, --last-days)" if any(settings.admissions) else ""
        raise InputError(
            f"All these orders{window} lie in the period that the result was fitted to; give later ones."
        )
    dropped = extract.dropped + Counter(fitted_period=int((~later).sum()))
    orders = replace(extract.orders, stay=extract.orders.stay - first).where(later)
    return replace(extract, stays=extract.stays[first:], orders=orders, dropped=dropped)


def refuse_unrelated(study: Study, baseline: Baseline) -> None:
    names, common = Names(study.items), baseline.common_items
    ordered = np.any([demand.timeline.demands.patients_per_item > 0 for demand in study.cohorts], axis=0)
    numbers = {key: names.of_line(CurrentLine("", (key,))) for key in common}
    found = [key for key, number in numbers.items() if number is not None and ordered[number]]
    if sum(common[key] for key in found) < LEAST_IN_COMMON * sum(common.values()):
        raise InputError(
            f"These orders seem unrelated to the result: they have {len(found)} of the {len(common)} "
            "items commonest in it. Give later orders of the same hospital, coded and read as those were."
        )
