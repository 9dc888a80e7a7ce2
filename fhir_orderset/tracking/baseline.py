"""What a run leaves beside its result, so that it can be followed up."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from fhir_orderset.demand.period import Landmarks
from fhir_orderset.demand.study import Study
from fhir_orderset.errors import InputError
from fhir_orderset.result import Result
from fhir_orderset.runtime.text import read_text
from fhir_orderset.settings import Settings
from fhir_orderset.tracking.followed import defaults, followed
from fhir_orderset.tracking.measures import Measures, Measuring

BASELINE_FILE = ".baseline.json"
FORMAT = 1
COMMON_ITEMS = 50

_KEPT = {"cohorts", "split_by", "clinicians", "item_system", "stay_class"}


class Baseline(BaseModel):
    format: int = FORMAT
    options: dict[str, Any]
    """Those that say what is counted, and that the result does not hold."""
    landmarks: Landmarks
    common_items: dict[str, int]
    """By key, their patients."""
    cohorts: dict[str, Measures]

    def settings(self, given: Settings, result: Result) -> Settings:
        """For reading later orders as the fitted ones were read. An option that is given again wins."""
        again = given.model_fields_set & _KEPT
        if again & {"cohorts", "split_by"}:
            again |= {"cohorts", "split_by"}
        kept = {name: value for name, value in self.options.items() if name not in again}
        if given.rules.merge:
            del kept["rules"]
        hours, least = result.cohorts[0].intervals, result.min_patients
        fixed = {
            "demand": result.demand,
            "intervals": "auto" if result.demand == "sittings" else (hours[0].start, hours[-1].end),
            "min_patients": max(least, given.min_patients)
            if "min_patients" in given.model_fields_set
            else least,
            "method": "cued",
            "plan": None,
            "revise": 0,
        }
        return Settings.model_validate(dict(given) | kept | fixed)


def baseline_of(result: Result, study: Study, settings: Settings) -> Baseline:
    options = settings.model_dump(mode="json", include=_KEPT)
    for rule, written in zip(settings.cohorts, options["cohorts"], strict=True):
        written["value_set"] = rule.value_set and str(rule.value_set.resolve())
    patients = np.max([demand.timeline.demands.patients_per_item for demand in study.cohorts], axis=0)
    common = np.argsort(-patients, kind="stable")[:COMMON_ITEMS]
    return Baseline(
        options=options | {"rules": {"merge": settings.rules.merge}},
        landmarks=study.landmarks,
        common_items={study.items[i].key: patients[i] for i in common if patients[i] >= result.min_patients},
        cohorts={
            cohort.name: Measuring(cohort, study, demand, result.min_patients).measures()
            for cohort, demand in zip(result.cohorts, study.cohorts, strict=True)
        },
    )


def read_baseline(folder: Path, result: Result) -> Baseline:
    path, advice = folder / BASELINE_FILE, "run again on the orders that it was made from"
    if not path.is_file():
        if not any(cohort.cued for cohort in result.cohorts):
            raise InputError(
                f"The result in {folder} is from a release that kept no baseline for a follow-up; {advice}."
            )
        raise InputError(f"{path} is missing; copy the run's whole folder, hidden files too, or {advice}.")
    try:
        content = json.loads(read_text(path))
        if (found := content["format"]) > FORMAT:
            raise InputError(
                f"{path} has format {found}, and this release reads {FORMAT}; upgrade fhir-orderset."
            )
        baseline = Baseline.model_validate(content)
        baseline.settings(Settings(), result)
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged; restore it, or {advice}.") from None
    if not _fits(baseline, result):
        raise InputError(f"{path} is not of the result beside it; restore one of them, or {advice}.")
    return baseline


def _fits(baseline: Baseline, result: Result) -> bool:
    stored = {
        name: {id_: set(one.needed) for id_, one in measures.sets.items()}
        for name, measures in baseline.cohorts.items()
    }
    return stored == {c.name: {one.id: set(defaults(one.new)) for one in followed(c)} for c in result.cohorts}
