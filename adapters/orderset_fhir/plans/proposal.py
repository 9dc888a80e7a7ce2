"""The draft of a new order set."""

from dataclasses import dataclass, replace

from fhir_orderset.result import Line, ProposedSet
from orderset_fhir.plans import wording
from orderset_fhir.plans.actions import comments, evidence, line_action
from orderset_fhir.plans.draft import Draft
from orderset_fhir.plans.draft_stamp import Stamp, digest
from orderset_fhir.plans.elements import Json, extension_url, markdown, pruned
from orderset_fhir.plans.narrative import narrative
from orderset_fhir.plans.releases import Release, fitted, modelled

_HOURS = {"unit": "h", "system": "http://unitsofmeasure.org", "code": "h"}
_HEADER = ("Default", "Order", "Dosage", "Evidence", "Reviewer's comment")


@dataclass(frozen=True)
class Proposal(Draft):
    proposed: ProposedSet

    @property
    def stamp(self) -> Stamp:
        digests = sorted(digest(line.item, 8) for line in self.proposed.lines)
        return replace(super().stamp, items=" ".join(digests))

    def _plan(self, release: Release, name: str) -> Json:
        actions, contained = [], []
        for line in self.proposed.lines:
            action, definitions = line_action(line)
            actions.append(action | evidence(line, line.saving, self.cohort))
            contained += definitions
        paragraphs = [self._origin_words(), self._use_words(), wording.CAUTION]
        comment = wording.comment_words(self.proposed.comment)
        plan = {
            "text": narrative(
                self.title, [*paragraphs, comment], _HEADER, map(self._row, self.proposed.lines)
            ),
            "contained": contained,
            "extension": [_hours_extension(*span) for span in self._spans()],
            "version": "0.1.0",
            "description": markdown(" ".join(paragraphs)),
            "useContext": self._use_contexts(),
            "relatedArtifact": comments(self.proposed.comment),
            "action": actions,
        }
        return modelled(fitted(self._headed(pruned(plan), name), release)[0], release)

    def _spans(self) -> list[tuple[float, float]]:
        """The hours in which the set is mainly used, with neighbouring intervals joined."""
        spans: list[tuple[float, float]] = []
        for index in sorted(self.proposed.used_in or self.proposed.offered_in):
            interval = self.cohort.intervals[index]
            start = spans.pop()[0] if spans and spans[-1][1] == interval.start else interval.start
            spans.append((start, interval.end))
        return spans

    def _use_words(self) -> str:
        hours, patients = wording.hours_words(self._spans()), self.proposed.patients
        saving = wording.workload_words(self.proposed.saving, self.cohort)
        return (f"Mainly used {hours} of the stay, where admission is hour 0. " if hours else "") + (
            f"It would have saved {saving}"
            + (f" in ordering for {patients:,} patients." if patients else ".")
        )

    def _row(self, line: Line) -> tuple[str, ...]:
        return (
            wording.default_words(line.on),
            wording.name_of(line),
            " ".join((wording.dosage_words(line.dosage), wording.open_parts_words(line))),
            wording.evidence_words(line, line.saving, self.cohort),
            line.comment,
        )


def _hours_extension(start: float, end: float) -> Json:
    span = {"low": {"value": start, **_HOURS}, "high": {"value": end, **_HOURS}}
    return {"url": extension_url("hours-since-admission"), "valueRange": span}
