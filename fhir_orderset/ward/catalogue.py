"""The items that can be ordered, and their dosages."""

import tomllib
from importlib.resources import files
from typing import Any

from fhir_orderset.records import ABSENT, Concept, Dosage, Item
from fhir_orderset.ward.records import SYSTEM

MEDICATIONS = "Medications"

_FILLER_DOSAGES = (
    "5 mg/kg, oral, twice daily",
    "10 mg/kg, intravenous, every 8 hours",
    "1 mg/kg, oral, daily",
    "0.1 mg/kg, intravenous, every 4 hours as needed",
    "25 mg/kg, intravenous, every 6 hours",
)


def packaged(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(name).read_text("utf-8"))


class Catalogue:
    """The named items of catalogue.toml, then numbered ones up to `size`."""

    def __init__(self, size: int) -> None:
        self.items: list[Item] = []
        self.sections: list[str] = []
        self.usual: list[int] = []
        """Each item's usual dosage, or `ABSENT`."""
        self.unusual: list[int] = []
        self.index: dict[str, int] = {}
        self._dosages: dict[Dosage, int] = {}
        for section, entries in packaged("catalogue.toml").items():
            for code, entry in entries.items():
                self._add(section, code, *([entry] if isinstance(entry, str) else entry))
        for number in range(len(self.items), size):
            if number % 2:
                self._add("Tests", f"test-{number}", f"Simulated test {number}")
            else:
                dosages = (_FILLER_DOSAGES[(number + shift) % len(_FILLER_DOSAGES)] for shift in (0, 1))
                self._add(MEDICATIONS, f"drug-{number}", f"Simulated drug {number}", *dosages)

    @property
    def dosages(self) -> list[Dosage]:
        return list(self._dosages)

    def dosage(self, text: str) -> int:
        """The number of a dosage that is written as `dose, route, frequency`."""
        dose, route, frequency = text.split(", ")
        return self._dosages.setdefault(Dosage(dose, Concept(route), Concept(frequency)), len(self._dosages))

    def _add(self, section: str, code: str, name: str, *dosages: str) -> None:
        self.index[code] = len(self.items)
        self.items.append(Item(code, SYSTEM, name, "medication" if section == MEDICATIONS else "service"))
        self.sections.append(section)
        self.usual.append(self.dosage(dosages[0]) if dosages else ABSENT)
        self.unusual.append(self.dosage(dosages[-1]) if dosages else ABSENT)
