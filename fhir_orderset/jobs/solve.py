"""The job from memory: orders in, a result out, and no folder."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, Protocol

from fhir_orderset import plugins
from fhir_orderset.errors import InputError
from fhir_orderset.jobs.reading import study_of
from fhir_orderset.proposal import ProposalOptions, propose
from fhir_orderset.records import CurrentSet, Extract
from fhir_orderset.result import Result
from fhir_orderset.review.decision_file import read_decisions
from fhir_orderset.runtime.result_file import repeatable
from fhir_orderset.runtime.tasks import workers
from fhir_orderset.settings import Settings, narrowed


class Frame(Protocol):
    """A pandas frame, or a polars frame, lazy or not."""

    @property
    def columns(self) -> Any: ...


Rows = Frame | Iterable[Mapping[str, Any]]


def solve(
    orders: Extract | Rows,
    settings: Settings | None = None,
    *,
    current: Sequence[CurrentSet] | Rows | None = None,
    previous: Result | None = None,
) -> Result:
    """Find the order sets for orders that are in memory. Nothing is written, and no argument is changed.

    Rows have the columns of a table of orders, and give the result that `run` gives for a CSV of them.
    `current` takes the place of `settings.current`, and `previous` that of the last result in a folder.

    >>> import fhir_orderset
    >>> rows = [
    ...     {"encounter": stay, "code": code, "admitted": "2031-03-01T09:00Z", "ordered": "2031-03-01T09:30Z"}
    ...     for stay in range(8)
    ...     for code in ("cbc", "lactate", "urinalysis")
    ... ]
    >>> (cohort,) = fhir_orderset.solve(rows).cohorts
    >>> [proposed.on for proposed in cohort.sets]
    [['cbc', 'lactate', 'urinalysis']]
    """
    settings = settings or Settings()
    if isinstance(orders, str | bytes | PathLike):
        raise InputError("solve() takes orders that are in memory; give a path or URL to run().")
    if isinstance(current, str | PathLike):
        settings, current = settings.model_copy(update={"current": str(current)}), None
    elif current is not None:
        settings = settings.model_copy(update={"current": None})
    if previous and previous.job != settings.name:
        raise InputError(
            f"`previous` is a result of the job {previous.job!r}; give that as the setting `name`."
        )
    decisions = read_decisions(settings.decisions) if settings.decisions else None
    with workers(settings.jobs, settings.cluster):
        study = study_of(lambda: _extract(orders, current, settings), settings)
        return repeatable(propose(study, narrowed(settings, ProposalOptions), decisions, previous), previous)


def _extract(orders: Extract | Rows, current: Any, settings: Settings) -> Extract:
    sets = None if current is None else _current_sets(current, settings)
    extract = orders if isinstance(orders, Extract) else plugins.row_reader().read(orders, settings)
    return replace(extract, current=extract.current if sets is None else sets)


def _current_sets(current: Any, settings: Settings) -> list[CurrentSet]:
    if isinstance(current, Iterator):
        current = list(current)
    if isinstance(current, Sequence) and all(isinstance(each, CurrentSet) for each in current):
        return list(current)
    return plugins.row_reader().read_current(current, settings)  # type: ignore[no-any-return]
