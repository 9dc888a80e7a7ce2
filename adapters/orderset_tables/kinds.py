"""Whether an order is for a medication or a service, and telling the user how that was decided."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from fhir_orderset.records import Kind, fold
from fhir_orderset.toolkit import log
from orderset_tables.cells import clean, identifier, label
from orderset_tables.coded import Coded, combined
from orderset_tables.files import stem
from orderset_tables.frame import Frame

MOST_TYPES_NAMED = 30

_MEDICATION = re.compile(r"\b(meds?\b|medica(?!l)|medicin|medik|drug|pharm|rx\b|prescri|infusion|iv\b)", re.I)
_NO_MEDICATION = re.compile(
    r"\b(non|levels?|screen|consults?|monitoring|access|tests?|nuc(lear)?|nicht)\b", re.I
)
_SERVICE = re.compile(
    r"\b(labs?\b|labor|proc(s?\b|edure)|servic|imag|radiol|rad\b|nurs|diet|nutri|consult|referr|suppl(y|ies)"
    r"|micro|patholog|blood|cardiol|ecg|ekg|respir|activity|therap|tests?\b|care\b|admi(t|ss)|discharge)",
    re.I,
)


class Typed(NamedTuple):
    kind: Kind
    evidence: Literal["stated", "guessed", "none"]
    family: str = ""
    """What tells catalogues apart: the value of `type`, or else the table."""

    @property
    def sure(self) -> bool:
        return self.evidence == "stated"


def named_kind(text: str, types: Mapping[str, Kind]) -> Kind | None:
    """The kind that the config gives a type, or that its words name."""
    if given := next((kind for name, kind in types.items() if fold(name) == fold(text)), None):
        return given
    words = re.sub(r"[\W_\d]+", " ", text)
    if _MEDICATION.search(words):
        return "service" if _NO_MEDICATION.search(words) else "medication"
    return "service" if _SERVICE.search(words) else None


def kinds_of(frame: Frame, types: Mapping[str, Kind], by_name: bool) -> Coded[Typed]:
    """With `by_name`, the name of the file speaks where its rows do not."""
    types, table = {**types, **frame.table.types}, re.sub(r"\d", "", stem(frame.source))
    default = frame.table.type or (named_kind(table, {}) if by_name else None)
    untyped = table if by_name and "type" not in frame else ""
    values = frame["type"].map(identifier)
    known = {value: named_kind(value, types) for value in values.values if value}
    if None in known.values():
        dosed = values.tally(frame.keep & frame["dose"].flag(label))
        # Many orders of drugs lack a dose, and hardly any other order has one.
        often_dosed = {value for value, rows in values.tally(frame.keep).items() if 4 * dosed[value] >= rows}
    else:
        often_dosed = set()

    def typed(cells: tuple[str, ...]) -> Typed:
        value, as_medication, as_service = cells
        if frame.table.type:
            return Typed(frame.table.type, "stated", fold(value) or table)
        if kind := known.get(value):
            return Typed(kind, "stated", fold(value))
        if as_medication or as_service:
            return Typed("medication" if as_medication else "service", "stated", fold(value))
        if value:
            return Typed("medication" if value in often_dosed else "service", "guessed", fold(value))
        return Typed(default, "stated", table) if default else Typed("medication", "none", untyped)

    filled = [frame[column].map(clean).flag(bool) for column in ("medication_code", "service_code")]
    return combined(values, *(Coded(["", "yes"], mask.view(np.uint8)) for mask in filled)).map(typed)


class TypeReport:
    """How each value of `type` was read. A value is named only if enough patients have it."""

    def __init__(self, min_patients: int) -> None:
        self._min_patients = min_patients
        self._patients: defaultdict[tuple[str, Typed], set[int]] = defaultdict(set)

    def add(self, frame: Frame, kinds: Coded[Typed], patient: Coded[int]) -> None:
        if "type" in frame and not frame.table.type:
            for value, typed, person in combined(frame["type"].map(identifier), kinds, patient).tally(
                frame.keep
            ):
                if value:
                    self._patients[value, typed].add(person)

    def tell(self, notes: list[str]) -> None:
        if all(fold(value) == typed.kind for value, typed in self._patients):
            return
        parts = []
        for kind in ("medication", "service"):
            patients = {
                value: len(found) for (value, typed), found in self._patients.items() if typed.kind == kind
            }
            common = sorted(value for value, count in patients.items() if count >= self._min_patients)
            shown = [f'"{value[:40]}"' for value in common[:MOST_TYPES_NAMED]]
            rare = len(patients) - len(shown)
            if shown := shown + [f"{rare:,} not named here"] * bool(rare):
                parts.append(f"as a {kind}: {', '.join(shown)}")
        sentence = (
            f"The values of type were read {'; '.join(parts)}. Correct any under [types] in the config."
        )
        if all(typed.sure for _, typed in self._patients):
            log.info("%s", sentence)
        else:
            notes.append(sentence)
