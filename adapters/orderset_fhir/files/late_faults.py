"""Faults that show only once every file is read. The files are read again to find their place."""

from collections.abc import Callable, Sequence
from typing import NoReturn

from fhir_orderset.errors import InputError
from orderset_fhir.files.scanner import Scanner
from orderset_fhir.files.segments import Segment
from orderset_fhir.mapping.batch import Batch
from orderset_fhir.mapping.clock import Clock
from orderset_fhir.mapping.elements import FatalResourceError
from orderset_fhir.mapping.extract import CycleError
from orderset_fhir.mapping.parser import Parser
from orderset_fhir.mapping.references import keys


def refuse_cycle(files: Sequence[Segment], cycle: CycleError) -> NoReturn:
    def holds_it(batch: Batch) -> bool:
        ids = {name: [each.id or "" for each in batch.envelopes(name)] for name in batch.types}
        return any(cycle.resource in keys(name, ids[name]).tolist() for name in ids)

    _refuse_at_its_place(files, holds_it, f"{cycle}; mend it, or leave its orders out with --skip-bad-lines")


def refuse_time_without_zone(files: Sequence[Segment]) -> NoReturn:
    clock = Clock(None)
    parser = Parser((), clock)

    def holds_it(batch: Batch) -> bool:
        clock.met_no_zone = False
        parser.add(batch)
        return clock.met_no_zone

    _refuse_at_its_place(
        files, holds_it, "a time has no zone, though others have one; name its zone with --timezone"
    )


def _refuse_at_its_place(
    files: Sequence[Segment], holds_it: Callable[[Batch], bool], message: str
) -> NoReturn:
    def consume(batch: Batch, _export: int) -> None:
        if holds_it(batch):
            raise FatalResourceError(message)

    scanner = Scanner(consume, skip_bad_lines=True)
    for file in files:
        scanner.scan(file)
    raise InputError(f"In the FHIR input, {message}.")
