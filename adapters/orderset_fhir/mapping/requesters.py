"""Who placed an order, and Practitioners and their roles, one at a time. No name is kept."""

from collections.abc import Mapping

from msgspec import UNSET, Raw, Struct, UnsetType
from xxhash import xxh3_64_hexdigest

from fhir_orderset.records import Concept, fold
from orderset_fhir.mapping.concepts import concepts
from orderset_fhir.mapping.elements import CodeableConcept, Element, Identifier, Reference, decoder
from orderset_fhir.mapping.products import contained_by_reference
from orderset_fhir.mapping.references import identity, link

PRACTITIONER, ROLE = "Practitioner", "PractitionerRole"


class Party(Struct, frozen=True, gc=False):
    """A Practitioner or a PractitionerRole, or as much of one as a reference tells."""

    type: str = ""
    id: str = ""
    identifiers: tuple[tuple[str, ...], ...] = ()
    digest: str = ""
    """Of the name. It tells people apart where nothing else does."""
    role: Concept | None = None
    holder: "Party | None" = None
    """The Practitioner of a role."""
    active: bool = True


class _Name(Element, frozen=True):
    text: str = ""
    family: str = ""
    given: tuple[str | None, ...] = ()


class _Resource(Element, frozen=True):
    resource_type: str = ""
    contained: tuple[Raw, ...] = ()
    identifier: tuple[Identifier, ...] = ()
    active: bool = True
    name: tuple[_Name, ...] = ()
    practitioner: Reference | None = None
    code: tuple[CodeableConcept, ...] = ()
    specialty: tuple[CodeableConcept, ...] = ()


class RequesterFields(Element, frozen=True, array_like=True):
    requester: Reference | None
    contained: tuple[Raw, ...] | UnsetType | None = UNSET


_resource = decoder(_Resource)


def requester(fields: RequesterFields) -> Party | None:
    return _referred(fields.requester, contained_by_reference(fields.contained or (), PRACTITIONER, ROLE))


def read_party(id_: str, text: Raw, beside: Mapping[str, Raw]) -> Party:
    found = _resource(text)
    identifiers = tuple(filter(None, map(identity, found.identifier)))
    if found.resource_type == PRACTITIONER:
        names = (name.text or " ".join(filter(None, (*name.given, name.family))) for name in found.name)
        return Party(PRACTITIONER, id_, identifiers, _digest(next(names, "")))
    role = next((concept for each in found.code + found.specialty for concept in concepts(each)), None)
    people = contained_by_reference([*beside.values(), *found.contained], PRACTITIONER)
    return Party(ROLE, id_, identifiers, "", role, _referred(found.practitioner, people), found.active)


def _referred(reference: Reference | None, contained: Mapping[str, Raw]) -> Party | None:
    if reference is None:
        return None
    if reference.reference.startswith("#"):
        text = contained.get(reference.reference)
        return read_party("", text, contained) if text else None
    target = link(reference)
    kind = target.type or reference.type.rpartition("/")[2]
    if kind not in (PRACTITIONER, ROLE, ""):
        return None
    return Party(
        kind, target.id, (target.identifier,) if target.identifier else (), _digest(reference.display)
    )


def _digest(name: str) -> str:
    return xxh3_64_hexdigest(fold(name).encode()) if name.strip() else ""
