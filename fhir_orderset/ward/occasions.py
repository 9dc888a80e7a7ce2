"""The occasions on which orders are placed together, and the current sets that serve them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from fhir_orderset.ward.catalogue import Catalogue, packaged
from fhir_orderset.ward.census import Pathway
from fhir_orderset.ward.records import WardLine, WardSet

# Under the seconds profile a line pays from a chance of 0.26, and is better on from 0.5.
LISTED_FROM = 0.3
ON_FROM = 0.5

# Each stage of a numbered pathway: its name, hours, and the most items that it draws on.
STAGES = (
    ("work-up", (-4.3, -2.1), 14),
    ("admission", (0.05, 0.85), 28),
    ("treatment", (2.1, 4.9), 18),
    ("review", (5.1, 9.9), 14),
    ("next day", (15.1, 23.9), 16),
)
# What any child may need on admission, whatever the pathway.
ROUTINE = ("vital-signs", "weight", "early-warning", "activity", "regular-diet", "acetaminophen", "iv-access")


@dataclass(frozen=True)
class Occasion:
    """One entry of asthma.toml, which explains the fields. Items go by their codes."""

    who: str
    hours: Sequence[Sequence[float]]
    needs: dict[str, float]
    share: float = 1.0
    before_discharge: bool = False
    one_of: dict[str, float] = field(default_factory=dict)
    dosages: dict[str, str] = field(default_factory=dict)
    order_set: str = ""
    required: str = ""
    advice: str = ""
    fault: dict[Literal["remove", "add", "default"], str] = field(default_factory=dict)

    @property
    def chances(self) -> dict[str, float]:
        return self.needs | self.one_of

    def dosage(self, code: str, catalogue: Catalogue) -> int:
        if code in self.dosages:
            return catalogue.dosage(self.dosages[code])
        return catalogue.usual[catalogue.index[code]]

    def current_set(self, catalogue: Catalogue) -> WardSet:
        defaults = {code: chance >= ON_FROM for code, chance in self.chances.items() if chance >= LISTED_FROM}
        for mend, code in self.fault.items():
            if mend == "add":
                del defaults[code]
            else:
                defaults[code] = not defaults.get(code)
        lines = (
            WardLine(
                item=catalogue.index[code],
                section=catalogue.sections[catalogue.index[code]],
                on=on,
                required=code == self.required,
                one_of=code in self.one_of,
                dosage=self.dosage(code, catalogue),
            )
            for code, on in defaults.items()
        )
        return WardSet(self.order_set, tuple(lines), self.advice)


def asthma_occasions() -> list[Occasion]:
    return [Occasion(**entry) for entry in packaged("asthma.toml")["occasions"]]


def pathway_occasions(
    pathways: Sequence[Pathway], sets: int, catalogue: Catalogue, random: np.random.Generator
) -> list[Occasion]:
    """Random occasions for each pathway. `sets` of them have a current set, the admissions first."""
    codes = [item.code for item in catalogue.items if item.code not in ROUTINE]
    # Pathways overlap in the items early in the catalogue, and have the later ones to themselves.
    weights = 1 / (np.arange(len(codes)) + 50)
    occasions: list[Occasion] = []
    for stage, hours, most in sorted(STAGES, key=lambda stage: -stage[2]):
        for pathway in pathways:
            drawn = random.choice(codes, random.integers(most // 2, most + 1), False, weights / weights.sum())
            chosen = [*drawn.tolist(), *(ROUTINE if stage == "admission" else ())]
            needs = dict(zip(chosen, random.beta(1.6, 0.8, len(chosen)).tolist(), strict=True))
            title = f"{pathway.name}: {stage}" if len(occasions) < sets else ""
            share = 1.0 if stage == "admission" else 0.85
            occasions.append(Occasion(pathway.name, [hours], needs, share, order_set=title))
    return occasions
