"""What the formulary adds to a line, in words: its flags, its section and its one-choice group."""

from collections import Counter
from collections.abc import Sequence

from fhir_orderset.formulary import in_section_order
from fhir_orderset.result import Flag, Line, Result

LABELS: dict[Flag, str] = {
    "high_alert": "High-alert",
    "unknown_drug": "Unknown drug",
    "duplicate": "Duplicate",
    "as_needed_without_reason": "As needed, no reason",
    "infusion_without_rate": "Infusion, no rate",
    "no_dosage": "No dosage",
    "no_name": "No name",
    "habit": "Under 3 clinicians",
}
SAFE_DEFAULTS = (
    "A high-alert drug is never pre-ticked, nor are two lines that duplicate each other, an unknown drug "
    "that is injected or has no name, a drip with no rate, restraints or a limit on treatment. "
    "You may overrule that for any line by ticking it."
)
HABIT = "Fewer than three clinicians placed these orders, so this set may be a habit and not your practice."

_KINDS = {"medication": "Medications", "service": "Tests, care and other orders"}


def of(line: Line) -> list[Flag]:
    return [flag for flag in LABELS if flag in line.flags or (flag == "high_alert" and line.high_alert)]


def counted(lines: Sequence[Line]) -> str:
    counts = Counter(flag for line in lines for flag in of(line))
    return "; ".join(f"{label.lower()}: {counts[flag]}" for flag, label in LABELS.items() if counts[flag])


def were_sought(result: Result) -> bool:
    """False for a result that was written before there was a formulary."""
    return any(
        any(line.section for one in cohort.sets for line in one.lines)
        or any(line.section for one in cohort.current.sets for line in one.lines)
        for cohort in result.cohorts
    )


def sections(lines: Sequence[Line]) -> dict[str, list[Line]]:
    """In their customary order, or else by kind. The lines of one choice stand together."""
    if any(line.section for line in lines):
        ordered = in_section_order(lines, lambda line: line.section)
    else:
        ordered = sorted(lines, key=lambda line: (line.kind != "medication", not line.on))
    found: dict[str, list[Line]] = {}
    for line in ordered:
        before = found.setdefault(line.section or _KINDS[line.kind], [])
        fellows = [
            place for place, other in enumerate(before, 1) if line.choice and other.choice == line.choice
        ]
        before.insert(max(fellows, default=len(before)), line)
    return found
