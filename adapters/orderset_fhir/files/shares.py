"""Dividing files among tasks, and the task that reads one share."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from fhir_orderset.errors import InputError
from orderset_fhir.files.scanner import Scanner, Skipped
from orderset_fhir.files.segments import Segment
from orderset_fhir.mapping.clock import Clock
from orderset_fhir.mapping.parsed import Parsed
from orderset_fhir.mapping.parser import Parser

LARGEST_SHARE = 512 << 20
"""Each share decodes every distinct item and dosage again, so shares are large."""
SMALLEST_DIVIDED = 1 << 20
_GZIP_RATIO = 12


class Rules(NamedTuple):
    """The settings that a task needs. The others, which can hold secrets, do not leave the process."""

    item_system: tuple[str, ...]
    timezone: str | None
    skip_bad_lines: bool


@dataclass
class Reading:
    parsed: Parsed
    clock: Clock
    skipped: Skipped
    types: list[set[str]]
    """Of each segment."""
    resources: int


def stamp(segment: Segment) -> tuple[int, int]:
    try:
        status = segment.path.stat()
    except FileNotFoundError:
        raise InputError(f"{segment.label} does not exist.") from None
    except OSError as error:
        raise InputError(f"{segment.label} cannot be read: {error.strerror}.") from None
    return status.st_size, int(status.st_mtime)


def weight(file: Segment) -> int:
    """About how many bytes of JSON the file holds."""
    return stamp(file)[0] * (_GZIP_RATIO if file.path.suffix.lower() == ".gz" else 1)


def divide(files: Sequence[Segment], workers: int) -> list[list[Segment]]:
    """Shares of about equal weight, as many as keep every worker busy to the end."""
    weights = [weight(file) for file in files]
    count = workers * (sum(weights) // (workers * LARGEST_SHARE) + 1)
    full = sum(weights) // count + 1
    shares: list[list[Segment]] = []
    room = 0
    for file, left in zip(files, weights, strict=True):
        start, divisible = 0, left > SMALLEST_DIVIDED and file.divisible()
        while True:
            if room <= 0:
                shares.append([])
                room = full
            if not divisible or left <= room:
                break
            shares[-1].append(replace(file, start=start, end=start + room))
            start, left, room = start + room, left - room, 0
        shares[-1].append(replace(file, start=start, end=start + left) if divisible else file)
        room -= left
    return shares


@contextmanager
def no_collections() -> Iterator[None]:
    """Reading makes millions of tuples and no cycles, so looking for cycles only costs time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_share(
    share: Sequence[Segment], rules: Rules, advance: Callable[[int], None] | None = None
) -> Reading:
    clock = Clock(rules.timezone)
    parser = Parser(rules.item_system, clock)
    scanner = Scanner(parser.add, skip_bad_lines=rules.skip_bad_lines, advance=advance)
    with no_collections():
        types = [scanner.scan(segment) for segment in share]
    return Reading(parser.parsed, clock, scanner.skipped, types, scanner.resources)


def read_share_elsewhere(
    share: Sequence[Segment], stamps: list[tuple[int, int]], rules: Rules
) -> Reading | InputError | None:
    """None if this worker does not see the same files. A fault is returned, so that the first one is told."""
    try:
        if [stamp(segment) for segment in share] != stamps:
            return None
    except InputError:
        return None
    try:
        return read_share(share, rules)
    except InputError as error:
        return error
