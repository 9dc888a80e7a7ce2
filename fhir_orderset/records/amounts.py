"""Amounts and their units: one spelling for each, in the safe notation, with its UCUM code."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple


class _Unit(NamedTuple):
    one: str
    many: str
    ucum: str | None


# The singular and plural as written, the UCUM code, and other spellings. UCUM itself reads MG as
# megagauss and ML as megalitre, so case decides nothing here.
_MEASURES = (
    ("g", "g", "g", "gm gms gram grams gramme grammes"),
    ("mg", "mg", "mg", "mgs milligram milligrams milligramme milligrammes"),
    ("mcg", "mcg", "ug", "μg mcgs microg microgram micrograms microgramme microgrammes"),
    ("nanogram", "nanograms", "ng", ""),
    ("kg", "kg", "kg", "kilogram kilograms"),
    ("mg PE", "mg PE", "mg{PE}", ""),
    ("mL", "mL", "mL", "mls cc cm3 milliliter milliliters millilitre millilitres"),
    ("L", "L", "L", "liter liters litre litres"),
    ("unit", "units", "U", "[u] unt un"),
    ("international unit", "international units", "[iU]", "iu ie ui intunit intunits intlunit intlunits"),
    ("million units", "million units", "10*6.U", "millionunit"),
    ("milliunit", "milliunits", None, ""),
    ("mEq", "mEq", "meq", "milliequivalent milliequivalents"),
    ("mmol", "mmol", "mmol", "millimole millimoles"),
    ("m2", "m2", "m2", "m^2 sqm"),
    ("inch", "inches", "[in_i]", "in"),
    ("drop", "drops", "[drp]", "gtt gtts drp"),
    ("second", "seconds", "s", "sec secs"),
    ("minute", "minutes", "min", "mins"),
    ("hour", "hours", "h", "hr hrs"),
    ("day", "days", "d", ""),
    ("week", "weeks", "wk", "wks"),
    ("month", "months", "mo", ""),
    ("year", "years", "a", "yr yrs"),
    ("tablet", "tablets", "{tbl}", "tab tabs tbl {tablet} {tab}"),
    ("capsule", "capsules", "{capsule}", "cap caps {cap}"),
    ("puff", "puffs", "{puff}", ""),
    ("inhalation", "inhalations", "{inhalation}", "inh"),
    ("nebule", "nebules", "{nebule}", "neb nebs"),
    ("spray", "sprays", "{spray}", "spry"),
    ("application", "applications", "{application}", "app appl applic apply"),
    ("patch", "patches", "{patch}", "ptch"),
    ("packet", "packets", "{packet}", "pkt"),
    ("sachet", "sachets", "{sachet}", ""),
    ("lozenge", "lozenges", "{lozenge}", "loz"),
    ("suppository", "suppositories", "{suppository}", "supp"),
    ("enema", "enemas", "{enema}", ""),
    ("vial", "vials", "{vial}", ""),
    ("ampoule", "ampoules", "{ampoule}", "amp amps ampule ampules"),
    ("syringe", "syringes", "{syringe}", "syr"),
    ("bag", "bags", "{bag}", ""),
    ("each", "each", "{each}", "ea"),
    ("dose", "doses", "{dose}", ""),
)
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400, "wk": 604800, "mo": 2629800, "a": 31557600}
_PER = {"kg", "m2", "{dose}", *_SECONDS}
"""What an amount may be given per. Per anything else, it is a strength and not a dose."""
_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,2})?"
_AMOUNT = re.compile(rf"({_NUMBER})(?: ?(?:[-\u2013]|to) ?({_NUMBER}))? ?(?![\d.,/])(.*)", re.IGNORECASE)
_LENGTH = re.compile(r"\(?(\d+(?:\.\d+)?)[ .]?([a-z]+)\)?", re.IGNORECASE)
_ONE_WORD = re.compile(r"[^\W\d_]{1,20}")


def _key(spelling: str) -> str:
    return re.sub(r"\(e?s\)|[\s.]", "", unicodedata.normalize("NFKC", spelling).casefold())


_UNITS = {
    _key(spelling): _Unit(one, many, ucum)
    for one, many, ucum, others in _MEASURES
    for spelling in (one, many, ucum or one, *others.split())
}


def number(value: float) -> str:
    """With no exponent, trailing zero or bare decimal point, each of which is misread on an order."""
    return f"{Decimal(repr(float(value))).normalize():f}"


def span(least: float, most: float | None) -> str:
    return number(least) if most is None else f"{number(least)}-{number(most)}"


@dataclass(frozen=True, slots=True)
class Amount:
    """A quantity, or a range of them: a dose, a rate or a length of time."""

    value: float
    unit: str
    """As it is written on an order: `mg`, `units/kg`, `tablets`."""
    up_to: float | None = None
    """The upper end, where `value` is the lower end of a range."""
    ucum: str | None = None
    """None for a unit of the hospital's own."""

    @staticmethod
    def of(value: float, unit: str, up_to: float | None = None) -> "Amount | None":
        """In the standard spelling of its unit. None where the numbers or the unit make no amount."""
        most = value if up_to is None else up_to
        if not (math.isfinite(most) and 0 <= value <= most) or not (parts := _parts(unit)):
            return None
        first, per = parts[0], parts[1:]
        words = [first.one if most == 1 else first.many, *(part.one for part in per)]
        codes = [part.ucum for part in parts if part.ucum]
        ucum = "/".join(codes) if len(codes) == len(parts) else None
        return Amount(abs(float(value)), "/".join(words), float(most) if most > value else None, ucum)

    @staticmethod
    def read(text: str, unit: str = "") -> "Amount | None":
        """From `2.5`, `1-2 tab` or `100 mL/hr`. A comma is never guessed at, and two units must agree."""
        if not (found := _AMOUNT.fullmatch(" ".join(text.split()))):
            return None
        least, most = float(found[1]), float(found[2]) if found[2] else None
        amounts = {Amount.of(least, spelling, most) for spelling in (found[3], unit.strip()) if spelling}
        return amounts.pop() if len(amounts) == 1 else None

    @property
    def words(self) -> str:
        return f"{span(self.value, self.up_to)} {self.unit}"

    @property
    def seconds(self) -> float | None:
        """The longest that it lasts, if it is a length of time."""
        return (self.up_to or self.value) * _SECONDS[self.ucum] if self.ucum in _SECONDS else None

    @property
    def millilitres(self) -> float | None:
        """The least volume that it names, if it is a volume or a volume per something."""
        size = {"mL": 1, "L": 1000}.get(self.unit.partition("/")[0])
        return None if size is None else size * self.value

    @property
    def per(self) -> tuple[str, ...]:
        """What it is given per: `kg` and `minute` for 5 mcg/kg/minute."""
        return tuple(self.unit.split("/")[1:])

    @property
    def per_time(self) -> "Amount | None":
        """The length of time that it is given in, if it is a rate."""
        lengths = (Amount.read(part) or Amount.of(1, part) for part in self.per)
        return next((length for length in lengths if length and length.seconds), None)


@lru_cache(maxsize=4096)
def _parts(spelling: str) -> tuple[_Unit, ...]:
    """The unit, and each that it is given per. A single unknown word is a unit of the hospital's own."""
    name, *others = (part.strip() for part in re.split(r"/|\bper\b", spelling, flags=re.IGNORECASE))
    first = _UNITS.get(_key(name)) or (_Unit(name, name, None) if _ONE_WORD.fullmatch(name) else None)
    per = [unit for other in others if (unit := _divisor(other))]
    return (first, *per) if first and len(per) == len(others) else ()


def _divisor(spelling: str) -> _Unit | None:
    """A unit such as `kg`, or a length of time such as `8 hours`, which UCUM writes `(8.h)`."""
    found = _LENGTH.fullmatch(spelling)
    unit = _UNITS.get(_key(found[2] if found else spelling))
    if unit is None or unit.ucum not in _PER:
        return None
    if not found or float(found[1]) == 1:
        return unit
    if unit.ucum not in _SECONDS or not float(found[1]):
        return None
    count = number(float(found[1]))
    words = f"{count} {unit.many}"
    return _Unit(words, words, None if "." in count else f"({count}.{unit.ucum})")
