"""A set's cue as the result gives it: its items, its sentence and its evidence."""

import numpy as np

from fhir_orderset.model.cover import Appraisal
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.proposal.cohort_case import CohortCase
from fhir_orderset.result import Cue
from fhir_orderset.result.cue_words import offered, sentence


def cue_of(case: CohortCase, order_set: OrderSet, worth: Appraisal) -> Cue:
    """Its items come commonest first."""
    timeline, at_least = case.timeline, order_set.cue.at_least
    items = [
        case.study.items[item]
        for item in sorted(order_set.cue.items, key=lambda i: -timeline.demands.patients_per_item[i])
    ]
    patients = len(np.unique(timeline.demands.patient[worth.openers]))
    shown, hours = patients >= case.options.min_patients, order_set.offered_in(len(timeline.edges) - 1)
    return Cue(
        items=[item.key for item in items],
        at_least=at_least,
        sentence=sentence([item.name for item in items], at_least, offered(timeline.edges, hours)),
        patients=patients if shown else None,
        openings=len(worth.openers) if shown else None,
        pays=round(float((worth.per_opening > 0).mean()), 4) if shown else None,
        saving=worth.saving / case.problem.costs.scale if shown else 0.0,
    )
