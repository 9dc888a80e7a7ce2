"""What an order or a Medication says that it is for, before anything is decided to be one item."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from msgspec import Raw

from fhir_orderset.records import Kind, fold
from orderset_fhir.mapping.batch import Envelope, OrderFields
from orderset_fhir.mapping.catch_alls import is_placeholder, says_nothing
from orderset_fhir.mapping.concepts import codings, concepts, tidy, wording
from orderset_fhir.mapping.elements import (
    BadResourceError,
    Codeable,
    CodeableConcept,
    Coding,
    Element,
    Identifier,
    decoder,
)
from orderset_fhir.mapping.interning import Memo
from orderset_fhir.mapping.references import NO_KEY, key, link

MOST_PARTS = 1000

# MIMIC, for one, keeps a drug's name only in an identifier whose system ends in "medication-name".
_NAME_SYSTEM = re.compile(r"((?<![A-Za-z])(drug|medication)?[Nn]|(?<=[a-z])N)ames?/?$")


class Product(NamedTuple):
    kind: Kind
    codings: tuple[Coding, ...] = ()
    text: str = ""
    identifiers: tuple[Coding, ...] = ()
    """Only those that are a name, or in a system that the user asked for."""
    ingredients: "tuple[Mention, ...]" = ()
    """Only of a medication that has no coding."""
    form: str = ""
    catalogued: bool = False
    """Whether the names are those of a Medication that stands by itself."""
    modified: bool = False
    """Whether the Medication has a modifier extension, which could mean anything."""
    server: str = ""
    """The one that an absolute reference to the Medication names."""

    @property
    def is_empty(self) -> bool:
        return not (self.codings or self.text or self.identifiers or self.ingredients)

    @property
    def declared_name(self) -> Coding | None:
        """The coding or identifier that is itself a name."""
        return next((c for c in self.codings + self.identifiers if _NAME_SYSTEM.search(c.system)), None)

    @property
    def names(self) -> list[str]:
        """Best first."""
        declared = self.declared_name
        names = [self.text, *(coding.display for coding in self.codings), declared.code if declared else ""]
        return [name for name in dict.fromkeys(names) if name]


class Mention(NamedTuple):
    """A product as given in place, and the key of the Medication that it refers to, if any."""

    product: Product
    medication: int = NO_KEY


class ProductFields(OrderFields, frozen=True):
    resource_type: str
    code: Codeable | None
    medication: Codeable | None
    medication_codeable_concept: Codeable | None
    medication_reference: Codeable | None
    contained: tuple[Raw, ...] | None

    @staticmethod
    def of(orders: list[Envelope]) -> Sequence[object]:
        return [
            (
                o.resource_type,
                o.code,
                o.medication,
                o.medication_codeable_concept,
                o.medication_reference,
                o.contained,
            )
            for o in orders
        ]


class Ingredient(Element, frozen=True):
    item: Codeable | None = None
    item_codeable_concept: Codeable | None = None
    item_reference: Codeable | None = None


class Medication(Element, frozen=True):
    identifier: tuple[Identifier, ...] = ()
    modifier_extension: tuple[Element, ...] = ()
    code: CodeableConcept = CodeableConcept()
    form: CodeableConcept | None = None
    dose_form: CodeableConcept | None = None
    ingredient: tuple[Ingredient, ...] = ()
    contained: tuple[Raw, ...] = ()


class _Contained(Element, frozen=True):
    resource_type: str = ""
    id: str = ""


_medication = decoder(Medication)
_contained = decoder(_Contained)


def contained_by_reference(resources: Sequence[Raw], *types: str) -> dict[str, Raw]:
    heads = ((_contained(text), text) for text in resources)
    return {f"#{head.id}": text for head, text in heads if head.resource_type in types}


class ProductReader:
    def __init__(self, item_systems: Sequence[str]) -> None:
        self._is_wanted = Memo[str, bool](lambda s: s.strip() in item_systems or bool(_NAME_SYSTEM.search(s)))
        self._products = Memo(_product)
        self._parts = 0
        """Met so far in the resource at hand, whose contained resources may all refer to each other."""

    def of_order(self, fields: ProductFields) -> Mention:
        if fields.resource_type == "ServiceRequest":
            return self._mention("service", fields.code, {})
        self._parts = 0
        value = fields.medication or fields.medication_codeable_concept or fields.medication_reference
        return self._mention("medication", value, _medications(fields.contained or ()))

    def of_medication(self, text: Raw, beside: dict[str, Raw] | None = None) -> Product:
        """`beside` is given for a contained Medication, and holds what an ingredient may refer to."""
        medication = _medication(text)
        wanted = tuple(each for each in medication.identifier if self._is_wanted[each.system])
        form, modified = medication.form or medication.dose_form, bool(medication.modifier_extension)
        product = self._products[medication.code, wanted, form, beside is None, modified]
        if product.codings or not medication.ingredient:
            return product
        self._parts = len(medication.ingredient) + (0 if beside is None else self._parts)
        if self._parts > MOST_PARTS:
            raise BadResourceError(f"a mixture has over {MOST_PARTS:,} parts, which is the limit")
        beside = _medications(medication.contained) | (beside or {})
        parts = (i.item or i.item_codeable_concept or i.item_reference for i in medication.ingredient)
        return product._replace(ingredients=tuple(self._mention("medication", p, beside) for p in parts))

    def _mention(self, kind: Kind, value: Codeable | None, contained: Mapping[str, Raw]) -> Mention:
        if value is None:
            return Mention(Product(kind))
        concept, reference = value.as_concept(), value.as_reference()
        given = _named(kind, concept, tidy(reference.display))
        if given.codings:
            return Mention(given)
        if text := contained.get(reference.reference):
            # Without itself, so that an ingredient which leads back here ends the descent.
            others = {name: other for name, other in contained.items() if name != reference.reference}
            return Mention(completed(self.of_medication(text, others), given))
        target = link(reference)
        if target.identifier and not target.id:
            return Mention(
                given._replace(codings=(Coding(target.identifier[0], tidy(target.identifier[1])),))
            )
        if kind == "service" and target.id:  # R5 lets an order name its definition in place of a code.
            return Mention(given if given.text else given._replace(text=f"{target.type}/{target.id}"))
        return Mention(given._replace(server=target.base), key("Medication", target.id))


def _named(kind: Kind, concept: CodeableConcept, display: str = "") -> Product:
    """Without placeholders. A service keeps one if it has nothing else: it can be ordered, with no dose."""
    given, text = codings(concept), wording(concept) or display
    placeholders = [coding for coding in given if is_placeholder(coding)]
    says_something = not says_nothing(text) and all(fold(text) != fold(c.display) for c in placeholders)
    named = Product(kind, tuple(c for c in given if c not in placeholders), text if says_something else "")
    return Product(kind, given, text) if kind == "service" and named.is_empty else named


def _product(
    fields: tuple[CodeableConcept, tuple[Identifier, ...], CodeableConcept | None, bool, bool],
) -> Product:
    code, identifiers, form, catalogued, modified = fields
    as_codings = CodeableConcept(tuple(Coding(each.system, each.value) for each in identifiers))
    forms = concepts(form) if form else ()
    return _named("medication", code)._replace(
        identifiers=codings(as_codings),
        form=forms[0].label if forms else "",
        catalogued=catalogued,
        modified=modified,
    )


def _medications(contained: Sequence[Raw]) -> dict[str, Raw]:
    return contained_by_reference(contained, "Medication", "Substance")


def completed(medication: Product, given: Product) -> Product:
    """The Medication, under the reference's display if it has no name of its own."""
    if medication.names or not given.text:
        return medication
    return medication._replace(text=given.text, catalogued=False)
