"""Each item under a name and a key that may be shown."""

import hashlib
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from itertools import chain, count

import numpy as np

from fhir_orderset.demand.names import item_from_key
from fhir_orderset.demand.privacy.crowd import Crowd, Mask
from fhir_orderset.demand.privacy.spellings import spellings_of
from fhir_orderset.records import Concept, CurrentLine, Extract, Item, fold


def shown_items(
    extract: Extract,
    among: Mask,
    crowd: Crowd,
    lines: Mapping[int, CurrentLine],
    given: Set[str],
    notes: list[str],
) -> list[Item]:
    """`lines` has a current set's line for some items, and `given` the strings of the config, folded.

    An item that changes still answers to its own key and name, as aliases.
    """
    items, item, gives_code = extract.items, extract.orders.item, extract.orders.gives_code
    assert gives_code is not None
    spellings, rows = spellings_of(extract, among, crowd), among & gives_code
    is_coded = crowd.enough_by(item[rows], rows, len(items))
    is_coded |= np.array([one.catalogued for one in items]) & ~np.isin(
        np.arange(len(items)), item[~gives_code]
    )
    systems = crowd.common([{fold(one.system or "")} for one in items], item, rows)
    shown = []
    for number, one in enumerate(items):
        names = [spelling.name for spelling in spellings.get(number, ()) if spelling.name]
        shown.append(_shown(one, names, bool(is_coded[number]), systems, lines.get(number), given))

    lost = [bool(old.display and not new.display) for old, new in zip(items, shown, strict=True)]
    rows = among & np.array(lost, np.bool_)[item]
    if nameless := int(crowd.enough_by(item[rows], rows, len(items)).sum()):
        notes.append(
            f"Items shown without a name, since no one name is on the orders of {crowd.least} patients: "
            f"{nameless:,}. Export their names from a catalogue, or name them under [rules.merge]."
        )
    return _told_apart(items, shown)


def _shown(
    item: Item,
    names: Sequence[str],
    is_coded: bool,
    systems: Set[str],
    line: CurrentLine | None,
    given: Set[str],
) -> Item:
    """`names` and `systems` are common, and `is_coded` says whether the item's code is."""
    is_named_mixture = bool(item.ingredients) and not item.coded and fold(item.code) == fold(item.display)
    listed = (line.display, *line.keys, *(p for key in line.keys for p in key.split("|", 1))) if line else ()
    own = {"", *map(fold, chain(names, listed, [item.display] * item.catalogued))}
    if is_coded and not is_named_mixture:
        own |= {fold(item.code), fold(item.system or "")}

    def passes(text: str) -> bool:
        return fold(text) in own or fold(text) in given

    display = item.display if passes(item.display) else next(iter(names), line.display if line else "")
    parts = tuple(_part(part, display, is_coded) for part in item.ingredients)
    item = replace(item, display=display, ingredients=parts)  # A mixture's volume is no dose, named or not.
    if passes(item.code):
        has_system = passes(item.system or "") or fold(item.system or "") in systems
        return item if has_system else replace(item, system=None)
    if line and line.keys and not names:
        listed_as = item_from_key(line.keys[0], display, item)
        return replace(item, code=listed_as.code, system=listed_as.system, coded=listed_as.coded)
    if not display and is_coded and item.ingredients:
        return replace(item, code=" + ".join(part.label for part in parts))
    code = fold(display) or f"unnamed item {hashlib.sha256(item.key.encode()).hexdigest()[:4]}"
    return replace(item, code=code, system=None, coded=False)


def _part(part: Concept, name: str, is_coded: bool) -> Concept:
    """An ingredient's text is its name where it has a code, and else stands for one."""
    has_text = fold(part.text) in fold(name) or (is_coded and not part.code)
    kept = Concept(part.text if has_text else "", *((part.system, part.code) if is_coded else ()))
    return kept if kept.label else Concept("unnamed ingredient")


def _told_apart(items: Sequence[Item], shown: Sequence[Item]) -> list[Item]:
    taken = {new.key for old, new in zip(items, shown, strict=True) if new.key == old.key}
    found = []
    for old, new in zip(items, shown, strict=True):
        one = new
        if new.key != old.key:
            others = (replace(new, code=f"{new.code} ({number})", coded=False) for number in count(2))
            one = next(each for each in chain([new], others) if each.key not in taken)
            taken.add(one.key)
        found.append(old if one == old else replace(one, aliases=old.aliases | {old.key, old.name}))
    return found
