"""The codes of a ValueSet, as far as they can be known without a terminology server."""

from collections.abc import Iterator
from typing import Any, NoReturn

import msgspec

from fhir_orderset.errors import InputError
from fhir_orderset.records import Concept
from orderset_fhir.mapping.concepts import tidy
from orderset_fhir.mapping.elements import Coding, Element, wrong_shape

Codes = dict[tuple[str, str], str]
"""The display of each system and code."""

_PARTIAL = ("/valueset-toocostly", "/valueset-unclosed")


class _Member(Element, frozen=True):
    system: str = ""
    code: str = ""
    display: str = ""
    contains: "tuple[_Member, ...]" = ()


class _Extension(Element, frozen=True):
    url: str = ""
    value_boolean: bool = True


class _Expansion(Element, frozen=True):
    extension: tuple[_Extension, ...] = ()
    total: int = 0
    offset: int = 0
    contains: tuple[_Member, ...] = ()


class _Part(Element, frozen=True):
    system: str = ""
    concept: tuple[Coding, ...] = ()
    filter: tuple[Element, ...] = ()
    value_set: tuple[str, ...] = ()


class _Compose(Element, frozen=True):
    include: tuple[_Part, ...] = ()
    exclude: tuple[_Part, ...] = ()


class _ValueSet(Element, frozen=True):
    url: str = ""
    compose: _Compose = _Compose()
    expansion: _Expansion = _Expansion()


def list_codes(resources: list[dict[str, Any]], label: str) -> list[Concept]:
    """The codes of the ValueSets, leaving aside those that are there only for another to import."""
    try:
        value_sets = [msgspec.convert(resource, _ValueSet, strict=False) for resource in resources]
    except msgspec.ValidationError as error:
        raise InputError(f"{label}: in a ValueSet, {wrong_shape(error)}.") from None
    parts = [part for each in value_sets for part in each.compose.include + each.compose.exclude]
    imported = {url.partition("|")[0] for part in parts for url in part.value_set}
    expander = _Expander(value_sets, label)
    codes: Codes = {}
    for value_set in [each for each in value_sets if each.url not in imported] or value_sets:
        codes |= expander.codes(value_set, ())
    if not codes:
        raise InputError(f"{label}: the ValueSet lists no codes.")
    return [Concept(display, system or None, code) for (system, code), display in sorted(codes.items())]


class _Expander:
    def __init__(self, value_sets: list[_ValueSet], label: str) -> None:
        self._by_url = {value_set.url: value_set for value_set in value_sets}
        self._label = label

    def codes(self, value_set: _ValueSet, importers: tuple[str, ...]) -> Codes:
        if any(e.value_boolean and e.url.endswith(_PARTIAL) for e in value_set.expansion.extension):
            self._refuse("has an expansion that its server marked as incomplete")
        if members := list(_flat(value_set.expansion.contains)):
            if value_set.expansion.offset or value_set.expansion.total > len(members):
                self._refuse("holds only one page of its expansion")
            return {(m.system.strip(), tidy(m.code)): tidy(m.display) for m in members if m.code}
        codes: Codes = {}
        for part in value_set.compose.include:
            codes |= self._selected(part, (*importers, value_set.url))
        for part in value_set.compose.exclude:
            for code in self._selected(part, (*importers, value_set.url)):
                codes.pop(code, None)
        return codes

    def _selected(self, part: _Part, importers: tuple[str, ...]) -> Codes:
        """The codes that meet every condition of the part."""
        if part.filter:
            self._refuse("selects codes with a filter")
        if not part.concept and not part.value_set:
            self._refuse("takes in a whole code system")
        system = part.system.strip()
        lists = (
            [{(system, tidy(c.code)): tidy(c.display) for c in part.concept if c.code}]
            if part.concept
            else []
        )
        for url in (canonical.partition("|")[0] for canonical in part.value_set):
            if url in importers:
                self._refuse("imports itself")
            if url not in self._by_url:
                self._refuse(f"imports {url}, which is not in the file")
            lists.append(self.codes(self._by_url[url], importers))
        return {
            code: display
            for code, display in lists[0].items()
            if system in ("", code[0]) and all(code in other for other in lists)
        }

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(
            f"{self._label}: the ValueSet {cause}, so listing its codes needs a terminology server; "
            "save the whole result of its $expand and name that file."
        )


def _flat(members: tuple[_Member, ...]) -> Iterator[_Member]:
    for member in members:
        yield member
        yield from _flat(member.contains)
