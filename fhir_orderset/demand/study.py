"""From an extract to the demand of each cohort, with every order used or counted as dropped."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.canonical import canonical, patient_numbers
from fhir_orderset.demand.clinicians import Staff, new_staff
from fhir_orderset.demand.cohorts import Selection, select_cohorts
from fhir_orderset.demand.current_sets import MatchedSet, are_known, match_current
from fhir_orderset.demand.data_check import data_check
from fhir_orderset.demand.guard_rails import guard_rails, merged, named_items, untouched_sets
from fhir_orderset.demand.intervals import edges_of
from fhir_orderset.demand.item_facts import item_facts
from fhir_orderset.demand.options import DemandOptions
from fhir_orderset.demand.period import Landmarks, landmarks
from fhir_orderset.demand.privacy import Gate
from fhir_orderset.demand.privacy.spellings import with_spellings
from fhir_orderset.demand.safety import cautions, with_safe_defaults
from fhir_orderset.demand.timeline import Timeline, edge_seconds
from fhir_orderset.demand.traits import Traits, traits_of
from fhir_orderset.demand.window import in_window, request
from fhir_orderset.errors import InputError
from fhir_orderset.formulary import Facts, Formulary
from fhir_orderset.model.rules import LineRules
from fhir_orderset.records import Concept, Dosage, Extract, Item
from fhir_orderset.result import HeldBack, Input


@dataclass(frozen=True)
class CohortDemand:
    selection: Selection
    timeline: Timeline
    notes: list[str]


@dataclass(frozen=True)
class Study:
    """All that later stages know. Stays and patients are only numbers, and strings have passed the gate."""

    items: list[Item]
    dosages: list[Dosage]
    current: list[MatchedSet]
    rules: LineRules[int]
    cohorts: list[CohortDemand]
    input: Input
    notes: list[str]
    simulated: bool
    traits: list[Traits]
    """By the number of the stay."""
    formulary: Formulary
    facts: list[Facts]
    """By the number of the item."""
    safe_rules: LineRules[int]
    """`rules` with the safe defaults."""
    cautions: dict[int, HeldBack]
    """Why the safe defaults keep some items off."""
    allow_together: frozenset[int]
    untouched: frozenset[int]
    """The current sets that no plan or edit may change."""
    staff: Staff
    landmarks: Landmarks
    sets_known: bool
    """False where many of the orders that name a set name none of `current`."""


def new_study(
    extract: Extract,
    options: DemandOptions,
    value_sets: Mapping[str, Sequence[Concept]],
    formulary: Formulary | None = None,
) -> Study:
    formulary = formulary or Formulary()
    notes, dropped = list(extract.notes), Counter(extract.dropped)
    read = with_spellings(canonical(extract))
    extract, current = match_current(merged(read, options.rules, notes), notes)
    patient = patient_numbers(extract)

    used = _in_time(extract, options, dropped)
    if not used.any():
        raise InputError(_why_nothing(extract, dropped))
    has_demand = np.bincount(extract.orders.stay[used], minlength=len(patient)) > 0
    gate = Gate(extract, patient, used.copy(), options)
    items = gate.items(current, notes)
    facts = item_facts(extract, items, formulary)
    cautioned = cautions(extract, gate.standard_dosages, facts, formulary, patient, options.min_patients)
    extract = replace(extract, items=items, dosages=gate.dosages(), clinicians=gate.clinicians())
    traits = traits_of(extract.stays, gate)
    selections = select_cohorts(extract.stays, options, value_sets, gate)
    del gate
    large = [s for s in selections if _count(patient[s.stays & has_demand]) >= options.min_patients]
    if not (options.cohorts or options.split_by):
        large = selections
    _note_skipped(selections, large, options, notes)
    for reason, kept in (("outside_cohorts", selections), ("cohort_too_small", large)):
        _keep(used, np.any([s.stays for s in kept], axis=0)[extract.orders.stay], reason, dropped)
    check = data_check(read, extract, used, patient, options)
    orders = replace(extract.orders, spelling=None, gives_code=None)
    orders = orders if used.all() else orders.where(used)

    cohorts = []
    for selection in large:
        own = orders if len(large) == 1 else orders.where(selection.stays[orders.stay])
        own_notes: list[str] = []
        edges = edges_of(own, patient, options, own_notes)
        cohorts.append(
            CohortDemand(
                selection,
                Timeline(
                    own,
                    edges,
                    patient,
                    len(extract.items),
                    options.demand == "sittings",
                    min_patients=options.min_patients,
                ),
                own_notes,
            )
        )
    counts = Input(
        orders_read=extract.orders_read,
        orders_used=len(orders),
        stays=_count(orders.stay),
        patients=_count(patient[orders.stay]),
        dropped=dict(sorted((+dropped).items(), key=lambda entry: (-entry[1], entry[0]))),
        skipped_lines=extract.skipped_lines + sum(one.skipped_lines for one in extract.current),
        check=check,
        request=request(extract.stays, options),
    )
    rules = guard_rails(options.rules, extract.items, notes)
    allow_on, allow_together = (
        named_items(options.rules, key, extract.items, notes) for key in ("allow_on", "allow_together")
    )
    cautioned = {item: why for item, why in cautioned.items() if item not in allow_on}
    return Study(
        extract.items,
        extract.dosages,
        current,
        rules,
        cohorts,
        counts,
        notes,
        extract.simulated,
        traits,
        formulary,
        facts,
        with_safe_defaults(rules, facts, cautioned, allow_together),
        cautioned,
        allow_together,
        untouched_sets(options.rules, extract.current, notes),
        new_staff(extract.clinicians, options.clinicians),
        landmarks(read, in_window(read.stays, options), options.hours),
        are_known(read.orders.order_set[used], orders.order_set),
    )


def _in_time(extract: Extract, options: DemandOptions, dropped: Counter[str]) -> NDArray[np.bool_]:
    orders, edges = extract.orders, edge_seconds(options.hours)
    used = np.ones(len(orders), np.bool_)
    _keep(used, in_window(extract.stays, options)[orders.stay], "outside_window", dropped)
    _keep(used, (orders.seconds >= edges[0]) & (orders.seconds < edges[-1]), "outside_intervals", dropped)
    return used


def _keep(used: NDArray[np.bool_], keep: NDArray[np.bool_], reason: str, dropped: Counter[str]) -> None:
    dropped[reason] += int((used & ~keep).sum())
    used &= keep


def _count(numbers: NDArray[np.int32]) -> int:
    return int(np.count_nonzero(np.bincount(numbers)))


def _note_skipped(
    all_: list[Selection], large: list[Selection], options: DemandOptions, notes: list[str]
) -> None:
    too_few = f"fewer than {options.min_patients} patients"
    if not all_:
        raise InputError(f"No stay has a {options.split_by} to split by; choose another --split-by, or none.")
    if not large:
        raise InputError(
            f"Every cohort has {too_few}; check the cohorts' codes and code systems against the data, "
            "use a longer window, or lower --min-patients."
        )
    skipped = [selection.name for selection in all_ if not any(selection is kept for kept in large)]
    if skipped and options.split_by:
        notes.append(f"Cohorts skipped for having {too_few}: {len(skipped):,}.")
    elif skipped:
        notes.append(f"Cohorts skipped for having {too_few}: {', '.join(skipped)}.")


def _why_nothing(extract: Extract, dropped: Counter[str]) -> str:
    counts = ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in (+dropped).most_common())
    if not extract.stays:
        cause = "The source holds no stays, so there is no admission to time orders from"
        advice = "" if extract.notes else "; give a source with both admissions and orders"
    elif not extract.orders_read:
        cause, advice = "The source holds stays but no orders", "; give a source with both"
    else:
        cause = "No stay has an order within the intervals"
        advice = "; check the window of admissions (--since, --until, --last-days) and --intervals"
    return " ".join([f"{cause}{f' (orders dropped: {counts})' if counts else ''}{advice}.", *extract.notes])
