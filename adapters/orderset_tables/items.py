"""Items from the ways in which rows name them. A code is one item, unless the rows show it to be several."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from fhir_orderset.records import Item, fold, item_key
from orderset_tables.cells import are_floats, clean, commonest, identifier, label
from orderset_tables.coded import Coded, combined, of_mask
from orderset_tables.columns import CATALOGUED, CODES, ITEM_NAMES
from orderset_tables.frame import Frame
from orderset_tables.kinds import Typed

MANY_FAMILIES = 5
"""Of names under one code. A drug's brands and abbreviations seldom make as many."""

_PLACEHOLDER = re.compile(
    r"[0.-]*0|-\d+|9[9-]+9|8{4,}|x{3,}|\?+|n[af]|tbd|unk|none|other|misc\w*|non.?form\w*|free.?text"
    r"|\W*(un(known|mapped|coded|listed|specified)|no[t ] ?(match|code|map|applicable|specified|found)).*",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W\d_]{3,}")
_TOKEN = re.compile(r"[^\W\d_]+|\d+")


class Naming(NamedTuple):
    code: str
    system: str
    name: str
    """As the order's own row gives it."""
    catalogued: str
    typed: Typed
    by_name: bool = False
    """Whether the code is only the name again."""
    placeholder: bool = False
    """Whether the config says that the code stands for any item."""
    dosed: bool | None = None
    """Whether the row has a dose, where nothing gives its type."""


Namings = Counter[Naming]


def namings_of(frame: Frame, kinds: Coded[Typed]) -> Coded[Naming]:
    places, table = frame.grid.positions, frame.table
    by_name = places.get("code", -1) in map(places.get, ITEM_NAMES)
    floats = are_floats(map(clean, frame["code"].values))
    placeholders = set(map(fold, table.placeholders))

    def naming(cells: tuple[str, ...], typed: Typed, has_dose: bool) -> Naming:
        own, of_drug, of_service, system, catalogued, *names = cells
        code = (identifier(own) if floats else own) or identifier(of_drug) or identifier(of_service)
        if typed.kind == "service":
            names[1:] = names[:0:-1]
        name = next(filter(None, names), "")
        system = table.system or label(system)
        dosed = has_dose if typed.evidence == "none" else None
        return Naming(code, system, name, catalogued, typed, by_name, fold(code) in placeholders, dosed)

    columns = (*CODES, "system", CATALOGUED, *ITEM_NAMES)
    doses = of_mask(frame["dose"].flag(label))
    every = combined(*(frame[column].map(clean) for column in columns), kinds, doses)
    return every.map(lambda cells: naming(cells[:-2], *cells[-2:]))


def items_of(namings: Namings, notes: list[str]) -> tuple[list[Item], dict[Naming, int]]:
    """The items in the order of their keys, and each naming's item. A nameless placeholder has none."""
    by_code = _grouped(namings, (_key(naming) for naming in namings))
    placeholders = {key for key, group in by_code.items() if _is_placeholder(group)}
    origins: defaultdict[Naming, list[Naming]] = defaultdict(list)
    renamed: Namings = Counter()
    for naming, rows in namings.items():
        new = naming
        if _key(naming) in placeholders:
            if not (name := naming.name or ("" if naming.placeholder else naming.catalogued)):
                continue
            new = Naming(name, "", name, "", naming.typed, by_name=True)
        origins[new].append(naming)
        renamed[new] += rows

    found: dict[str, tuple[Item, list[Naming]]] = {}
    shared = 0
    for group in _grouped(renamed, map(_key, renamed)).values():
        parts = _things(group)
        shared += len(parts) > 1
        for part, tag in zip(parts, _tags(parts), strict=True):
            item = _item(part, tag)
            found.setdefault(item.key, (item, []))[1].extend(old for new in part for old in origins[new])
    if placeholders:
        notes.append(
            f"Codes that stand for no one item: {len(placeholders):,}. Their orders are told apart by name."
        )
    if shared:
        notes.append(
            f"Codes that name different items in different types of order: {shared:,}. Each such item is "
            "kept apart, with its type as its system; to choose that yourself, give a `system`."
        )
    ordered = [found[key] for key in sorted(found)]
    numbers = {naming: number for number, (_, members) in enumerate(ordered) for naming in members}
    return [item for item, _ in ordered], numbers


def gives_code(naming: Naming, item: Item) -> bool:
    """False where the item's key holds a type that other rows gave."""
    tag = (item.system or "").removeprefix(naming.system).removeprefix("#")
    return tag in ("", "medication", "service", naming.typed.family.replace("|", " "))


def _key(naming: Naming) -> str:
    return item_key(naming.system, fold(naming.code) if naming.by_name else naming.code)


