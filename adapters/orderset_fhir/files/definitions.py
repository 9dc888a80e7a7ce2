"""PlanDefinitions, ValueSets and what they refer to. They are few, so they are read whole."""

from collections.abc import Sequence
from typing import Any

import msgspec

from fhir_orderset.records import CurrentSet
from orderset_fhir.files.scanner import Scanner
from orderset_fhir.files.segments import Segment
from orderset_fhir.mapping.batch import Batch
from orderset_fhir.mapping.clock import version
from orderset_fhir.mapping.deletions import Deletions
from orderset_fhir.mapping.elements import without_nulls
from orderset_fhir.mapping.interning import Newest
from orderset_fhir.mapping.references import key

DEFINITIONS = ("PlanDefinition", "ActivityDefinition")


def read_current_sets(
    definitions: Sequence[Segment],
    medications: Sequence[Segment],
    deletions: Deletions,
    *,
    skip_bad_lines: bool,
) -> list[CurrentSet]:
    from orderset_fhir.plans import current_sets

    resources = read_definitions(definitions, DEFINITIONS, deletions, skip_bad_lines=skip_bad_lines)
    if b'"productReference"' in msgspec.json.encode(resources):
        resources += read_definitions(medications, ("Medication",), deletions, skip_bad_lines=skip_bad_lines)
    return current_sets(resources)


def read_definitions(
    segments: Sequence[Segment], types: Sequence[str], deletions: Deletions, *, skip_bad_lines: bool
) -> list[dict[str, Any]]:
    """The newest copy of each resource of these types, in an order that owes nothing to the files'.

    `deletions` gains those that the segments hold.
    """
    found = Newest[tuple[str, int], dict[str, Any]]()

    def consume(batch: Batch, export: int) -> None:
        for deleted, time in (deletion for bundle in batch.bundles for deletion in bundle.deletions()):
            deletions.add(deleted, (time, export))
        for envelope, text in batch.resources(*types):
            resource = without_nulls(msgspec.json.decode(text))
            identity = [resource.get(name) for name in ("resourceType", "url", "version", "id")]
            name = repr(identity if envelope.id or "url" in resource else resource)
            own = key(envelope.resource_type or "", envelope.id or "")
            found.offer((name, own), (version(envelope.last_updated), export), resource)

    scanner = Scanner(consume, skip_bad_lines=skip_bad_lines)
    for segment in segments:
        scanner.scan(segment)
    scanner.skipped.tell()
    found.discard(lambda name, age: deletions.removes(name[1], age))
    return [resource for _, resource in sorted(found.items(), key=lambda pair: pair[0])]
