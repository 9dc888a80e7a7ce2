"""The doors through which adapters come in. Each is an entry point group; see docs/adapters.md."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Literal, Protocol, runtime_checkable

from fhir_orderset.errors import InputError
from fhir_orderset.records import Concept, CurrentSet, Extract
from fhir_orderset.result import Result
from fhir_orderset.settings import Settings

__all__ = ["CheckableSource", "CurrentSource", "Drafter", "Outcome", "Source", "Target", "ValueSetSource"]


class Source(Protocol):
    """Group `fhir_orderset.sources`: a class, made with no arguments, that reads orders.

    `--stays` is refused unless it has `joins_stays = True`.
    """

    def accepts(self, location: str) -> bool:
        """Whether the location is of this source's kind. Cheap, and never uses the network."""

    def read(self, location: str, settings: Settings, workspace: Path) -> Extract:
        """Read everything.

        `workspace` is a folder, not yet made, for resuming. It outlasts a failed run and is removed
        after a successful one unless `settings.keep_data` is set.
        """


@runtime_checkable
class CurrentSource(Protocol):
    """A source that can also serve `--current`."""

    def read_current(self, location: str, settings: Settings) -> list[CurrentSet]: ...


@runtime_checkable
class ValueSetSource(Protocol):
    """A source that can also list the codes of a cohort's `value_set`."""

    def read_value_set(self, location: str) -> list[Concept]: ...


@runtime_checkable
class CheckableSource(Protocol):
    """A source that can also serve `check`."""

    def check(self, location: str, settings: Settings) -> list[tuple[str, str]]:
        """Pairs of a topic and what was found, in the order in which to show them."""


class Drafter(Protocol):
    """Group `fhir_orderset.drafters`: a class that turns a result into the files of `drafts/`."""

    def draft(self, result: Result, settings: Settings) -> dict[str, bytes]:
        """File contents by file name. The same result gives the same bytes."""


@dataclass(frozen=True)
class Outcome:
    """What publishing did to one draft or, in a dry run, would do."""

    id: str
    title: str
    action: Literal["created", "updated", "unchanged", "retired", "left alone"]
    detail: str = ""


class Target(Protocol):
    """Group `fhir_orderset.targets`: a class that publishes a result's drafts."""

    def accepts(self, location: str) -> bool: ...

    def publish(self, result: Result, location: str, settings: Settings) -> list[Outcome]:
        """Write the drafts, or only report if `settings.dry_run` is set."""


def source_for(location: str, role: type = object) -> Any:
    """The installed source that accepts the location and has the methods of `role`."""
    for source in _adapters("sources"):
        if isinstance(source, role) and source.accepts(location):  # type: ignore[attr-defined]
            return source
    if "://" in location:
        raise InputError(f"No installed source reads {location.partition('://')[0]}:// addresses.")
    if not Path(location).exists():
        raise InputError(f"{location} does not exist.")
    raise InputError(
        f"No installed source reads {location}; expected FHIR JSON or NDJSON, a folder of them, "
        "a table (CSV, TSV, xlsx or Parquet), or a folder or zip of tables."
    )


def target_for(location: str) -> Target:
    for target in _adapters("targets"):
        if target.accepts(location):
            return target  # type: ignore[no-any-return]
    raise InputError("No installed target accepts the address to publish to; expected an http(s) URL.")


def drafters() -> list[Drafter]:
    return list(_adapters("drafters"))


def ward_writer(name: str) -> Callable[..., Path]:
    """Group `fhir_orderset.ward_writers`: `write_ward(ward, folder)`, which returns the source to read."""
    return entry_points(group="fhir_orderset.ward_writers")[name].load()  # type: ignore[no-any-return]


def row_reader() -> Any:
    """Group `fhir_orderset.row_readers`: a class whose `read` and `read_current` take rows."""
    return next(_adapters("row_readers"))


def _adapters(group: str) -> Iterator[Any]:
    """A hospital's own adapters come first, so that they can claim what a built-in one would."""
    points = entry_points(group=f"fhir_orderset.{group}")
    for point in sorted(points, key=lambda p: (getattr(p.dist, "name", "") == "fhir-orderset", p.name)):
        yield point.load()()
