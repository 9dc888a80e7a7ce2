"""A line of a set, proposed or current."""

from typing import Literal

from pydantic import BaseModel

from fhir_orderset.records import Concept, Dosage, Kind, Withheld

Flag = Literal[
    "high_alert",
    "duplicate",
    "as_needed_without_reason",
    "infusion_without_rate",
    "no_dosage",
    "unknown_drug",
    "no_name",
]


class CommonDosage(BaseModel):
    """A dosage that `min_patients` people share, whole."""

    dosage: Dosage
    patients: int
    share: float
    """Of the line's orders."""


class Line(BaseModel):
    """A line of a set, with its evidence."""

    item: str
    code: str
    system: str | None = None
    display: str
    kind: Kind = "medication"
    coded: bool = True
    ingredients: list[Concept] = []
    on: bool
    patients: int | None = None
    """Patients who needed the item when the set was opened for them."""
    share: float | None = None
    """`patients` as a share of the patients for whom the set was opened."""
    share_of_openings: float | None = None
    """The share of the set's openings that needed the item, which is what decides its default."""
    saving: float = 0.0
    """The workload that removing this line alone would add."""
    switch_cost: float = 0.0
    """The workload that changing this line's default alone would add."""
    dosage: Dosage | None = None
    """The commonest dosage, whole. A part that its orders did not state is left for the reviewer."""
    dosages: list[CommonDosage] = []
    """The one to three dosages to choose from, of which `dosage` is the first."""
    why_no_dosage: Withheld | Literal["not_stated", "varied"] | None = None
    """Why a medication has no `dosage`: what holds for most of its orders."""
    routes: list[Concept] = []
    """The routes that its orders mostly use, commonest first, whether or not it has a dosage."""
    may_be_on: bool = True
    """False where a guard rail forbids pre-ticking the item, whatever a reviewer decides."""
    comment: str = ""
    section: str | None = None
    """The heading under which it stands. A set's lines come in the order of their sections."""
    high_alert: bool | None = None
    """None where the formulary does not know the drug."""
    choice: str | None = None
    """The name of its one-choice group: of a set's lines that share one, at most one is ordered."""
    flags: list[Flag] = []

    @property
    def offered(self) -> list[Dosage]:
        """The dosages to choose from, also in a result that was written when a line had only one."""
        return [self.dosage, *(common.dosage for common in self.dosages[1:])] if self.dosage else []

    @property
    def as_needed_without_reason(self) -> bool:
        return any(dosage.as_needed_without_reason for dosage in self.offered)

    @property
    def infusion_without_rate(self) -> bool:
        return self.why_no_dosage == "no_rate" or any(dosage.infusion_without_rate for dosage in self.offered)