def _grouped(namings: Namings, keys: Iterable[object]) -> dict[object, Namings]:
    groups: defaultdict[object, Namings] = defaultdict(Counter)
    for key, (naming, rows) in zip(keys, namings.items(), strict=True):
        groups[key][naming] = rows
    return groups


def _is_placeholder(group: Namings) -> bool:
    """A code such as 0 is one unless all its names only add to one of them. Any other must show it."""
    if any(naming.placeholder for naming in group):
        return True
    names = [set(_TOKEN.findall(name)) for name in _names(group)]
    if len(names) < 2 or any(naming.by_name for naming in group):
        return False
    if all(_PLACEHOLDER.fullmatch(naming.code) for naming in group):
        return set.intersection(*names) not in names
    if any(naming.system or naming.catalogued for naming in group):
        return False
    return any(map(_is_medley, _things(group)))


def _is_medley(group: Namings) -> bool:
    """Whether many unrelated names have most of the orders, or one always has a dose and another never."""
    families = _families(group)
    rows = sorted(family.total() for family in families)
    if len(families) >= MANY_FAMILIES and 2 * sum(rows[:-1]) > group.total():
        return True
    doses = [{naming.dosed for naming in family} for family in families]
    return {True} in doses and {False} in doses and all(naming.name for naming in group)


def _families(group: Namings) -> list[Namings]:
    """Each name goes with the commonest one whose first word it has."""
    families: dict[str, Namings] = {}
    by_name = _grouped(group, (fold(naming.name) for naming in group))
    for name, part in sorted(by_name.items(), key=lambda pair: (-pair[1].total(), pair[0])):
        if words := _WORD.findall(str(name)):
            families.setdefault(next(filter(families.__contains__, words), words[0]), Counter()).update(part)
    return list(families.values())


def _names(group: Namings) -> set[str]:
    return {fold(naming.name or naming.catalogued) for naming in group} - {""}


def _things(group: Namings) -> list[Namings]:
    """The orders of one code, divided where their types and names show them to be for different things."""
    types = (n.typed._replace(family="") if _is_drug(n.typed) else n.typed for n in group)
    by_type: Mapping[Typed, Namings] = _grouped(group, types)  # type: ignore[assignment]
    things: list[tuple[Typed, Namings]] = []
    for typed in sorted(by_type, key=lambda typed: (not typed.sure, -by_type[typed].total(), typed)):
        part = by_type[typed]
        if same := [other for kind, other in things if _is_same(kind, other, typed, part)]:
            max(same, key=lambda other: len(_names(other) & _names(part))).update(part)
        else:
            things.append((typed, part))
    return [part for _, part in things]


def _is_drug(typed: Typed) -> bool:
    """A drug has many names, but all drugs are in one catalogue. A file with no types may hold anything."""
    return typed.kind == "medication" and typed.evidence != "none"


def _is_same(one: Typed, rows: Namings, other: Typed, other_rows: Namings) -> bool:
    names, other_names = _names(rows), _names(other_rows)
    if one.kind == other.kind:
        if not names or not other_names or (_is_drug(one) and _is_drug(other)):
            return True
        if one.kind == "service":
            return bool(names & other_names)
        words, other_words = (set(_WORD.findall(" ".join(found))) for found in (names, other_names))
        return not (one.family or other.family) or bool(names & other_names or words & other_words)
    if one.sure and other.sure:
        return False
    untyped = any(naming.typed.evidence == "none" for naming in (*rows, *other_rows))
    return bool(names & other_names) or (untyped and not (names and other_names))


def _tags(parts: list[Namings]) -> list[str]:
    """What tells apart the items of one code: their kind, or else their family."""
    typed = [_typed(part) for part in parts]
    kinds = Counter(one.kind for one in typed)
    tags = [one.kind if kinds[one.kind] == 1 else one.family.replace("|", " ") or one.kind for one in typed]
    return tags if len(parts) > 1 else [""]


def _typed(part: Namings) -> Typed:
    counts: Counter[Typed] = Counter()
    for naming, rows in part.items():
        counts[naming.typed] += rows
    return min(counts, key=lambda typed: (not typed.sure, typed.evidence == "none", -counts[typed], typed))


def _item(part: Namings, tag: str) -> Item:
    def usual(field: str) -> str:
        counts: Counter[str] = Counter()
        for naming, rows in part.items():
            counts[getattr(naming, field)] += rows
        return commonest(counts)

    code, system, catalogued = usual("code"), usual("system"), usual("catalogued")
    if not any(naming.by_name for naming in part):
        code, system = min(naming[:2] for naming in part)
    display = catalogued or usual("name")
    only_a_name = not system and (fold(code) == fold(display) or " " in code)
    system = "#".join(filter(None, (system, tag)))
    return Item(
        code, system or None, display, _typed(part).kind, coded=not only_a_name, catalogued=bool(catalogued)
    )
