"""The SMART scopes to ask for. They go type by type, since Cerner refuses wildcards."""

import re
from collections.abc import Collection, Mapping
from typing import Any

SYSTEM_SCOPE = re.compile(r"system/(\*|[A-Za-z]+)\.(read|write|\*|c?r?u?d?s?)")
ESSENTIAL = ("Encounter", "MedicationRequest", "ServiceRequest", "Medication", "Group")


def scope_requests(
    discovery: Mapping[str, Any], reads: Collection[str], writes: Collection[str]
) -> list[str]:
    """Values of `scope`, each to be tried if the one before is refused."""
    listed = discovery.get("scopes_supported")
    offered = _parsed(" ".join(map(str, listed))) if isinstance(listed, list) else []
    second = "permission-v2" in str(discovery.get("capabilities"))
    spellings = {rights in ("read", "write") for _, rights in offered if rights != "*"}
    if len(spellings) == 1:
        second = not spellings.pop()

    def spelt(kinds: Collection[str]) -> str:
        scopes = [
            f"{kind}.{right}" for kind in writes for right in (["crus"] if second else ["read", "write"])
        ]
        scopes += [f"{kind}.{'rs' if second else 'read'}" for kind in kinds if kind not in writes]
        return " ".join(f"system/{scope}" for scope in scopes)

    if writes:
        return list(dict.fromkeys([spelt(reads), spelt(())]))
    named = {kind for kind, _ in offered}
    if named == {"*"}:
        return [spelt(["*"]), spelt(reads)]
    # A list that lacks the essentials is one of examples.
    if "*" not in named and named & set(ESSENTIAL):
        reads = [kind for kind in reads if kind in named]
    choices = (reads, [kind for kind in reads if kind in ESSENTIAL], ["*"])
    return list(dict.fromkeys(spelt(kinds) for kinds in choices if kinds))


def readable(granted: str | None, kind: str) -> bool:
    """False only where the granted scopes name types to read, and not this one."""
    kinds = {name for name, _ in _parsed(granted or "")}
    return not kinds or not kinds.isdisjoint((kind, "*"))


def _parsed(scopes: str) -> list[tuple[str, str]]:
    found = (SYSTEM_SCOPE.fullmatch(scope.partition("?")[0]) for scope in scopes.split())
    return [(scope[1], scope[2]) for scope in found if scope]
