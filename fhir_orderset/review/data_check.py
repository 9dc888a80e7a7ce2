"""The data check in words, the same on the page and in `check`."""

from fhir_orderset.result import DataCheck, EncounterCount, Share, TypeCount
from fhir_orderset.review.wording import percent, reason

FATES = {"stay": "Stays", "part": "Parts of stays", "other": "Not stays"}
MOST_ITEMS = 10
NO_MONTHS = "The data has no dates, or too few patients in each month, as when dates are shifted."
TOO_FEW = "too few patients to say"

_KEPT = {"all": "all usable", "most": "most usable", "some": "at most half usable", "none": "none usable"}


def kind(encounters: EncounterCount) -> str:
    return f"{encounters.label}, and rarer kinds" if encounters.with_rarer else encounters.label or ""


def name(orders: TypeCount) -> str:
    return f"{orders.name}, and rarer types" if orders.with_rarer else orders.name


def fate(orders: TypeCount) -> str:
    return (
        f"{_KEPT[orders.kept]}; mostly {reason(orders.main_reason)}"
        if orders.main_reason
        else _KEPT[orders.kept]
    )


def shares(check: DataCheck) -> list[tuple[str, Share | None, str]]:
    """Each with its heading, and in words."""
    headed = {
        "Medication orders with a dosage": check.with_dosage,
        "Orders that name a clinician": check.with_clinician,
        "Orders that name an order set": check.with_set,
    }
    return [(heading, share, _in_words(share)) for heading, share in headed.items()]


def _in_words(share: Share | None) -> str:
    if share is None:
        return TOO_FEW
    if share.nearly:
        return "nearly all" if share.value else "nearly none"
    return percent(share.value, 0 if 0.01 <= share.value <= 0.99 or share.value in (0, 1) else 1)
