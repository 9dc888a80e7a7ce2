"""The guard against a source that holds far less than it did, as after a failed export."""

from fhir_orderset.errors import InputError
from fhir_orderset.result import Input

_FAR_FEWER = 0.5
_NARROWER = 0.9
_IN_WINDOW = ("outside_intervals", "outside_cohorts", "cohort_too_small")


def refuse_far_smaller(now: Input, before: Input) -> None:
    """Unless less was asked for. A result of the first release does not say what it asked for."""
    asked, earlier = now.request, before.request
    counts = [("orders", now.orders_read, before.orders_read)]
    if asked and earlier:
        other_dates = asked.dates != earlier.dates
        if asked.stays not in ("", earlier.stays) or (
            other_dates and asked.dates and asked.days < _NARROWER * earlier.days
        ):
            return
        if not other_dates and asked.stays == earlier.stays:
            counts.append(("usable orders in the window", _usable(now), _usable(before)))
    for what, count, last in counts:
        if count < _FAR_FEWER * last:
            raise InputError(
                f"The source holds {count:,} {what}, and held {last:,} for the last run, so nothing was "
                "replaced. Check the export, or go on with --allow-smaller."
            )


def _usable(read: Input) -> int:
    return read.orders_used + sum(read.dropped.get(reason, 0) for reason in _IN_WINDOW)
