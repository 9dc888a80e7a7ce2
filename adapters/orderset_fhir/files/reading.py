"""FHIR files in, `Extract` out."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

from fhir_orderset.errors import InputError
from fhir_orderset.records import Extract
from fhir_orderset.settings import Settings
from fhir_orderset.toolkit import Step, cores, limited_to, log, on_cluster, run_tasks
from orderset_fhir.files.definitions import DEFINITIONS, read_current_sets
from orderset_fhir.files.exports import numbered
from orderset_fhir.files.late_faults import refuse_cycle, refuse_time_without_zone
from orderset_fhir.files.scanner import Skipped
from orderset_fhir.files.segments import Segment
from orderset_fhir.files.shares import (
    Reading,
    Rules,
    divide,
    no_collections,
    read_share,
    read_share_elsewhere,
    stamp,
    weight,
)
from orderset_fhir.mapping.extract import CycleError, to_extract
from orderset_fhir.mapping.parsed import Parsed

WORTH_A_PROCESS = 256 << 20
"""Bytes of JSON that take about twice as long to read as a process takes to start."""
_MOST_PROCESSES = 4
"""More would add memory and little speed, since this process must merge all that they read."""


@no_collections()
def read_files(
    paths: Sequence[Path], settings: Settings, label: Callable[[Path], str] = str, *, pulled: bool = False
) -> Extract:
    """Read NDJSON, Bundles and single resources, counting each id once. Errors call a file `label(path)`.

    `pulled` says that references to the files' own server are all relative.
    """
    files = numbered(paths, label)
    parsed: Parsed | None = None
    skipped, met_zone, met_no_zone = Skipped(), False, False
    holders: dict[str, list[Segment]] = defaultdict(list)
    with Step("Reading FHIR resources") as step:
        for share, part in _readings(files, settings, step):
            if parsed is None:
                parsed = part.parsed
            else:
                parsed.absorb(part.parsed)
            skipped = Skipped(skipped.lines + part.skipped.lines, skipped.places + part.skipped.places)
            met_zone, met_no_zone = met_zone or part.clock.met_zone, met_no_zone or part.clock.met_no_zone
            for segment, types in zip(share, part.types, strict=True):
                for resource_type in types:
                    holders[resource_type].append(segment)
    skipped.tell()

    zone_unknown = met_no_zone and not settings.timezone
    if zone_unknown and met_zone:
        refuse_time_without_zone(files)
    parsed = parsed or Parsed()
    try:
        extract = to_extract(parsed, settings, pulled=pulled)
    except CycleError as cycle:
        refuse_cycle(files, cycle)
    if zone_unknown:
        extract.notes.append("The times have no zone and were read as UTC; name theirs with --timezone.")
    extract.skipped_lines = skipped.lines
    if holders["PlanDefinition"]:
        definitions = list(dict.fromkeys(segment for name in DEFINITIONS for segment in holders[name]))
        extract.current = read_current_sets(
            definitions, holders["Medication"], parsed.deletions, skip_bad_lines=settings.skip_bad_lines
        )
    return extract


def _readings(
    files: list[Segment], settings: Settings, step: Step
) -> Iterator[tuple[list[Segment], Reading]]:
    rules = Rules(settings.item_system, settings.timezone, settings.skip_bad_lines)
    workers = min(cores(), _MOST_PROCESSES, sum(map(weight, files)) // WORTH_A_PROCESS)
    if workers < 2 and not on_cluster():
        share = [segment for part in divide(files, 1) for segment in part]
        yield share, read_share(share, rules, step.advance)
        return
    shares = divide(files, cores() if on_cluster() else workers)
    work = [(share, [stamp(segment) for segment in share], rules) for share in shares]
    with nullcontext() if on_cluster() else limited_to(workers):
        parts = run_tasks(read_share_elsewhere, work, processes=True)
    faults, unseen = [], []
    # Nothing is raised until every task is in, since joblib cannot be left halfway cleanly.
    for share, part in zip(shares, parts, strict=True):
        if part is None:
            unseen.append(share)
        elif isinstance(part, InputError):
            faults.append(part)
        elif not faults:
            step.advance(part.resources)
            yield share, part
    if faults:
        raise faults[0]
    if unseen:
        log.info("A worker does not see the input files, so its part is read on this machine")
    for share in unseen:
        yield share, read_share(share, rules, step.advance)
