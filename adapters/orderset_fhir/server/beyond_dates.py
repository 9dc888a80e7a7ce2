"""What a search by the window's dates misses: orders with no date, and the rest of a long stay."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo

import msgspec

from fhir_orderset.toolkit import log
from orderset_fhir.client.answers import UNREADABLE
from orderset_fhir.client.paging import count_of
from orderset_fhir.server.links import id_in
from orderset_fhir.server.pull_state import Pull
from orderset_fhir.server.scope import DATE_PARAMETERS, LEAD_HOURS, MARGIN_HOURS, Query, bound
from orderset_fhir.server.searches import Searches

NEVER = datetime.max.replace(tzinfo=UTC)
EVER = "ge1800-01-01"
GAP = timedelta(days=1)
"""An encounter that begins so soon after another may be the same admission going on."""


def pull_undated_orders(pull: Pull, kinds: Collection[str]) -> None:
    """For the window's patients. `kinds` are the types of order that were narrowed by date."""
    client = pull.client
    for kind in kinds if pull.links.patients else ():
        name = DATE_PARAMETERS[kind]
        # In this order, so that a new order between the two counts does not pass for an undated one.
        total, dated = (count_of(client, client.url(kind, some)) for some in (None, {name: EVER}))
        if total is not None and dated is not None and dated >= total:
            continue
        undated = {f"{name}:missing": ["true"]}
        count = count_of(client, client.url(kind, undated))
        # A server that ignores the parameter counts them all.
        unheeded = count is None or 0 < count == total
        if count == 0 or (unheeded and dated is None and pull.links.holds(kind)):
            continue
        if not unheeded:
            pull.widen(
                f"some {kind}s have no {name} date, so all such of the window's patients are asked for"
            )
        elif pull.links.holds(kind):
            pull.widen(f"some {kind}s have no {name} date, so the window's patients' are asked for whole")
        else:
            pull.widen(f"no {kind} has its {name} date in the window, so its patients' are asked for whole")
        Searches(pull).for_those_seen(
            "undated orders", [Query(kind, {} if unheeded else undated, optional=True)]
        )


def follow_long_stays(pull: Pull, kinds: Collection[str]) -> None:
    """Patient by patient, to the end of each stay that outlasts the window. `kinds` were narrowed by date."""
    searches, after = Searches(pull), bound("ge", pull.scope.settings.admissions[1], MARGIN_HOURS)
    if not (after and kinds):
        return

    def search(kind: str, ends: dict[str | None, datetime]) -> None:
        spans = {patient: [after, bound("lt", end, MARGIN_HOURS)] for patient, end in ends.items()}
        if None in spans:
            pull.widen(f"a long stay names no patient's id, so everyone's later {kind}s are asked for")
        queries = [Query(kind, {DATE_PARAMETERS[kind]: list(filter(None, s))}, p) for p, s in spans.items()]
        pull.each(queries, searches.run)

    followed: dict[str | None, datetime] = {}
    ends = _late_ends(pull)
    if ends:
        log.info("Following the encounters that outlast the window to their ends")
        searches.settle_spelling(filter(None, ends))
    while "Encounter" in kinds and ends != followed:
        search("Encounter", dict(ends.items() - followed.items()))
        followed, ends = ends, _late_ends(pull)
    if NEVER in ends.values():
        pull.widen("some encounters of the window have no end, so their patients' later orders are asked for")
    for kind in pull.scope.orders:
        if kind in kinds:
            search(kind, ends)


class _Period(msgspec.Struct):
    start: str = ""
    end: str = ""


class _Encounter(msgspec.Struct, rename="camel"):
    status: object = None
    subject: object = None
    period: _Period | None = None
    actual_period: _Period | None = None


def _late_ends(pull: Pull) -> dict[str | None, datetime]:
    """For each patient whose stays outlast the window, when they end."""
    opens, closes = pull.scope.settings.admissions
    assert closes
    spans = defaultdict(list)
    for patient, start, end in _spans(pull, closes.tzinfo):
        if opens is None or (opens - start) / timedelta(hours=1) <= LEAD_HOURS:
            spans[patient].append((start, end))
    ends = {}
    for patient, periods in spans.items():
        reach = None
        for start, end in sorted(periods):
            if start < closes or (reach and start - reach <= GAP):
                reach = max(reach or end, end)
        if reach and reach > closes:
            ends[patient] = reach
    return ends


def _spans(pull: Pull, zone: tzinfo | None) -> Iterator[tuple[str | None, datetime, datetime]]:
    decode = msgspec.json.Decoder(_Encounter).decode
    for line in pull.spool.lines("Encounter"):
        with suppress(*UNREADABLE):
            encounter = decode(line)
            period = encounter.period or encounter.actual_period or _Period()
            start = _moment(period.start, zone)
            if start and encounter.status not in ("planned", "cancelled", "entered-in-error"):
                yield id_in(encounter.subject, "Patient"), start, _moment(period.end, zone) or NEVER


def _moment(text: str, zone: tzinfo | None) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text.strip())
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)
    except (ValueError, OverflowError):
        return None
