"""What a server's CapabilityStatement says that it can do."""

from typing import Any, Literal

from orderset_fhir.client.answers import objects

Version = Literal["R4", "R4B", "R5"]

VERSIONS: dict[str, Version] = {"4.0": "R4", "4.3": "R4B", "5.0": "R5"}


class Capabilities:
    def __init__(self, statement: dict[str, Any]) -> None:
        self.release = str(statement.get("fhirVersion", "unknown"))
        self.version = VERSIONS.get(self.release[:3])
        software = next(iter(objects(statement.get("software"))), {})
        self.software = " ".join(str(software[key]) for key in ("name", "version") if key in software)
        self.own_address = str(next(iter(objects(statement.get("implementation"))), {}).get("url", ""))
        self._rest = next((r for r in objects(statement.get("rest")) if r.get("mode") != "client"), {})
        self._types = {str(each.get("type")): each for each in objects(self._rest.get("resource"))}

    def serves(self, kind: str) -> bool:
        """A statement that lists no types says nothing, so everything is worth a try."""
        return not self._types or kind in self._types

    def interactions(self, kind: str) -> list[str]:
        return [str(each.get("code")) for each in objects(self._types.get(kind, {}).get("interaction"))]

    def searches_by(self, kind: str, parameter: str) -> bool:
        places = (self._types.get(kind, {}), self._rest)
        return any(each.get("name") == parameter for at in places for each in objects(at.get("searchParam")))

    def includes(self, kind: str, include: str) -> bool:
        listed = self._types.get(kind, {}).get("searchInclude")
        return isinstance(listed, list) and any(name in listed for name in (include, "*"))

    def exports(self, group: bool) -> bool:
        """Whether `$export` is offered for a Group, or else for the whole system."""
        names = {str(each.get("name")).lstrip("$") for each in objects(self._rest.get("operation"))}
        if not group:
            return "export" in names
        on_group = objects(self._types.get("Group", {}).get("operation"))
        return "group-export" in names or any(str(each.get("name")).endswith("export") for each in on_group)
