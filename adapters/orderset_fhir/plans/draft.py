"""What every draft has, whether it proposes a new set or revises a current one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fhir_orderset.records import Concept
from fhir_orderset.result import Cohort, Marker, Result
from orderset_fhir.plans.concepts import codeable_concept
from orderset_fhir.plans.draft_stamp import JOB_TAG, Stamp, fingerprint, stamped
from orderset_fhir.plans.elements import NAMESPACE, Json, child, objects, plain, pruned, string, verbatim
from orderset_fhir.plans.releases import Release
from orderset_fhir.plans.wording import SIMULATED, cohort_words

_TERMINOLOGY = "http://terminology.hl7.org/CodeSystem"
_TEST_DATA = {"system": f"{_TERMINOLOGY}/v3-ActReason", "code": "HTEST", "display": "test health data"}
_ORDER_SET = {"system": f"{_TERMINOLOGY}/plan-definition-type", "code": "order-set", "display": "Order Set"}
_MOST_COHORT_CODES = 50
_CONTEXTS = {"service": "venue", "class": "venue", "time": "workflow"}


@dataclass(frozen=True)
class Draft(ABC):
    id: str
    title: str
    result: Result
    cohort: Cohort
    canonical_base: str | None

    @property
    def stamp(self) -> Stamp:
        return Stamp(job=verbatim(self.result.job), cohort=verbatim(self.cohort.name), set=self.id)

    def resource(self, release: Release, under: str | None = None) -> Json:
        """The PlanDefinition, under the set's id or under one that it already has on a server."""
        plan = self._plan(release, under or self.id)
        return stamped(plan, replace(self.stamp, proposed=fingerprint(plan)))

    def original(self, release: Release) -> Json | None:
        """The hospital's own resource from which the draft was made, if any."""
        return None

    @abstractmethod
    def _plan(self, release: Release, name: str) -> Json: ...

    def _headed(self, plan: Json, name: str) -> Json:
        """The plan as a draft of this job, with what it lacks to be shared."""
        base = (self.canonical_base or NAMESPACE).rstrip("/").removesuffix("/PlanDefinition")
        defaults = {
            "resourceType": "PlanDefinition",
            "id": name,
            "url": f"{base}/PlanDefinition/{name}",
            "name": f"OrderSet_{name.replace('-', '_')}",
            "type": {"coding": [_ORDER_SET]},
        }
        meta = dict(child(plan, "meta"))
        others = [tag for tag in objects(meta, "tag") if tag.get("system") != JOB_TAG]
        meta["tag"] = [*others, {"system": JOB_TAG, "code": self.stamp.job}]
        plan = defaults | plan | {"id": name, "meta": meta, "title": self.title, "status": "draft"}
        if self.result.simulated:
            labels = [label for label in objects(meta, "security") if label.get("code") != "HTEST"]
            meta["security"] = [*labels, _TEST_DATA]
            subtitle = string(plan, "subtitle").removeprefix(SIMULATED)
            plan |= {"experimental": True, "subtitle": plain(f"{SIMULATED} {subtitle}")}
        return plan

    def _use_contexts(self, markers: Sequence[Marker] = ()) -> list[Json]:
        """The cohort by name, and by code unless its codes are mere prefixes or a long value set.

        Then what marks out those who open the set.
        """
        kind = _CONTEXTS.get(self.cohort.by or "", "focus")
        coded = [code for code in self.cohort.codes if _is_coded(code)]
        contexts = [
            (kind, Concept(cohort_words(self.cohort))),
            *((kind, code) for code in coded if len(coded) <= _MOST_COHORT_CODES),
            *(
                (
                    _CONTEXTS.get(m.by, "focus"),
                    m.concept if _is_coded(m.concept) else Concept(m.concept.label),
                )
                for m in markers
            ),
        ]
        return [
            {
                "code": {"system": f"{_TERMINOLOGY}/usage-context-type", "code": kind},
                "valueCodeableConcept": pruned(codeable_concept(concept)),
            }
            for kind, concept in dict.fromkeys(contexts)
            if plain(concept.label)
        ]

    def _origin_words(self) -> str:
        return (
            f"{SIMULATED if self.result.simulated else ''} Drafted by the fhir-orderset job "
            f"{self.result.job} from the orders of {cohort_words(self.cohort)}."
        )


def _is_coded(concept: Concept) -> bool:
    return "system" in child(pruned(codeable_concept(concept)), "coding")
