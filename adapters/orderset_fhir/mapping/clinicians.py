"""One clinician for each person, however orders refer to them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from fhir_orderset.records import Clinician, Concept
from orderset_fhir.mapping.requesters import PRACTITIONER, ROLE, Party


def clinicians(requesters: Sequence[Party | None], resources: Iterable[Party]) -> list[Clinician | None]:
    """The clinician behind each requester, given the Practitioners and PractitionerRoles of the input."""
    staff = _Staff(list(filter(None, requesters)), list(resources))
    return [staff.clinician(party) if party else None for party in requesters]


class _Staff:
    def __init__(self, requesters: list[Party], resources: list[Party]) -> None:
        roles = sorted((party for party in resources if party.type == ROLE), key=lambda role: role.id)
        self._roles = {name: role for role in roles for name in _names(role)}
        self._practitioners = {party.id for party in resources if party.type == PRACTITIONER}
        self._same: dict[str, str] = {}
        """A forest: each name leads to the least of its person's names."""
        people = [p for party in requesters + resources if (p := self._person_and_role(party)[0])]
        for person in people:
            roots = {self._root(name) for name in _names(person)}
            self._same |= dict.fromkeys(roots, min(roots, default=""))
        self._namesakes: dict[str, set[str]] = defaultdict(set)
        for person in people:
            self._namesakes[person.digest].update(map(self._root, _names(person)))
        self._roles_held: dict[str, set[Concept]] = defaultdict(set)
        for role in roles:
            if role.holder and role.role and role.active:
                self._roles_held[self._id(role.holder)].add(role.role)

    def clinician(self, party: Party) -> Clinician | None:
        person, role = self._person_and_role(party)
        id_ = self._id(person) if person else ""
        # Of a person's several roles, nothing says in which they placed the order.
        if id_ and not role and len(held := self._roles_held[id_]) == 1:
            [role] = held
        return Clinician(id_, role) if id_ or role else None

    def _person_and_role(self, party: Party) -> tuple[Party | None, Concept | None]:
        if party.type != PRACTITIONER:
            party = next((self._roles[name] for name in _names(party) if name in self._roles), party)
        if party.holder or party.role:
            return party.holder, party.role
        # A `urn:` says nothing of its type, and is as likely to be a patient's or a device's.
        is_stranger = not party.type and party.id and party.id not in self._practitioners
        return None if is_stranger else party, None

    def _id(self, person: Party) -> str:
        if names := _names(person):
            return self._root(names[0])
        known = self._namesakes.get(person.digest, ())
        return min(known) if person.digest and len(known) == 1 else person.digest

    def _root(self, name: str) -> str:
        while (parent := self._same.get(name, name)) != name:
            name = parent
        return name


def _names(party: Party) -> list[str]:
    ids = [
        f"{kind}/{party.id}" for kind in ([party.type] if party.type else [PRACTITIONER, ROLE]) if party.id
    ]
    return ids + ["|".join(identifier) for identifier in party.identifiers]
