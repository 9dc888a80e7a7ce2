"""Publishing one week's result, and seeing what the server then holds."""

import requests

from fhir_orderset import plugins
from fhir_orderset.result import Result
from fhir_orderset.settings import Settings
from tests.plans.results import proposed, result


def publish(base, sets, job="orderset", **settings):
    """What happened to each draft, by its id on the server. `sets` is a result, or lines by set id."""
    if not isinstance(sets, Result):
        sets = result(*(proposed(name, lines, title="Asthma") for name, lines in sets.items()), job=job)
    options = Settings(**{"target": {"max_wait": 0.01}} | settings)
    return {each.id: each.action for each in plugins.target_for(base).publish(sets, base, options)}


def held(base):
    answer = requests.get(f"{base}/PlanDefinition?_count=200", headers={"Cache-Control": "no-cache"})
    return {entry["resource"]["id"]: entry["resource"] for entry in answer.json().get("entry", [])}
