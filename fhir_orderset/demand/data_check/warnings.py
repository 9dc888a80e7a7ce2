"""What looks wrong in a data check, each with the setting to change."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.data_check.item_names import differ
from fhir_orderset.demand.data_check.months import MONTH
from fhir_orderset.demand.options import DemandOptions
from fhir_orderset.demand.privacy.crowd import Crowd, Mask
from fhir_orderset.demand.window import in_window
from fhir_orderset.records import ABSENT, Extract
from fhir_orderset.result import DataCheck

_TIME = "export them with their time of ordering, or name its column in [columns]"
_STAYS = "check which encounters became stays, and name the right ones with --stay-class"
_ITEM = "export what each order is for, or name its column in [columns]"
_LOSSES = {
    "no_time": (0.05, "have no time", _TIME),
    "date_only": (0.05, "have a date but no time of day", _TIME),
    "stay_without_time": (
        0.05,
        "are from stays with no time of admission",
        "export that time, or name its column in [columns]",
    ),
    "no_item": (0.05, "do not say what was ordered", _ITEM),
    "medication_not_found": (
        0.05,
        "refer to a Medication that is missing",
        "export the Medications too, and keep them out of source.skip",
    ),
    "modifier_extension": (
        0.05,
        "carry a modifier extension, whose meaning is unknown",
        "remove it from the export if it leaves them orders",
    ),
    "no_stay_found": (
        0.25,
        "belong to no stay in the data",
        "export their encounters too, and check --stay-class or --stays",
    ),
    "intent_option": (
        0.25,
        "are options that no group shows as ordered",
        "export the RequestGroups too, and keep them out of source.skip",
    ),
    "encounter_not_a_stay": (0.5, "are from encounters that are not stays", _STAYS),
}
"""By reason: the share of the orders read from which it is odd, what it means, and what to do."""


def of_losses(check: DataCheck, read: Extract) -> Iterator[str]:
    told = set()
    for orders in check.order_types:
        if orders.kept == "none" or orders.main_reason in _LOSSES:
            reason = orders.main_reason or ""
            otherwise = 0, f"are dropped as {reason}", "check the export, and any filter in the config"
            _, meaning, advice = _LOSSES.get(reason, otherwise)
            used = "No order" if orders.kept == "none" else "At most half"
            yield f"{used} of {orders.name} could be used, mostly as they {meaning}; {advice}."
            told.add(reason)
    for reason, (odd, meaning, advice) in _LOSSES.items():
        if reason not in told and (share := read.dropped[reason] / read.orders_read) >= odd:
            yield f"{share:.0%} of the orders {meaning}; {advice}."


def of_times(
    check: DataCheck, read: Extract, used: Mask, crowd: Crowd, options: DemandOptions
) -> Iterator[str]:
    if gaps := [number for number, month in enumerate(check.months, 1) if month.gap]:
        yield (
            f"Orders fall far below their usual number in {_listed(gaps)}; export that time again, "
            "or leave it out with --since or --until."
        )
    start, end = options.admissions
    if start and end and check.months:
        asked = (end - start).total_seconds() / MONTH
        if len(check.months) < 0.75 * asked - 1:
            yield (
                f"The window is {asked:.0f} months long, and the orders cover {len(check.months)}; "
                "export the rest, or check --since, --until and --last-days."
            )
    early = crowd.share(read.orders.seconds < 0, used)
    if early and early.value > 0.5 and options.hours[1] > 0:
        yield (
            "Most orders come before their stay's admission. If one of the two times lacks its zone, "
            "name that with --timezone."
        )


def of_stays(read: Extract, patient: NDArray[np.int32], options: DemandOptions) -> Iterator[str]:
    inside = in_window(read.stays, options)
    idle = inside & (np.bincount(read.orders.stay, minlength=len(read.stays)) == 0)
    if 2 * idle.sum() > inside.sum() and len(np.unique(patient[idle])) >= options.min_patients:
        yield f"Most stays have no order. Unless the export holds the orders of only some, {_STAYS}."


def of_items(check: DataCheck) -> Iterator[str]:
    if check.unnamed:
        yield (
            f"Items with a code but no name, which a reviewer cannot judge: {len(check.unnamed):,}. "
            "Choose a coding that has names with --item-system, or name the display column in [columns]."
        )
    if mixed := [item for item in check.many_names if differ(item)]:
        yield (
            f"Items whose orders give them quite different names: {len(mixed):,}, such as "
            f"{' and '.join(map(repr, mixed[0].names[:2]))}. If these are different things, choose a "
            "coding that tells them apart with --item-system, or another code column in [columns]."
        )


def of_versions(read: Extract, used: Mask, current_set: NDArray[np.int32], crowd: Crowd) -> Iterator[str]:
    number = np.full(len(read.set_names) + 1, ABSENT)
    number[read.orders.order_set] = current_set
    in_use = [(read.current[at].version if at != ABSENT else None) for at in number[:-1]]
    named = [name.partition("|")[2] for name in read.set_names]
    is_other = [bool(a and b) and not f"{b}.".startswith(f"{a}.") for a, b in zip(named, in_use, strict=True)]
    if crowd.enough(used & np.array([*is_other, False])[read.orders.order_set]):
        yield (
            "Some orders name another version of their order set than the one in use, but the workload as "
            "used is worked out from today's lines. Give the version that they name with --current, or "
            "start after it with --since."
        )


def _listed(months: list[int]) -> str:
    runs = [[month for _, month in run] for _, run in groupby(enumerate(months), lambda at: at[1] - at[0])]
    spans = ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else f"{run[0]}" for run in runs)
    return f"month{'s' * (len(months) > 1)} {spans}"
