"""Figures and terms in a clinician's words, the same in the page and the workbook."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from fhir_orderset.records import Dosage, fold
from fhir_orderset.result import (
    OPEN_END,
    AuditedSet,
    Cohort,
    CommonDosage,
    Cue,
    Edit,
    Input,
    Interval,
    Line,
    Marker,
    Result,
)

MINUS = "\N{MINUS SIGN}"
SPACE = "\N{NO-BREAK SPACE}"

_ESTIMATE = "The saving is a model's estimate, not a measurement. "
_BY_CUE = "It assumes that clinicians open a set exactly when their orders meet its cue, a simple rule."
_AT_BEST_USE = "It assumes the best use of the sets: that clinicians always open the ones that help most."
_PAST_PRACTICE = (
    "The drafts reflect past practice, not guidelines. An order is listed because it was often placed, "
    "not because it is right."
)
SIMULATED = "Simulated data: these are not real patients, and nothing here is for clinical use."

TERMS = {
    "a_la_carte": "Searching for an order (à la carte)",
    "open_set": "Opening a set",
    "confirm_on": "Keeping a pre-ticked line",
    "tick": "Ticking a line",
    "confirm_off": "Reading past an unticked line",
    "untick": "Unticking a line",
    "duplicate": "Removing a duplicate",
}

_REASONS = {
    "outside_intervals": "placed outside the hours studied",
    "outside_window": "from admissions outside the dates studied",
    "fitted_period": "from the period that the sets were fitted to",
    "outside_cohorts": "from stays in none of the cohorts",
    "cohort_too_small": "from cohorts with too few patients",
    "status_draft": "never signed",
    "status_entered_in_error": "entered in error",
    "intent_plan": "only planned",
    "intent_proposal": "only proposed",
    "intent_option": "only offered as an option",
    "intent_directive": "directives, not orders",
    "intent_reflex_order": "added by a rule of the laboratory",
    "intent_filler_order": "the performer's copies of orders",
    "modifier_extension": "marked in a way that could change their meaning",
    "deleted": "since deleted from the record",
    "do_not_perform": "instructions not to do something",
    "reported_not_ordered": "reported, not ordered here",
    "child_order": "repeats made from another order",
    "cycle": "in records that refer to each other in a circle",
    "no_time": "with no time of ordering",
    "date_only": "with a date but no time of day",
    "no_stay_found": "not part of any stay",
    "encounter_not_a_stay": "from visits that are not hospital stays",
    "stay_without_time": "from stays with no time of admission",
    "medication_not_found": "for a medication whose record is missing",
    "filtered_out": "left out by the config's filter",
    "carrier": "carriers of another order",
    "not_an_order": "records of dispensing or giving, not orders",
    "no_item": "that do not say what was ordered",
}


def caveats(result: Result) -> tuple[str, str]:
    by_cue = any(cohort.cued for cohort in result.cohorts)
    return _ESTIMATE + (_BY_CUE if by_cue else _AT_BEST_USE), _PAST_PRACTICE


def outside(read: Input) -> str:
    """The share of the orders that the intervals leave out, if they leave out any."""
    if not (count := read.dropped.get("outside_intervals")):
        return ""
    part = count / (count + read.orders_used)
    return f"{percent(part) if part >= 0.01 else 'Under 1%'} of the orders lie outside the hours studied"


def reason(dropped_as: str) -> str:
    """Why orders were dropped. Any source may bring reasons of its own."""
    return _REASONS.get(dropped_as, dropped_as.replace("_", " "))


def number(value: float, decimals: int = 0) -> str:
    # Adding zero turns a rounded -0.0 into 0.0.
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", MINUS)


def percent(share: float, decimals: int = 0) -> str:
    return f"{number(100 * share, decimals)}%"


def share(value: float) -> str:
    """A saving to about two digits, which is all that its range supports."""
    return percent(value, 0 if abs(value) >= 0.0995 else 1)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def spelt(count: int, noun: str) -> str:
    """For the start of a sentence."""
    words = ("No", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine", "Ten")
    counted = plural(count, noun)
    return counted.replace(str(count), words[count], 1) if count < len(words) else counted


def hour(edge: float) -> str:
    return f"{round(edge, 2) + 0.0:g}".replace("-", MINUS)


def moment(edge: float) -> str:
    if edge == 0:
        return "admission"
    return f"{hour(abs(edge))}{SPACE}h {'before' if edge < 0 else 'after'} admission"


def is_open(edge: float) -> bool:
    return abs(edge) >= OPEN_END


def hours(intervals: Sequence[Interval], chosen: Sequence[int]) -> str:
    """Intervals as spans of hours from admission, with neighbours joined."""
    runs = groupby(enumerate(sorted(chosen)), key=lambda pair: pair[1] - pair[0])
    spans = [[intervals[index] for _, index in run] for _, run in runs]
    return ", ".join(_span(span[0].start, span[-1].end) for span in spans)


def _span(start: float, end: float) -> str:
    if is_open(start):
        return "at any time" if is_open(end) else f"before {hour(end)}{SPACE}h"
    return f"after {hour(start)}{SPACE}h" if is_open(end) else f"{hour(start)} to {hour(end)}{SPACE}h"


def marker(found: Marker) -> str:
    label = found.concept.label
    where = {
        "service": f"under the service {label}",
        "diagnosis": f"with the diagnosis {label}",
        "time": label,
    }
    return (
        f"{percent(found.share)} of its openings are {where[found.by]} "
        f"({plural(found.patients, 'patient')}), against {percent(found.share_of_all)} of all ordering."
    )


def cohort_name(cohort: Cohort) -> str:
    return "All patients" if cohort.by is None and cohort.name == "all" else cohort.name


def dosage_cells(line: Line) -> dict[str, str]:
    """The commonest dosage in columns. One of several instructions stands whole under `Dose`."""
    given = line.dosage or Dosage()
    others = [f"{common.dosage.words} ({_use(common)})" for common in line.dosages[1:]]
    how = (concept.label for concept in (given.route, given.site, given.method) if concept)
    terms = (*(maximum.words for maximum in given.maxima), *(concept.label for concept in given.advice))
    return {
        "Dose": given.words if given.steps else given.dose_words,
        "Route": ", ".join(how),
        "Frequency": "" if given.steps else ", ".join(filter(None, (given.timing_words, *terms))),
        "Other dosages": "\n".join(others),
        "About the dosage": _use(line.dosages[0]).capitalize() if line.dosages else line.dosage_note,
    }


def dosages(line: Line) -> list[tuple[str, str]]:
    """Each dosage to choose from, and its share of the orders unless it has them all."""
    uses = [f"{percent(each.share)} of orders" if each.share < 1 else "" for each in line.dosages] or [""]
    return [(dosage.words, use) for dosage, use in zip(line.offered, uses, strict=False)]


def _use(common: CommonDosage) -> str:
    return f"{percent(common.share)} of orders, {plural(common.patients, 'patient')}"


def detail(line: Line, to_build: bool) -> str:
    """The small print under a line's dosages. A line that is to be built also says what it still lacks."""
    said, lacking = [], line.open_parts
    if to_build and line.why_no_dosage:
        said.append(line.dosage_note)
    elif to_build and lacking:
        said.append(" and ".join(filter(None, [", ".join(lacking[:-1]), lacking[-1]])) + " to be set")
    if line.held_back and line.held_back not in line.flags:
        said.append(line.held_back_note)
    if any(fold(part.label) not in fold(line.display) for part in line.ingredients):
        said.append("contains " + ", ".join(part.label for part in line.ingredients))
    return " · ".join(said)


