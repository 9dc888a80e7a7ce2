"""The sections of an order set, and their customary order."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import TypeVar

from fhir_orderset.formulary import built_in

OTHER_MEDICATIONS = "Other medications"
OTHER_ORDERS = "Other orders"

_Line = TypeVar("_Line")


@cache
def sections() -> dict[str, tuple[str, ...]]:
    """In order, each with the purposes of the drugs that stand under it."""
    return {row["Section"]: built_in.listed(row["Purposes"]) for row in built_in.rows("sections")}


def section_for(purpose: str | None) -> str:
    return next((name for name, purposes in sections().items() if purpose in purposes), OTHER_MEDICATIONS)


def in_section_order(lines: Iterable[_Line], section: Callable[[_Line], str | None]) -> list[_Line]:
    """Lines keep their order within a section. A hospital's own sections come before the leftovers."""
    places = {name: place for place, name in enumerate(sections())}

    def place(line: _Line) -> tuple[float, str]:
        name = section(line) or OTHER_ORDERS
        return places.get(name, places[OTHER_MEDICATIONS] - 0.5), name

    return sorted(lines, key=place)
