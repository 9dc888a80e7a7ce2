import json

import pytest

from fhir_orderset import Settings
from fhir_orderset.demand.options import DemandOptions
from fhir_orderset.demand.study import new_study
from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import score
from fhir_orderset.profiles import PROFILES
from fhir_orderset.settings import narrowed
from orderset_tables import TableSource
from tests.shared_data import shared


@pytest.mark.parametrize("profile", PROFILES)
def test_the_scorer_gives_the_reference_workload(profile, tmp_path):
    example = json.loads(shared("scored-example.json").read_text())
    study = new_study(
        TableSource().read(str(shared(example["orders"])), Settings(), tmp_path),
        narrowed(Settings(min_patients=1), DemandOptions),
        {},
    )
    number = {item.key: at for at, item in enumerate(study.items)}
    sets = [OrderSet.of({number[key]: key in s["on"] for key in s["on"] + s["off"]}) for s in example["sets"]]
    costs = PROFILES[profile].scaled()
    assert (
        score(study.cohorts[0].timeline.demands, sets, costs).workload / costs.scale
        == example["workload"][profile]
    )
