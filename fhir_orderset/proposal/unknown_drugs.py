"""The drugs that the formulary does not know, as far as they may be named."""

import numpy as np

from fhir_orderset.demand.study import Study
from fhir_orderset.model.demands import count_patients
from fhir_orderset.result import UnknownDrug


def unknown_drugs(study: Study, min_patients: int) -> list[UnknownDrug]:
    """Those that most patients had come first."""
    unknown = np.array([not facts.known for facts in study.facts], np.bool_)
    unknown &= [item.kind == "medication" for item in study.items]
    needs = [
        (demands.patient[demands.owners[wanted]], demands.items[wanted])
        for cohort in study.cohorts
        for demands in [cohort.timeline.demands]
        for wanted in [unknown[demands.items]]
    ]
    who, what = map(np.concatenate, zip(*needs, strict=True))
    patients = count_patients(who, what, len(study.items))
    # A cohort's few patients would be the difference between this count and those of the other cohorts.
    parts = np.array([cohort.timeline.demands.patients_per_item for cohort in study.cohorts])
    counted = (parts >= min_patients).any(axis=0)
    large = np.concatenate(
        [(own >= min_patients)[items] for own, (_, items) in zip(parts, needs, strict=True)]
    )
    patients = np.where(counted, count_patients(who[large], what[large], len(study.items)), patients)
    listed = {item for matched in study.current for item in matched.lines}
    found = [
        UnknownDrug(
            item=study.items[item].key,
            display=study.items[item].name,
            patients=int(patients[item]) if patients[item] >= min_patients else None,
            recognised=list(study.facts[item].ingredients),
        )
        for item in np.flatnonzero(unknown).tolist()
        if patients[item] >= min_patients or item in listed
    ]
    return sorted(found, key=lambda drug: (-(drug.patients or 0), drug.item))
