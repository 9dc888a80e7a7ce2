"""Who ordered: clinicians as numbers, and the group of each demand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.demand.timeline import Timeline
from fhir_orderset.profiles import Coefficients, Costs, resolve
from fhir_orderset.records import ABSENT, Clinician, Concept, fold
from fhir_orderset.settings import OTHER_CLINICIANS, ClinicianRule

FEWEST_CLINICIANS = 3


@dataclass(frozen=True)
class Staff:
    """Both arrays take `Orders.clinician` as their index, `ABSENT` included."""

    person: NDArray[np.int32]
    """`ABSENT` where there is no id. One person may order in several roles."""
    role: NDArray[np.int32]
    """Index into `names`."""
    names: list[str]
    """Roles, or the groups of the config that they fall into. The last is `other`."""
    rules: Sequence[ClinicianRule]


@dataclass(frozen=True)
class Group:
    name: str
    rule: ClinicianRule | None
    roles: list[int]
    clinicians: int
    patients: int


@dataclass(frozen=True)
class Groups:
    """Those that may be named, the largest first and `other` last. Without any, `of_demand` is None."""

    each: list[Group]
    of_demand: NDArray[np.int32] | None
    notes: list[str]

    def priced(
        self, timeline: Timeline, each: Sequence[Coefficients], own: Coefficients
    ) -> tuple[Timeline, Costs]:
        """With `each` group's coefficients, and the cohort's `own` in the same scale."""
        if set(each) <= {own}:
            return timeline, own.scaled()
        costs = tuple(one.scaled(own, *each) for one in each)
        return replace(timeline, group=self.of_demand, group_costs=costs), own.scaled(*each)


def new_staff(clinicians: Sequence[Clinician], rules: Sequence[ClinicianRule]) -> Staff:
    ids = {id_: number for number, id_ in enumerate(sorted({one.id for one in clinicians} - {""}))}
    named = _names({one.role for one in clinicians if one.role and one.role.label}, rules)
    names = [*sorted(set(named.values()) - {OTHER_CLINICIANS}), OTHER_CLINICIANS]
    numbers = {role: names.index(name) for role, name in named.items()}
    everyone = [*clinicians, Clinician("")]
    return Staff(
        np.array([ids.get(one.id, ABSENT) for one in everyone], np.int32),
        np.array([numbers.get(one.role or Concept(), len(names) - 1) for one in everyone], np.int32),
        names,
        rules,
    )


def _names(roles: set[Concept], rules: Sequence[ClinicianRule]) -> dict[Concept, str]:
    """One name for all spellings of a role, and for all texts of its code."""
    listed = {fold(role): rule.name for rule in rules for role in rule.roles}
    spellings = {fold(name): name for name in (OTHER_CLINICIANS, *(rule.name for rule in rules))}
    by_code: dict[tuple[str | None, str | None], str] = {}
    names = {}
    for role in sorted(roles, key=lambda role: (not role.text, role.label)):
        label = by_code.setdefault((role.system, role.code), role.label) if role.code else role.label
        ways = (f"{role.system}|{role.code}", role.code or "", role.label, label)
        name = next((listed[fold(way)] for way in ways if fold(way) in listed), label)
        names[role] = spellings.setdefault(fold(name), " ".join(name.split()))
    return names


def groups_of(timeline: Timeline, staff: Staff, min_patients: int) -> Groups:
    """Each demand goes with the role of most of its orders, and in a tie with the first by name."""
    other = len(staff.names) - 1
    if timeline.orders.clinician is None or not other:
        unused = "No order has a clinician's role, so the config's groups were not used; give --roles."
        return Groups([], None, [unused] if staff.rules else [])
    tally, rules = _Tally(timeline, staff), {rule.name: rule for rule in staff.rules}
    demands = np.bincount(tally.role, minlength=other + 1)
    roles = [role for role in np.argsort(-demands, kind="stable").tolist() if demands[role]]
    named = [role for role in roles if role != other and tally.is_large([role], min_patients)]
    rest, host = sorted(set(roles) - set(named)), None
    if named and rest and not tally.is_large(rest, min_patients):
        # The totals would give so small a remainder away, so the smallest group hides it. One that has
        # costs of its own is the last choice, and keeps them.
        priced = {name: rule for name, rule in rules.items() if rule.workload}
        smallest = min(reversed(named), key=lambda role: staff.names[role] in priced)
        named.remove(smallest)
        rest, host = [*rest, smallest], priced.get(staff.names[smallest])
    parts = [(staff.names[role], rules.get(staff.names[role]), [role]) for role in named]
    if rest and (named or host):
        parts.append((f"{host.name} and {OTHER_CLINICIANS}" if host else OTHER_CLINICIANS, host, rest))
    each = [Group(name, rule, some, *tally.sizes(some)) for name, rule, some in parts]
    numbers = np.full(other + 1, len(named), np.int32)
    numbers[named] = np.arange(len(named))
    return Groups(each, numbers[tally.role] if each else None, _notes(each, staff, min_patients))


def groups_are_large(
    timeline: Timeline, staff: Staff, groups: Groups, among: NDArray[np.bool_], min_patients: int
) -> bool:
    """Whether every group could be named on some of the demands alone."""
    tally = _Tally(timeline, staff, among)
    return all(tally.is_large(group.roles, min_patients) for group in groups.each)


def coefficients_of(rule: ClinicianRule | None, own: tuple[str, Coefficients]) -> tuple[str, Coefficients]:
    return resolve(rule.workload) if rule and rule.workload else own


def _commonest(demand: NDArray[np.int32], role: NDArray[np.int32], roles: int) -> NDArray[np.int32]:
    pairs, counts = np.unique(demand.astype(np.int64) * roles + role, return_counts=True)
    ranked = pairs[np.lexsort((-counts, pairs // roles))]
    return (ranked[np.diff(ranked // roles, prepend=-1) > 0] % roles).astype(np.int32)


class _Tally:
    """The people behind each role. A clinician counts only in the demands that went with their role."""

    def __init__(self, timeline: Timeline, staff: Staff, among: NDArray[np.bool_] | None = None) -> None:
        clinician, self._staff = timeline.orders.clinician, staff
        assert clinician is not None
        self.role = _commonest(timeline.demand, staff.role[clinician], len(staff.names))
        """Of each demand."""
        if among is not None:
            self.role[~among] = ABSENT
        self._patient = timeline.demands.patient
        self._leading = np.unique(clinician[staff.role[clinician] == self.role[timeline.demand]])

    def sizes(self, roles: list[int]) -> tuple[int, int]:
        people = self._staff.person[self._leading[np.isin(self._staff.role[self._leading], roles)]]
        return len(set(people.tolist()) - {ABSENT}), len(np.unique(self._patient[np.isin(self.role, roles)]))

    def is_large(self, roles: list[int], min_patients: int) -> bool:
        clinicians, patients = self.sizes(roles)
        # Orders that tell nothing of who placed them can point to nobody.
        anonymous = roles == [len(self._staff.names) - 1] and not clinicians
        return (anonymous or clinicians >= FEWEST_CLINICIANS) and patients >= min_patients


def _notes(groups: Sequence[Group], staff: Staff, min_patients: int) -> list[str]:
    if (staff.person == ABSENT).all():
        return [
            "The orders give roles but no clinicians' ids, so no role is known to be more than one person."
        ]
    unused = len(staff.rules) - sum(group.rule is not None for group in groups)
    said = (
        f"Groups of the config that match no role, or count as {OTHER_CLINICIANS} so that no figure rests on "
        f"fewer than {FEWEST_CLINICIANS} clinicians or {min_patients} patients: {unused}."
    )
    return [said] if unused else []