def namesakes(lines: Sequence[Line]) -> set[str]:
    """Names that several of the lines have, so that only a code tells them apart."""
    return {name for name, count in Counter(line.display for line in lines).items() if count > 1}


def edit(change: Edit) -> str:
    if change.action == "default":
        return "Change to pre-ticked" if change.line.on else "Change to unticked"
    return "Add this line" if change.action == "add" else "Remove this line"


@dataclass(frozen=True)
class Profile:
    """How to speak of a workload."""

    label: str
    noun: str
    unit: str
    meaning: str

    @property
    def units(self) -> str:
        return "seconds" if self.unit == "s" else self.unit


_PROFILES = {
    "seconds": Profile(
        "Seconds", "ordering time", "s", "Time at the screen, from standard times to think, point and type."
    ),
    "clicks": Profile("Clicks", "ordering clicks", "clicks", "One click for each search, opening and tick."),
    "cognitive": Profile(
        "Cognitive", "mental effort", "points", "Mental effort, as rated in a published survey of clinicians."
    ),
}
_OWN_PROFILE = Profile("Your own", "ordering work", "points", "Your hospital's own cost for each action.")


def profile_named(name: str) -> Profile:
    return _PROFILES.get(name, _OWN_PROFILE)


@dataclass(frozen=True)
class Figures:
    """A cohort's numbers as they may be shown: scaled to its stays, and with no small count of people."""

    cohort: Cohort
    min_patients: int

    @property
    def profile(self) -> Profile:
        return profile_named(self.cohort.profile)

    def enough(self, count: int | None) -> bool:
        return count is not None and count >= self.min_patients

    def count(self, count: int | None) -> str:
        return masked(count, self.min_patients)

    def well_used(self, sets: Sequence[AuditedSet]) -> list[AuditedSet]:
        """The current sets that have enough patients to judge them by, the most opened first."""
        used = [each for each in sets if not each.unused and self.enough(each.patients)]
        return sorted(used, key=lambda each: -(each.openings or 0))

    def cue_evidence(self, cue: Cue) -> str:
        if not self.enough(cue.patients) or cue.openings is None or cue.pays is None:
            return f"Met for {self.count(None)} patients."
        return (
            f"Met {plural(cue.openings, 'time')}, for {plural(cue.patients or 0, 'patient')}. "
            f"Opening the set then saves work {percent(cue.pays)} of the time."
        )

    def switch(self, line: Line) -> str:
        """What changing its default would do. A safe default holds back a tick that would save work."""
        return f"{'saves' if line.switch_cost < 0 else 'costs'} {self.a_hundred(abs(line.switch_cost))}"

    @property
    def decisions_cost(self) -> float | None:
        """Counted as the headline is, where the result has it so."""
        cued = self.cohort.cued
        return cued.decisions_cost if cued and self.cohort.opened_by == "cue" else self.cohort.decisions_cost

    def per_stay(self, workload: float) -> float:
        return workload / max(self.cohort.stays, 1)

    def a_stay(self, workload: float) -> str:
        value = self.per_stay(workload)
        return f"{number(value, 0 if abs(value) >= 100 else 1)}{SPACE}{self.profile.unit}"

    @property
    def line_unit(self) -> str:
        """The unit of `per_hundred`. One line saves too little in one stay to be felt."""
        return "min" if self.profile.unit == "s" else self.profile.unit

    def per_hundred(self, workload: float) -> float:
        return 100 * self.per_stay(workload) / (60 if self.line_unit == "min" else 1)

    def a_hundred(self, workload: float) -> str:
        value = self.per_hundred(workload)
        return f"{number(value, 0 if abs(value) >= 100 else 1)}{SPACE}{self.line_unit}"


def masked(count: int | None, min_patients: int) -> str:
    if count is not None and count >= min_patients:
        return f"{count:,}"
    return f"fewer than {min_patients}" if min_patients > 1 else "0"
