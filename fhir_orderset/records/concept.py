"""Something coded or only named, and how names are compared."""

from dataclasses import dataclass


def fold(name: str) -> str:
    """A name with case and white space folded, for comparing names."""
    return " ".join(name.casefold().split())


@dataclass(frozen=True, slots=True)
class Concept:
    """Something coded or only named: a route, a frequency, a diagnosis, a service."""

    text: str = ""
    system: str | None = None
    code: str | None = None

    @property
    def label(self) -> str:
        return self.text or self.code or ""
