"""How an action behaves on the order screen, and what its children inherit."""

from typing import NamedTuple

from orderset_fhir.plans.elements import Json, string

_PRECHECKED = {"yes": True, "no": False}
_REQUIRED = {"must": True, "must-unless-documented": True, "could": False}


class Behaviour(NamedTuple):
    on: bool | None = None
    """None where nothing says."""
    required: bool = False
    choices: tuple[str, ...] = ()

    def of(self, action: Json) -> "Behaviour":
        """The behaviour of an action that inherits this one. Its own word wins."""
        return Behaviour(
            _PRECHECKED.get(string(action, "precheckBehavior"), self.on),
            _REQUIRED.get(string(action, "requiredBehavior"), self.required),
            self.choices,
        )

    def below(self, group: Json, place: str) -> "Behaviour":
        """What the children of a group that behaves like this inherit."""
        selection = string(group, "selectionBehavior")
        if selection in ("exactly-one", "at-most-one"):
            # Pre-ticking such a group cannot mean pre-ticking each of its alternatives.
            return Behaviour(False, self.required, (*self.choices, place))
        if selection == "all":
            return Behaviour(self.on is not False, True, self.choices)
        return self
