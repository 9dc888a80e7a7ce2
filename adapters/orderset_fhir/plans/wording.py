"""The sentences of a draft."""

from fhir_orderset.records import Dosage
from fhir_orderset.result import Cohort, Edit, Line
from orderset_fhir.plans.elements import plain

SIMULATED = "Simulated data: not for clinical use."
CAUTION = (
    "It reflects past practice, not guidelines, and needs clinical review before use. "
    "Savings are a model's estimate that assumes the best use of the sets."
)


def name_of(line: Line) -> str:
    return plain(line.display) or plain(line.code) or "Unnamed item"


def default_words(on: bool) -> str:
    return "pre-ticked" if on else "unticked"


def cohort_words(cohort: Cohort) -> str:
    return "all stays" if cohort.name == "all" else plain(cohort.name)


def hours_words(spans: list[tuple[float, float]]) -> str:
    return " and ".join(f"from hour {start:g} to hour {end:g}" for start, end in spans)


def workload_words(amount: float, cohort: Cohort) -> str:
    unit = cohort.profile if cohort.profile in ("seconds", "clicks") else "units of workload"
    return f"{amount:,.1f}".removesuffix(".0") + f" {unit}"


def dosage_words(dosage: Dosage | None) -> str:
    if dosage is None:
        return ""
    parts = (dosage.dose, dosage.route and dosage.route.label, dosage.frequency and dosage.frequency.label)
    return ", ".join(filter(None, (plain(part or "") for part in parts)))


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
    dosage = line.dosage or Dosage()
    missing = [part for part in ("dose", "route", "frequency") if not getattr(dosage, part)]
    return f"Left for the reviewer: {', '.join(missing)}." if missing and line.kind == "medication" else ""


def edit_words(edit: Edit) -> str:
    name, default = name_of(edit.line), default_words(edit.line.on)
    return {"add": f"Add {name}, {default}", "remove": f"Remove {name}", "default": f"Make {name} {default}"}[
        edit.action
    ]


def comment_words(comment: str) -> str:
    return f"Reviewer's comment: {comment}" if plain(comment) else ""
