"""What is one item."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from fhir_orderset.records import Concept, Item, fold, item_key
from orderset_fhir.mapping.concepts import LOINC, RXNORM, SNOMED
from orderset_fhir.mapping.elements import Coding
from orderset_fhir.mapping.formulations import formulations, with_form
from orderset_fhir.mapping.products import Product

Value = TypeVar("Value", str, tuple[str, str])
Code = tuple[str, str]
"""A system and a code. The system is empty for a code that has none, and for a bare name."""


class Identified(NamedTuple):
    item: Item
    spelling: str
    """The order's own name for it, which is the item's display if the order gives that among others."""
    gives_code: bool
    """False where the order joined the item by its name alone."""


def identify(
    uses: Mapping[Product, int], item_systems: Sequence[str], shared: Iterable[Product]
) -> dict[Product, Identified]:
    """The item of each product, given how often each was ordered. Ingredients must be filled in.

    A Medication belongs to a catalogue only if it is `shared` by patients, and not made for each order.
    """
    listed = {part for product in shared for part in _parts(product, item_systems) if part.catalogued}
    mixtures = {product for product in uses if _is_mixture(product, item_systems)}
    weights = Counter({product: count for product, count in uses.items() if product not in mixtures})
    for mixture in mixtures:
        weights.update(dict.fromkeys(_parts(mixture, item_systems), uses[mixture]))

    members: dict[str, list[tuple[Product, Code]]] = defaultdict(list)
    codes = _codes(weights, item_systems)
    broad = dict(codes)
    names = _part_formulations(codes, weights)
    # A rule on the code that formulations share must find each of them.
    broader: dict[str, set[str]] = defaultdict(set)
    for product, code in codes.items():
        broader[item_key(*code)] |= {item_key(*broad[product])} - {item_key(*code)}
    for product, code in codes.items():
        members[item_key(*code)].append((product, code))
    by_key = {key: _item(group, names, weights, listed) for key, group in members.items()}
    keys = {product: key for key, group in members.items() for product, _ in group}
    spellings = {p: "" if p in listed else _spelling(names[p], by_key[keys[p]]) for p in codes}
    gives = {p: _gives(p, names[p], by_key[keys[p]]) for p in codes}

    mixed = {m: _mixture([by_key[keys[part]] for part in _parts(m, item_systems)]) for m in mixtures}
    for mixture in mixtures:
        parts = {(by_key[keys[part]], spellings[part]) for part in _parts(mixture, item_systems)}
        own = sorted({spelling or item.name for item, spelling in parts}, key=lambda name: (fold(name), name))
        spellings[mixture] = " + ".join(own) if any(spelling for _, spelling in parts) else ""
        gives[mixture] = all(gives[part] for part in _parts(mixture, item_systems))
    for mixture, item in sorted(mixed.items(), key=lambda pair: repr(pair[1].ingredients)):
        keys[mixture] = by_key.setdefault(item.key, item).key
    by_key = {
        key: replace(
            item, aliases=frozenset(alias for alias in item.aliases if alias not in by_key) | broader[key]
        )
        for key, item in by_key.items()
    }
    return {p: Identified(by_key[keys[p]], spellings[p], gives[p]) for p in uses}


def _part_formulations(
    codes: dict[Product, Code], weights: Mapping[Product, int]
) -> dict[Product, list[str]]:
    """Gives each formulation a code that only it has, else its name. Returns every product's names."""
    names = {product: product.names for product in codes}
    sharers: dict[Code, list[Product]] = defaultdict(list)
    for product, code in codes.items():
        sharers[code].append(product)
    taken = set(sharers)
    for code, products in sorted(sharers.items()):
        for some in formulations(products, code):
            others = {(c.system, c.code) for p in set(products).difference(some) for c in p.codings}
            own = (((c.system, c.code), weights[p]) for p in some for c in p.codings)
            names |= {p: [with_form(p.names[0] if p.names else code[1], p)] for p in some}
            name = fold(_commonest((names[p][0], weights[p]) for p in some)[0])
            free = [each for each in _commonest(own) if each not in others and each not in taken]
            new = min(free, key=lambda each: each[0] != code[0], default=("", name))
            taken.add(new)
            codes.update(dict.fromkeys(some, new))
    return names


def _spelling(names: list[str], item: Item) -> str:
    return item.display if item.display in names else next(iter(names), "")


def _gives(product: Product, names: list[str], item: Item) -> bool:
    keys = (item_key(c.system, c.code) for c in product.codings + product.identifiers)
    return item.key in keys or item.key in map(fold, names)


def _asked_for(product: Product, item_systems: Sequence[str]) -> Coding | None:
    given = product.codings + product.identifiers
    return next((coding for system in item_systems for coding in given if coding.system == system), None)


def _is_mixture(product: Product, item_systems: Sequence[str]) -> bool:
    return bool(product.ingredients) and not product.codings and not _asked_for(product, item_systems)


def _parts(product: Product, item_systems: Sequence[str]) -> set[Product]:
    if not _is_mixture(product, item_systems):
        return {product}
    return {part for each in product.ingredients for part in _parts(each.product, item_systems)}


