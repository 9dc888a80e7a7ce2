"""Pulling the current order sets, with every definition that they include."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import msgspec

from orderset_fhir.client.answers import RefusedError, json_object
from orderset_fhir.client.pages import outline
from orderset_fhir.plans.definition_index import DefinitionIndex
from orderset_fhir.server.links import strings
from orderset_fhir.server.pull_state import Pull
from orderset_fhir.server.scope import PLAN_STATUSES
from orderset_fhir.server.searches import Searches

Json = dict[str, Any]

PLAN = "PlanDefinition"


def pull_order_sets(pull: Pull) -> None:
    searches, scope = Searches(pull), pull.scope
    if PLAN not in scope.kinds:
        return
    pull.each(scope.queries([PLAN]), searches.run)
    plans = list(map(json_object, pull.spool.lines(PLAN)))
    if not any(any(_named_in(plan)) for plan in plans):
        return
    if "ActivityDefinition" in scope.kinds:
        pull.each(scope.queries(["ActivityDefinition"]), searches.run)
    texts = map(msgspec.json.encode, _included_drafts(pull, plans))
    pull.keep("included", {}, [(outline(text), text) for text in texts])


def _included_drafts(pull: Pull, plans: list[Json]) -> list[Json]:
    """A draft is no current set, but an active set that includes one has its lines."""
    drafts: dict[int, Json] = {}
    for status in ("draft", "unknown"):
        with suppress(RefusedError):
            found = pull.client.search(PLAN, {"status": status})
            drafts |= {id(plan): plan for plan in found if plan.get("status") == status}
    known = DefinitionIndex([*plans, *drafts.values()])
    reached = [plan for plan in plans if plan.get("status") == "active"]
    seen = set(map(id, reached))
    for plan in reached:
        for name in _named_in(plan):
            if (included := known.find(name, plan)) and id(included.container) not in seen:
                seen.add(id(included.container))
                reached.append(included.container)
    return [plan for plan in reached if plan.get("status") not in PLAN_STATUSES]


def _named_in(plan: Json) -> Iterator[str]:
    """The definitions outside the plan that its actions name."""
    names = strings([plan.get("action"), plan.get("contained")], ("definitionCanonical", "definitionUri"))
    return (name for name in names if not name.startswith("#"))
