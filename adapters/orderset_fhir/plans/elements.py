"""Elements of FHIR JSON: read without trusting their shape, and written as FHIR's types allow."""

import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

Json = dict[str, Any]

NAMESPACE = "https://fhir-orderset.invalid"
"""The start of our extension URLs. They only name things, so the domain is one that never resolves."""

_UNWRITABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]")


def objects(node: Json, key: str) -> list[Json]:
    """The objects under a key, whether it holds one or a list: releases differ on which."""
    value = node.get(key)
    if isinstance(value, list):
        return [each for each in value if isinstance(each, dict)]
    return [value] if isinstance(value, dict) else []


def child(node: Json, key: str) -> Json:
    return next(iter(objects(node, key)), {})


def string(node: Json, *keys: str) -> str:
    """The first of the keys that holds text. Some exports write codes and versions as numbers."""
    for key in keys:
        value = node.get(key)
        if isinstance(value, str | int | float) and (text := str(value).strip()):
            return text
    return ""


def descendants(node: Any) -> Iterator[Json]:
    """Every object in a piece of JSON, itself included."""
    if isinstance(node, dict):
        yield node
        node = list(node.values())
    if isinstance(node, list):
        for each in node:
            yield from descendants(each)


def put(node: Json, key: str, values: list[Any]) -> None:
    """Set a list, or remove it: FHIR has no empty ones."""
    if values:
        node[key] = values
    else:
        node.pop(key, None)


def pruned(value: Any) -> Any:
    """JSON without the nulls and the empty strings, lists and objects that FHIR forbids."""
    if isinstance(value, dict):
        return {key: kept for key, each in value.items() if (kept := pruned(each)) not in (None, "", [], {})}
    if isinstance(value, list):
        return [kept for each in value if (kept := pruned(each)) not in (None, "", [], {})]
    return value


def plain(text: str) -> str:
    """Text that is valid as a FHIR code, as a string and in XHTML, and that no server will trim."""
    return " ".join(_UNWRITABLE.sub(" ", text).split())


def verbatim(text: str) -> str:
    """Plain text from which `unquote` gives back every character."""
    if plain(text) == text:
        return text.replace("%", "%25")
    return quote(text, safe="/:|", errors="replace")


def markdown(text: str) -> str:
    """Text that stays text in a markdown element."""
    return re.sub(r"[\\`*_\[\]<>&]", r"\\\g<0>", plain(text))


def extension_url(name: str) -> str:
    return f"{NAMESPACE}/StructureDefinition/{name}"


def extension(name: str, parts: dict[str, str | int | float | None]) -> Json:
    """One of our extensions, without the parts that are None or empty."""
    types = {str: "valueString", int: "valueInteger", float: "valueDecimal"}
    return {
        "url": extension_url(name),
        "extension": [{"url": key, types[type(value)]: value} for key, value in pruned(parts).items()],
    }


def parts_of(node: Json, name: str) -> dict[str, str]:
    """The parts of one of our extensions, as text. Empty where the node has none."""
    for each in objects(node, "extension"):
        if each.get("url") == extension_url(name):
            parts = objects(each, "extension")
            return {string(part, "url"): string(part, "valueString", "valueInteger") for part in parts}
    return {}


def other_extensions(node: Json, name: str) -> list[Json]:
    return [each for each in objects(node, "extension") if each.get("url") != extension_url(name)]
