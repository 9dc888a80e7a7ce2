"""What the formulary says of one item."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Facts:
    known: bool
    """Whether every part of the item was recognised. The other fields hold whatever parts were."""
    high_alert: bool | None
    """True if any part is; None for a drug that is not wholly known."""
    section: str
    named: bool = True
    """False where the item has only a code."""
    ingredients: tuple[str, ...] = ()
    """The active ones. A fluid is among them only where it carries nothing."""
    has_carrier: bool = False
    """Whether its name has a fluid that only carries the drug."""
    doubles: frozenset[str] = frozenset()
    """Two lines that share one of these must never both be on."""
    alternatives: str | None = None
    """The class within which one line can stand in for another."""
    purpose: str | None = None
    classes: tuple[str, ...] = ()
    """The classes of its ingredients, or its kind of service."""
    own_decision: bool = False
    """Whether it is a service that no default may order, such as restraints."""
