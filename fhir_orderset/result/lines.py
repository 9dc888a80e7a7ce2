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
    "habit",
]


HeldBack = Literal["high_alert", "duplicate", "unknown_drug", "drip", "own_decision"]

_HELD_BACK: dict[HeldBack, str] = {
    "high_alert": "it is high-alert",
    "duplicate": "it would double a line that is pre-ticked",
    "unknown_drug": "it is an unknown drug that is injected or has no name",
    "drip": "it is a drip whose rate is set for each patient",
    "own_decision": "it must be decided for each patient",
}

NoDosage = Withheld | Literal["not_stated"]

_WHY_NO_DOSAGE: dict[NoDosage, str] = {
    "not_stated": "its orders mostly state none",
    "varied": "no dosage is common enough among its orders",
    "unclear_amount": "its orders' amounts could be misread",
    "unclear_timing": "its orders' timing could be misread",
    "unclear_route": "its orders name two different routes",
    "free_text": "its orders say it in free text",
    "set_elsewhere": "its orders point to a scale, protocol or other instructions",
    "calculated": "its orders give only a dose worked out for one patient",
    "carrier": "its orders give the carrier's volume, not the drug's dose",
    "mixture": "its orders confuse the drug's amount with the carrier's",
    "no_rate": "it is an infusion, and its orders give no rate",
    "unsupported": "its orders have a part that a draft cannot hold",
}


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
    why_no_dosage: NoDosage | None = None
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
    held_back: HeldBack | None = None
    """The safe default that keeps it off, where pre-ticking it would save work."""

    @property
    def held_back_note(self) -> str:
        if self.held_back == "high_alert" and not self.high_alert:
            return "Not pre-ticked, since it is also ordered by a route that makes it high-alert."
        return f"Not pre-ticked, since {_HELD_BACK[self.held_back]}." if self.held_back else ""

    @property
    def offered(self) -> list[Dosage]:
        """The dosages to choose from, also in a result that was written when a line had only one."""
        return [self.dosage, *(common.dosage for common in self.dosages[1:])] if self.dosage else []

    @property
    def open_parts(self) -> list[str]:
        """Which of dose, route and frequency a builder must still decide. An infusion has no frequency."""
        steps = [step for dosage in self.offered for step in dosage.instructions] or [Dosage()]
        lacking = {
            "dose": any(not (step.dose or step.rate) for step in steps),
            "route": any(not step.route for step in steps),
            "frequency": any(not (step.frequency or step.rate) for step in steps),
        }
        return [part for part, lacks in lacking.items() if lacks and self.kind == "medication"]

    @property
    def dosage_note(self) -> str:
        """Why it has no dosage, and the routes by which it is given, as sentences."""
        why = f"No dosage: {_WHY_NO_DOSAGE[self.why_no_dosage]}." if self.why_no_dosage else ""
        routes = "; ".join(route.label for route in self.routes)
        return f"{why} Usual route: {routes}.".strip() if routes and not self.dosage else why

    @property
    def no_dosage(self) -> bool:
        """Whether it is a medication with no dose or rate: a route alone is no dosage."""
        doses = (step.dose or step.rate for dosage in self.offered for step in dosage.instructions)
        return self.kind == "medication" and not any(doses)

    @property
    def as_needed_without_reason(self) -> bool:
        return any(dosage.as_needed_without_reason for dosage in self.offered)

    @property
    def infusion_without_rate(self) -> bool:
        return self.why_no_dosage == "no_rate" or any(dosage.infusion_without_rate for dosage in self.offered)
