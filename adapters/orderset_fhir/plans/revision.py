"""The draft of a new version of a current order set."""

import json
from dataclasses import dataclass, replace
from functools import cached_property

from fhir_orderset.records import CurrentLine
from fhir_orderset.result import AuditedSet, Edit, RevisedSet
from fhir_orderset.toolkit import log
from orderset_fhir.plans import wording
from orderset_fhir.plans.actions import comments, evidence, line_action
from orderset_fhir.plans.definition_index import DefinitionIndex, canonical_of
from orderset_fhir.plans.draft import Draft
from orderset_fhir.plans.draft_stamp import Stamp, digest
from orderset_fhir.plans.editor import Editor
from orderset_fhir.plans.elements import (
    Json,
    child,
    extension,
    markdown,
    objects,
    parts_of,
    plain,
    pruned,
    put,
    string,
    verbatim,
)
from orderset_fhir.plans.narrative import narrative
from orderset_fhir.plans.outline import Outline
from orderset_fhir.plans.rebuilt import rebuilt
from orderset_fhir.plans.releases import Release, fitted, modelled
from orderset_fhir.plans.versions import next_version

_EDIT = "edit"
_HEADER = ("Rank", "Edit", "Evidence", "Reviewer's comment")
# These tell of the predecessor's approval, which a draft must not claim.
_APPROVAL = ("date", "approvalDate", "lastReviewDate")


@dataclass(frozen=True)
class Revision(Draft):
    revised: RevisedSet
    before: AuditedSet
    edits: list[Edit]

    @property
    def stamp(self) -> Stamp:
        lines = sorted((line.keys[:1] or (line.display,), line.on) for line in self._lines)
        basis = self.before.version or digest(json.dumps(lines), 12)
        return replace(super().stamp, revises=verbatim(self.revised.predecessor), basis=verbatim(basis))

    def original(self, release: Release) -> Json | None:
        return next((fitted(plan, release)[0] for plan in self._documents), None)

    def _plan(self, release: Release, name: str) -> Json:
        before, stamp = self._predecessor, self.stamp
        label = digest(f"{stamp.job}|{stamp.cohort}|{stamp.basis}", 6)
        plan = self._edited(label, release)
        for key in _APPROVAL:
            plan.pop(key, None)
            plan.pop(f"_{key}", None)
        plan["version"] = next_version(string(before, "version"), label)
        plan["relatedArtifact"] = self._artifacts(before)
        paragraphs = [self._origin_words(), f"It revises {self._before_words()}.", wording.CAUTION]
        plan.setdefault("description", markdown(" ".join(paragraphs)))
        if self.cohort.name != "all":
            contexts = objects(plan, "useContext")
            put(plan, "useContext", contexts + [c for c in self._use_contexts() if c not in contexts])
        plan, lost = fitted(self._headed(plan, name), release)
        if lost:
            paragraphs.append(f"Left out, since FHIR {release} has no place for them: {', '.join(lost)}.")
            log.warning("The revision of %s: %s", self.title, paragraphs[-1])
        plan["text"] = self._narrative(paragraphs, child(before, "text"))
        try:
            # Only a check: the hospital's own values stay as it wrote them, not as the models would.
            modelled(plan, release)
        except ValueError:
            log.warning(
                "The revision of %s keeps parts of the set that are not valid %s.", self.title, release
            )
        return plan

    @cached_property
    def _documents(self) -> list[Json]:
        """The predecessor, then the plans that it includes. Empty where its source is not FHIR."""
        document = self.revised.document or {}
        plans = [child(entry, "resource") for entry in objects(document, "entry")] or [document]
        return plans if plans[0].get("resourceType") == "PlanDefinition" else []

    @cached_property
    def _predecessor(self) -> Json:
        return self._documents[0] if self._documents else rebuilt(self.before)

    @cached_property
    def _lines(self) -> list[CurrentLine]:
        return Outline(self._predecessor, DefinitionIndex(self._documents)).lines

    def _edited(self, salt: str, release: Release) -> Json:
        editor = Editor(self._predecessor, self._documents[1:])
        for edit in self.edits:
            places = edit.places
            if not self._documents:
                places = [line.place for line in self._lines if line.keys[:1] == (edit.line.item,)]
            if edit.action == "add":
                action, definitions = line_action(edit.line, salt, release)
                editor.add(action | evidence(edit.line, edit.saving, self.cohort), definitions)
            elif edit.action == "remove":
                for place in places:
                    editor.remove(place)
            else:
                # An item that stands on several lines, say at two doses, is pre-ticked only once.
                for place in places[:1] if edit.line.on else places:
                    editor.set_default(place, edit.line.on)
        return editor.finished()

    def _artifacts(self, before: Json) -> list[Json]:
        """The predecessor, the set's own sources and comments, and the reason for each edit."""
        predecessor = {
            "type": "predecessor",
            "display": self._before_words(),
            "resource": canonical_of(before),
        }
        kept = [
            artifact
            for artifact in objects(before, "relatedArtifact")
            if artifact.get("type") not in ("predecessor", "successor") and not parts_of(artifact, _EDIT)
        ]
        reasons = [
            {
                "extension": [
                    extension(_EDIT, {"rank": e.rank, "action": e.action, "saving": round(e.saving, 4)})
                ],
                "type": "justification",
                "label": wording.edit_words(e),
                "display": plain(f"{self._evidence_words(e)} {wording.comment_words(e.line.comment)}"),
            }
            for e in self.edits
        ]
        return [pruned(predecessor), *kept, *reasons, *comments(self.revised.comment)]

    def _narrative(self, paragraphs: list[str], earlier: Json) -> Json:
        rows = [
            (str(e.rank), wording.edit_words(e), self._evidence_words(e), e.line.comment) for e in self.edits
        ]
        text = narrative(
            self.title, [*paragraphs, wording.comment_words(self.revised.comment)], _HEADER, rows
        )
        if earlier.get("status") != "additional":
            return text
        # The hospital wrote this narrative itself, and it says things that are nowhere else.
        own = f"<h3>Before these edits</h3>{string(earlier, 'div')}"
        return {"status": "additional", "div": f"{text['div'].removesuffix('</div>')}{own}</div>"}

    def _before_words(self) -> str:
        version = self.before.version
        return plain(self.before.title + (f", version {version}" if version else ""))

    def _evidence_words(self, edit: Edit) -> str:
        return wording.evidence_words(edit.line, edit.saving, self.cohort)
