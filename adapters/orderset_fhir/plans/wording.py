"""The sentences of a draft."""

from fhir_orderset.result import Cohort, CommonDosage, Edit, Flag, Line, Marker
from orderset_fhir.plans.elements import plain

SIMULATED = "Simulated data: not for clinical use."
CAUTION = (
    "It reflects past practice, not guidelines, and needs clinical review before use. "
    "Savings are a model's estimate that assumes the best use of the sets."
)
FORMULARY = (
    "What is known of drugs comes from a model-labelled table that no pharmacist has checked, "
    "except where the hospital's own formulary overrides it."
)
_FLAGS: dict[Flag, str] = {
    "high_alert": "high-alert drug",
    "duplicate": "duplicates another line",
    "as_needed_without_reason": "as needed with no reason",
    "infusion_without_rate": "infusion with no rate",
    "no_dosage": "no dosage",
    "unknown_drug": "unknown drug, so not checked for risk",
    "no_name": "no name",
    "habit": "ordered by fewer than three clinicians",
}
_FROM_FORMULARY = {"high_alert", "duplicate", "unknown_drug"}


def name_of(line: Line) -> str:
    return plain(line.display) or plain(line.code) or "Unnamed item"


def default_words(on: bool) -> str:
    return "pre-ticked" if on else "unticked"


def cohort_words(cohort: Cohort) -> str:
    return "all stays" if cohort.name == "all" else plain(cohort.name)


def workload_words(amount: float, cohort: Cohort) -> str:
    unit = cohort.profile if cohort.profile in ("seconds", "clicks") else "units of workload"
    return f"{amount:,.1f}".removesuffix(".0") + f" {unit}"


def dosage_words(line: Line) -> str:
    uses = [f" ({use_words(common).removesuffix('.')})" for common in line.dosages] or [""]
    said = "; or ".join(dosage.words + use for dosage, use in zip(line.offered, uses, strict=False))
    return f"{said}. {open_parts_words(line)}" if said else open_parts_words(line)


def use_words(common: CommonDosage) -> str:
    patients = f"{common.patients:,} patient{'' if common.patients == 1 else 's'}"
    return f"{common.share:.0%} of its orders, for {patients}."


def need_words(line: Line) -> str:
    if line.patients is None:
        return "Needed by too few patients to give a count."
    share = "" if line.share is None else f", {line.share:.0%} of those for whom the set was opened"
    return f"Needed by {line.patients:,} patient{'' if line.patients == 1 else 's'}{share}."


def evidence_words(line: Line, saving: float, cohort: Cohort) -> str:
    verb = "Saves" if saving >= 0 else "Costs"
    return f"{need_words(line)} {verb} {workload_words(abs(saving), cohort)} over the stays studied."


def open_parts_words(line: Line) -> str:
    """What a builder must still decide before a medication line can be ordered."""
    left = f"Left for the reviewer: {', '.join(line.open_parts)}." if line.open_parts else ""
    return f"{line.dosage_note} {left}".strip()


def flag_words(line: Line) -> str:
    flags: list[Flag] = ["high_alert", *line.flags] if line.high_alert else line.flags
    said = ", ".join(_FLAGS[flag] for flag in dict.fromkeys(flags))
    source = f" {FORMULARY}" if _FROM_FORMULARY.intersection(flags) else ""
    return f"{line.held_back_note} {f'Flags: {said}.{source}' if said else ''}".strip()


def cue_words(lines: list[Line], at_least: int) -> str:
    """For a cue that came without its sentence."""
    amount = "any" if at_least == 1 else "all" if at_least == len(lines) else f"at least {at_least}"
    names = "; ".join(map(name_of, lines))
    return f"Open this set when ordering {f'{amount} of: ' if len(lines) > 1 else ''}{names}."


def marker_words(marker: Marker) -> str:
    return (
        f"{plain(marker.concept.label)} ({marker.by}) marks {marker.share:.0%} of its openings, "
        f"against {marker.share_of_all:.0%} of all ordering."
    )


def edit_words(edit: Edit) -> str:
    name, default = name_of(edit.line), default_words(edit.line.on)
    return {"add": f"Add {name}, {default}", "remove": f"Remove {name}", "default": f"Make {name} {default}"}[
        edit.action
    ]


def comment_words(comment: str) -> str:
    return f"Reviewer's comment: {comment}" if plain(comment) else ""
