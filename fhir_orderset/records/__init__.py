"""What a source hands to the core."""

from fhir_orderset.records.concept import Concept, fold
from fhir_orderset.records.dosage import Dosage
from fhir_orderset.records.extract import (
    ABSENT,
    Clinician,
    CurrentLine,
    CurrentSet,
    EncounterKind,
    Extract,
    Item,
    Kind,
    Orders,
    OrderType,
    Stay,
    item_key,
)

__all__ = [
    "ABSENT",
    "Clinician",
    "Concept",
    "CurrentLine",
    "CurrentSet",
    "Dosage",
    "EncounterKind",
    "Extract",
    "Item",
    "Kind",
    "OrderType",
    "Orders",
    "Stay",
    "fold",
    "item_key",
]
