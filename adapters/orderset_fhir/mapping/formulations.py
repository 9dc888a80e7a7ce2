"""Forms of one drug that share a code. A tablet's dose is not an injection's, so each is an item."""

import re
from collections import defaultdict
from collections.abc import Sequence

from fhir_orderset.records import fold
from orderset_fhir.mapping.concepts import RXNORM
from orderset_fhir.mapping.products import Product

_FORMS = {
    name: re.compile(rf"\b({pattern})")
    for name, pattern in {
        "injection": r"in[jy]e[ck]|inj\b|infusi|intraven|iv\b|ivpb|vial|ampo?ul|syringe",
        "inhalation": r"inhal|nebul",
        "tablet": r"\w*tablet|tabs?\b|caplet|comprim",
        "capsule": r"capsul|caps?\b|\w*kapsel",
        "suppository": r"suppos|supp\b|zäpfchen",
        "patch": r"patch|pflaster",
        "cream": r"cream|creme",
        "ointment": r"ointment|salbe",
        "gel": r"gel\b",
        "drops": r"drops|tropfen",
        "spray": r"spray",
        "liquid": r"oral sol|liquid|s[yi]r[ou]p|susp|elixir|saft",
    }.items()
}
_SLOW = re.compile(r"\b((extended|modified|prolonged|sustained|controlled).release|[exsmc]r\b|xl\b|retard)")
_STRENGTH = re.compile(r"(\d[\d.]{0,11}) ?(mg|mcg|g|%|units?|iu|meq|mmol)(?![a-z])")


def formulations(products: Sequence[Product], code: tuple[str, str]) -> list[list[Product]]:
    """The products of one code by formulation, if there are several. Any of unknown form is left out.

    Names tell a form or a strength only where the code's own display does not. A strength is taken only from
    a Medication, since the same words on an order are often its dose.
    """
    if len(products) < 2 or products[0].kind == "service":
        return []
    labels = {fold(c.display) for p in products for c in p.codings if (c.system, c.code) == code} - {""}
    label = min(labels) if len(labels) == 1 else ""
    is_broad = not (_form_in(label) or (code[0] == RXNORM and not label))
    by_form: dict[str, dict[tuple[tuple[str, str], ...], list[Product]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for product in products:
        name = fold(product.text or next((c.display for c in product.codings), ""))
        form = _form_in(fold(product.form)) or (_form_in(name) if is_broad else "") or fold(product.form)
        if form and is_broad and _SLOW.search(f"{fold(product.form)} {name}"):
            form += ", slow"
        tells_strength = is_broad and product.catalogued and not _STRENGTH.search(label)
        strength = _STRENGTH.findall(name.replace(",", "")) if tells_strength else ()
        by_form[form][tuple(strength)].append(product)
    found = []
    for form, by_strength in sorted(by_form.items()):
        if len(by_strength.keys() - {()}) > 1:
            found += [some for strength, some in sorted(by_strength.items()) if form or strength]
        elif form:
            found.append([product for some in by_strength.values() for product in some])
    return found if len(found) > 1 else []


def with_form(name: str, product: Product) -> str:
    """The name of a formulation, which must say its form."""
    says_it = _form_in(fold(name)) == _form_in(fold(product.form)) != "" or fold(product.form) in fold(name)
    return name if says_it else f"{name}, {product.form}"


def _form_in(text: str) -> str:
    return next((form for form, pattern in _FORMS.items() if pattern.search(text)), "")
