"""The strengths in a name, as percentages."""

from collections.abc import Sequence

from fhir_orderset.formulary.words import Word

MASS_UNITS = frozenset(
    {"mg", "mcg", "g", "gm", "gram", "grams", "meq", "mmol", "unit", "units", "unt", "iu", "%"}
)

_PERCENT = ("%", "pct", "percent")
# Only sodium chloride is both given in equivalents and told apart by its strength.
_GRAMS = {"g": 1, "gm": 1, "gram": 1, "grams": 1, "mg": 0.001, "meq": 0.05844, "mmol": 0.05844}
_MILLILITRES = {"ml": 1, "l": 1000}


def shared_out(words: Sequence[Word], drugs: Sequence[tuple[int, float | None]]) -> list[float | None]:
    """Each drug's percentage, given its place among the words and the one that its name implies."""
    stated = [place for place in range(len(words) - 1) if _is_percentage(words, place)]
    if len(stated) == 1 and len(drugs) > 1 and (first := stated[0] - len(drugs) + 1) >= 0:
        run = range(first, stated[0] + 1)  # As in "dextrose-NaCl 5-0.45%".
        stated = list(run) if all(words[place].is_number for place in run) else stated
    owners: dict[int, float] = {}
    for turn, place in enumerate(stated if drugs else []):
        percent = words[place].number or 0
        before = sum(start < place for start, _ in drugs) - 1
        if len(stated) == len(drugs):
            owner = turn
        elif before >= 0 and before not in owners and (drugs[before][1] or 0) <= percent:
            owner = before
        else:
            owner = min(before + 1, len(drugs) - 1)
        owners[owner] = max(percent, owners.get(owner, 0))
    return [max(owners.get(n, 0), implied or 0) or None for n, (_, implied) in enumerate(drugs)]


def percent_by_mass(words: Sequence[Word]) -> float | None:
    """From a concentration such as 500 mg/mL or 25 g/50 mL."""
    for place in range(1, len(words) - 1):
        amount, unit, per = words[place - 1], words[place], words[place + 1]
        volume = words[place + 2] if per.is_number and place + 2 < len(words) else per
        if amount.is_number and unit.text in _GRAMS and per.joined and volume.text in _MILLILITRES:
            millilitres = _MILLILITRES[volume.text] * ((per.is_number and per.number) or 1)
            return 100 * (amount.number or 0) * _GRAMS[unit.text] / millilitres
    return None


def _is_percentage(words: Sequence[Word], place: int) -> bool:
    return words[place].is_number and words[place + 1].text in _PERCENT
