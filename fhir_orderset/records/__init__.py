"""What a source hands to the core."""

from fhir_orderset.records.amounts import Amount
from fhir_orderset.records.concept import Concept, fold
from fhir_orderset.records.dosage import Dosage, Maximum, Withheld
from fhir_orderset.records.dosage_cells import dosage_from_cells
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
from fhir_orderset.records.frequencies import read_frequency
from fhir_orderset.records.timing import Timing

__all__ = [
    "ABSENT",
    "Amount",
    "Clinician",
    "Concept",
    "CurrentLine",
    "CurrentSet",
    "Dosage",
    "EncounterKind",
    "Extract",
    "Item",
    "Kind",
    "Maximum",
    "OrderType",
    "Orders",
    "Stay",
    "Timing",
    "Withheld",
    "dosage_from_cells",
    "fold",
    "item_key",
    "read_frequency",
]
