"""What the reader of a result should know about the input, and why there are no stays if there are none."""

from collections import Counter

from fhir_orderset.settings import Settings
from orderset_fhir.mapping.products import Product
from orderset_fhir.mapping.stays import Census

_MOST_CLASSES = 8


def stay_notes(census: Census, settings: Settings) -> list[str]:
    if not census.encounters:
        return ["The input holds no Encounter; export the Encounters with the orders."]
    notes = []
    if not census.stays:
        notes.append(_no_stays(census, settings))
    stays = [census.encounters[id_] for id_ in census.stays]
    counts = {
        "Stays left out because their start has no time of day": sum(not stay.timed for stay in stays),
        "Stays that name no patient, each counted as another person": sum(not s.patient for s in stays),
        "Encounters not taken as stays because they are part of one that is not in the input": len(
            census.orphans
        ),
        "Encounters left out because of a cycle in partOf": list(census.top.values()).count(None),
        "Encounters that name themselves in partOf, read as top-level": sum(
            census.find(encounter.part_of) == id_ for id_, encounter in census.encounters.items()
        ),
    }
    return notes + [f"{what}: {count:,}." for what, count in counts.items() if count]


def _no_stays(census: Census, settings: Settings) -> str:
    commonest = sorted(census.class_counts().items(), key=lambda pair: (-pair[1], pair[0]))[:_MOST_CLASSES]
    seen = ", ".join(f"{name} ({count:,})" for name, count in commonest) or "none"
    wanted = "an inpatient class or a hospitalization"
    if settings.stay_class:
        wanted = f"the class {' or '.join(settings.stay_class)}"
    return (
        f"No top-level Encounter that took place has {wanted}; their classes are {seen}. "
        "Name those that are admissions with --stay-class."
    )


def item_notes(
    by_display: int, dropped: Counter[str], products: list[Product], settings: Settings
) -> list[str]:
    notes = []
    if missing := by_display + dropped["medication_not_found"]:
        notes.append(
            f"Orders whose Medication is not in the input: {missing:,}, of which {by_display:,} are "
            "known by their display. Export the Medications with the orders."
        )
    systems = {coding.system for product in products for coding in product.codings + product.identifiers}
    unused = [system for system in settings.item_system if system not in systems]
    return notes + [f"No order has a coding or identifier in --item-system {system}." for system in unused]
