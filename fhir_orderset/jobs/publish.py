"""Publishing the drafts of a run."""

from dataclasses import dataclass
from pathlib import Path

from fhir_orderset import plugins
from fhir_orderset.decisions.on_result import honoured
from fhir_orderset.plugins import Outcome
from fhir_orderset.result import Result
from fhir_orderset.review.decision_file import read_decisions
from fhir_orderset.runtime import folder
from fhir_orderset.runtime.result_file import read_result
from fhir_orderset.settings import Settings


@dataclass(frozen=True)
class Publication:
    result: Result
    """As published: with the decisions honoured, and their cost in each cohort's `decisions_cost`."""
    outcomes: list[Outcome]


def publish(out: str | Path, url: str, settings: Settings | None = None) -> Publication:
    """Send the drafts of the run in `out` to a server, honouring `settings.decisions`. `out` stays as is."""
    settings, target = settings or Settings(), plugins.target_for(url)
    read_result(out)  # Before the lock, which would make a folder of a mistyped name.
    with folder.locked(Path(out)):
        result = read_result(out)
        if settings.decisions and (decisions := read_decisions(settings.decisions)) != result.decisions:
            result = honoured(result, decisions)
        return Publication(result, target.publish(result, url, settings))
