"""What a reference points at, whatever form it takes."""

from collections.abc import Iterable
from functools import lru_cache
from urllib.parse import unquote

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest

from orderset_fhir.mapping.elements import Identifier, Reference

ORDER_TYPES = ("MedicationRequest", "ServiceRequest")
GROUP_TYPES = ("RequestGroup", "RequestOrchestration")

NO_KEY = 0
"""The key of a resource that has no id."""


class Link(Struct, frozen=True, gc=False):
    """The target of a reference. Any part may be empty."""

    type: str = ""
    id: str = ""
    identifier: tuple[str, str] | tuple[()] = ()
    base: str = ""
    """The server that an absolute reference names, as `server_of` gives it."""

    def __bool__(self) -> bool:
        return bool(self.id or self.identifier)


NO_LINK = Link()


class Context(Struct, frozen=True, gc=False):
    patient: Link
    encounter: Link


def link(reference: Reference | None) -> Link:
    """Reads relative, absolute, versioned, `urn:` and conditional references. `#id` gives no link."""
    if reference is None:
        return NO_LINK
    text = reference.reference.strip()
    identifier = identity(reference.identifier) if reference.identifier else ()
    if not text or text[0] == "#":
        return Link("", "", identifier)
    if "?identifier=" in text:
        path, _, token = text.partition("?identifier=")
        system, _, value = unquote(token).rpartition("|")
        return Link(path.rpartition("/")[2], "", (system, value))
    if text.startswith("urn:"):
        return Link("", text.rpartition(":")[2], identifier)
    path, _, id_ = text.partition("/_history/")[0].rpartition("/")
    base, _, resource_type = path.rpartition("/")
    return Link(resource_type, id_, identifier, base and server_of(base))


@lru_cache(256)
def server_of(base: str) -> str:
    """A base URL without what two spellings of it may differ in. Empty if it is no absolute URL."""
    host, _, path = base.partition("://")[2].partition("/")
    return f"{host.lower().removesuffix(':443').removesuffix(':80')}/{path}".rstrip("/")


def identity(identifier: Identifier) -> tuple[str, str] | tuple[()]:
    value = identifier.value.strip()
    return (identifier.system.strip(), value) if value else ()


def key(resource_type: str, id_: str) -> int:
    """A type and an id in 64 bits, the same in every process: a year's ids would not fit in memory.

    Among five million ids, the chance that any two share a key is below one in a million.
    """
    if not id_:
        return NO_KEY
    return xxh3_64_intdigest(id_.encode()) ^ _salt(resource_type)


def keys(resource_type: str, ids: Iterable[str]) -> NDArray[np.uint64]:
    """`key` for many ids of one type."""
    hashes = np.fromiter(map(xxh3_64_intdigest, map(str.encode, ids)), np.uint64)
    salted = hashes ^ np.uint64(_salt(resource_type))
    salted[hashes == np.uint64(xxh3_64_intdigest(b""))] = NO_KEY
    return salted


@lru_cache(256)
def _salt(resource_type: str) -> int:
    """R5 renamed the group, and both names key alike."""
    return xxh3_64_intdigest((GROUP_TYPES[0] if resource_type in GROUP_TYPES else resource_type).encode())


def find(known: NDArray[np.uint64], wanted: NDArray[np.uint64]) -> NDArray[np.int64]:
    """For each wanted key, its first position among the known keys, or -1."""
    if not (len(wanted) and len(known)):
        return np.full(len(wanted), -1, np.int64)
    # Keys are hashes, so their low bits rule most of the absent ones out at the cost of one look-up.
    bits = np.uint64((16 << min(len(known).bit_length(), 21)) - 1)
    taken = np.zeros(int(bits) + 1, np.bool_)
    taken[(known & bits).view(np.int64)] = True
    asked = np.flatnonzero(taken[(wanted & bits).view(np.int64)])
    # Asking in rising order keeps the search within the processor's cache.
    asked = asked[np.argsort(wanted[asked])]
    order = np.argsort(known, kind="stable")
    nearest = order[np.searchsorted(known[order], wanted[asked]).clip(max=len(known) - 1)]
    found = np.full(len(wanted), -1, np.int64)
    found[asked] = np.where(known[nearest] == wanted[asked], nearest, -1)
    return found
