"""The draft of a new order set."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

from fhir_orderset.result import Line, ProposedSet
from orderset_fhir.plans import wording
from orderset_fhir.plans.actions import comments, evidence, line_action
from orderset_fhir.plans.cue import cue_extension, cued
from orderset_fhir.plans.draft import Draft
from orderset_fhir.plans.draft_stamp import Stamp, digest
from orderset_fhir.plans.elements import Json, markdown, plain, pruned
from orderset_fhir.plans.groups import grouped
from orderset_fhir.plans.hours import Span, hours_words, spans
from orderset_fhir.plans.narrative import narrative
from orderset_fhir.plans.releases import Release, fitted, modelled

_HEADER = ("Default", "Order", "Dosage", "Evidence", "Reviewer's comment")


@dataclass(frozen=True)
class Proposal(Draft):
    proposed: ProposedSet

    @property
    def stamp(self) -> Stamp:
        digests = sorted(digest(line.item, 8) for line in self.proposed.lines)
        return replace(super().stamp, items=" ".join(digests))

    def _plan(self, release: Release, name: str) -> Json:
        proposed, cue = self.proposed, self._cue
        lines, contained = [], []
        for line in proposed.lines:
            action, definitions = line_action(line, release=release)
            lines.append((line, action | evidence(line, line.saving, self.cohort)))
            contained += definitions
        actions = grouped(lines)
        extensions = [span.extension("hours-since-admission") for span in self._used]
        extensions += [span.extension("offered-hours") for span in self._offered]
        if cue:
            actions = [cued(actions, *cue, self._cue_words(), release)]
            extensions.append(cue_extension(*cue))
        paragraphs = [self._origin_words(), self._use_words(), wording.CAUTION]
        markers = " ".join(map(wording.marker_words, proposed.markers))
        notes = [self._cue_words(), *paragraphs, markers, wording.comment_words(proposed.comment)]
        plan = {
            "text": narrative(self.title, notes, _HEADER, self._rows()),
            "contained": contained,
            "extension": extensions,
            "version": "0.1.0",
            "description": markdown(" ".join(paragraphs)),
            "useContext": self._use_contexts(proposed.markers),
            "usage": markdown(self._cue_words()) if release == "R5" else self._cue_words(),
            "relatedArtifact": comments(proposed.comment),
            "action": actions,
        }
        return modelled(fitted(self._headed(pruned(plan), name), release)[0], release)

    @cached_property
    def _cue(self) -> tuple[list[Line], int] | None:
        """The cue's lines, and how many of them it takes. None where a line of it is not in the set."""
        cue, lines = self.proposed.cue, {line.item: line for line in self.proposed.lines}
        if not (cue and cue.items and lines.keys() >= set(cue.items)):
            return None
        return [lines[item] for item in cue.items], cue.at_least

    @property
    def _used(self) -> list[Span]:
        return spans(self.cohort.intervals, self.proposed.used_in or self.proposed.offered_in)

    @property
    def _offered(self) -> list[Span]:
        """Empty where the set is offered in every interval."""
        is_always = len(set(self.proposed.offered_in)) == len(self.cohort.intervals)
        return [] if is_always else spans(self.cohort.intervals, self.proposed.offered_in)

    def _cue_words(self) -> str:
        if not (self._cue and self.proposed.cue):
            return ""
        return plain(self.proposed.cue.sentence) or wording.cue_words(*self._cue)

    def _use_words(self) -> str:
        hours = (("Offered only", self._offered), ("Mainly used", self._used))
        when = "".join(f"{verb} {hours_words(some)} of the stay. " for verb, some in hours if some)
        patients, saving = self.proposed.patients, wording.workload_words(self.proposed.saving, self.cohort)
        return (f"{when.removesuffix('. ')}, where admission is hour 0. " if when else "") + (
            f"It would have saved {saving}"
            + (f" in ordering for {patients:,} patients." if patients else ".")
        )

    def _rows(self) -> Iterator[tuple[str, ...]]:
        """A row of one cell is a section's heading."""
        for section, lines in groupby(self.proposed.lines, lambda line: line.section):
            if section:
                yield (section,)
            for line in lines:
                yield (
                    wording.default_words(line.on),
                    wording.name_of(line) + (f" (one choice of: {line.choice})" if line.choice else ""),
                    wording.dosage_words(line),
                    f"{wording.evidence_words(line, line.saving, self.cohort)} {wording.flag_words(line)}",
                    line.comment,
                )