def _own_code(product: Product) -> Code:
    standard = (c for system in (RXNORM, LOINC, SNOMED) for c in product.codings if c.system == system)
    best = next(standard, None) or next(iter(product.codings + product.identifiers), None)
    return (best.system, best.code) if best else ("", fold(product.text))


def _codes(weights: Mapping[Product, int], item_systems: Sequence[str]) -> dict[Product, Code]:
    codes: dict[Product, Code] = {}
    by_rxnorm: dict[frozenset[str], list[Product]] = defaultdict(list)
    by_name: dict[str, list[Product]] = defaultdict(list)
    for product in weights:
        if asked := _asked_for(product, item_systems):
            codes[product] = asked.system, asked.code
        elif listed := frozenset(c.code for c in product.codings if c.system == RXNORM):
            by_rxnorm[listed].append(product)
        elif product.kind == "medication" and product.names:
            by_name[fold(product.names[0])].append(product)
        else:
            codes[product] = _own_code(product)
    return codes | _rxnorm_codes(by_rxnorm, weights) | _named_codes(by_name, weights)


def _rxnorm_codes(
    groups: Mapping[frozenset[str], list[Product]], weights: Mapping[Product, int]
) -> dict[Product, Code]:
    """Of several RxNorm codes, the one that the fewest other drugs list; then the one chosen or put first.

    Epic lists a drug's ingredients beside the drug, and a combination must not become one of them.
    """
    listings = Counter(code for listed in groups for code in listed)
    codes: dict[Product, Code] = {}
    for listed, products in groups.items():
        leads: Counter[str] = Counter()
        for product in products:
            lead = max((c for c in product.codings if c.system == RXNORM), key=lambda c: c.user_selected)
            leads[lead.code] += weights[product]
        code = min((listings[code], -leads[code], code) for code in listed)[-1]
        codes.update(dict.fromkeys(products, (RXNORM, code)))
    return codes


def _named_codes(groups: Mapping[str, list[Product]], weights: Mapping[Product, int]) -> dict[Product, Code]:
    """Each name under its commonest code.

    Names that land on one code are one item, since displays vary. Declared names are not displays: MIMIC
    has saline and a heparin under one NDC. Of those, the less ordered takes another code, or its name.
    """
    codes: dict[Product, Code] = {}
    taken: set[Code] = set()
    for name in sorted(groups, key=lambda name: (-sum(weights[p] for p in groups[name]), name)):
        products = groups[name]
        declared = [(c, weights[p]) for p in products if (c := p.declared_name) and fold(c.code) == name]
        own = ((_own_code(p), weights[p]) for p in products if p.codings or p.identifiers)
        options = _commonest(own) + _commonest(((c.system, c.code), weight) for c, weight in declared)
        code = next((code for code in options if not (declared and code in taken)), ("", name))
        taken.add(code)
        codes.update(dict.fromkeys(products, code))
    return codes


def _commonest(weighted: Iterable[tuple[Value, int]]) -> list[Value]:
    totals: Counter[Value] = Counter()
    for value, weight in weighted:
        totals[value] += weight
    return sorted(totals, key=lambda value: (-totals[value], value))


def _item(
    members: list[tuple[Product, Code]],
    names: Mapping[Product, list[str]],
    weights: Mapping[Product, int],
    listed: set[Product],
) -> Item:
    system, code = min(code for _, code in members)
    products = [product for product, _ in members]
    given = {item_key(c.system, c.code) for p in products for c in p.codings + p.identifiers}
    kind = _commonest((product.kind, weights[product]) for product in products)[0]
    catalogued = {product: names[product] for product in products if product in listed and names[product]}
    display = _display(catalogued or {p: names[p] for p in products}, (system, code), weights)
    return Item(
        code=code,
        system=system or None,
        display=display,
        kind="service" if kind == "service" else "medication",
        aliases=frozenset(given | {p.text for p in products if p.text and not p.codings}),
        coded=item_key(system, code) in given,
        catalogued=bool(catalogued),
    )


def _display(names: Mapping[Product, list[str]], code: Code, weights: Mapping[Product, int]) -> str:
    """The name on the most orders, so that a steady display beats a text typed for one patient."""
    orders: Counter[Hashable] = Counter()
    for product, its_names in names.items():
        own = {coding.display for coding in product.codings if (coding.system, coding.code) == code}
        for name in its_names:
            orders[name] += weights[product]
            orders[name, "text"] += weights[product] * (name == product.text)
            orders[name, "own"] += weights[product] * (name in own)
    every = (name for some in names.values() for name in some)
    return min(every, key=lambda n: (-orders[n], -orders[n, "text"], -orders[n, "own"], n), default="")


def _mixture(parts: list[Item]) -> Item:
    parts = sorted(set(parts), key=lambda item: (fold(item.name), item.key))
    if len(parts) == 1:
        return parts[0]
    name = " + ".join(part.name for part in parts)
    ingredients = tuple(Concept(p.name, p.system, p.code if p.coded else None) for p in parts)
    item = Item(fold(name), None, name, aliases=frozenset({name}), ingredients=ingredients, coded=False)
    return replace(item, catalogued=all(part.catalogued for part in parts))
