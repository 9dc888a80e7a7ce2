"""Reading an order's name: its drugs, their strengths, its route, and the words that are left over.

A leftover word may be a drug that the tables lack, so it leaves the name unknown unless it is a plain remark.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import groupby, pairwise

from fhir_orderset.formulary import built_in
from fhir_orderset.formulary.drugs import Drug, Product
from fhir_orderset.formulary.routes import UNKNOWN, route_words
from fhir_orderset.formulary.strengths import MASS_UNITS, percent_by_mass, shared_out
from fhir_orderset.formulary.words import Phrase, Phrases, Word, phrase, words_of

_SHORTHAND = re.compile(r"[quvx]\d+")
"""As in q6, U100 and x1."""
_STRONG = frozenset(phrase("hypertonic concentrate concentrated"))
_BEFORE_REMARKS = MASS_UNITS | {"ml", "for", "prn"}


@dataclass(slots=True)
class Mention:
    drug: Drug
    place: int
    percent: float | None = None


@dataclass(slots=True)
class Reading:
    mentions: list[Mention] = field(default_factory=list)
    routes: set[str] = field(default_factory=set)
    leftover: list[str] = field(default_factory=list)

    @property
    def has_active(self) -> bool:
        return any(not mention.drug.can_carry for mention in self.mentions)

    @property
    def whole(self) -> bool:
        return bool(self.mentions) and not self.leftover

    def with_strengths_of(self, other: "Reading") -> "Reading":
        """Where a drug is named twice, and only once with its strength."""
        stated = {m.drug.name: m.percent for m in (*other.mentions, *self.mentions) if m.percent}
        mentions = [replace(m, percent=m.percent or stated.get(m.drug.name)) for m in self.mentions]
        return replace(self, mentions=mentions)


@cache
def other_words() -> Phrases[str]:
    """Each word that is no drug, with the list or the route that it belongs to."""
    lists = built_in.document("words")
    kinds = ("plain", "salts", "joiners", "not_a_dose", "injectable")
    meanings = {phrase(word): kind for kind in kinds for word in lists[kind].split()}
    meanings = {phrase(f"{word}s"): "plain" for word in lists["plain"].split() if len(word) > 3} | meanings
    return Phrases(meanings | {("+",): "joiners", ("%",): "plain"} | dict(route_words().meanings))


class NameReader:
    def __init__(self, products: Mapping[Phrase, Product]) -> None:
        self._products = Phrases(products)

    def read(self, name: str) -> Reading:
        reading = Reading()
        for is_plus, words in groupby(words_of(name), lambda word: word.text == "+"):
            if not is_plus:
                part = self._part(list(words))
                reading.mentions += part.mentions
                reading.routes |= part.routes
                reading.leftover += part.leftover
        if len(reading.routes) > 1:
            reading.routes.discard(UNKNOWN)
        return reading

    def _part(self, words: Sequence[Word]) -> Reading:
        reading, place, salt_place, joined, described = Reading(), 0, -1, False, False
        while place < len(words):
            word = words[place]
            length, product = self._products.at(words, place)
            other_length, kind = other_words().at(words, place)
            is_salt = kind == "salts" and place == salt_place and not word.joined and other_length >= length
            if product and length >= other_length and not is_salt:
                if not _is_denied(words, place, length):
                    reading.mentions += [Mention(drug, place, product.percent) for drug in product.drugs]
                    reading.routes.update(filter(None, [product.route]))
                place += length
                salt_place, joined, described = -1 if product.drugs[-1].can_carry else place, False, False
                continue
            if kind == "not_a_dose":
                return Reading(leftover=[word.text])
            if kind == "injectable":
                reading.routes.add(UNKNOWN)
            elif kind in built_in.document("words")["routes"]:
                reading.routes.add(kind or "")
            elif not (kind or word.is_number or _SHORTHAND.fullmatch(word.text)):
                aside = reading.has_active and (described or word.bracketed)
                if not aside or joined or word.joined or _has_dose(words, place + 1):
                    reading.leftover.append(word.text)
            joined |= kind == "joiners"
            described |= word.text in _BEFORE_REMARKS or kind in built_in.document("words")["routes"]
            place += other_length or 1
            salt_place = place if is_salt else -1
        _set_strengths(reading, words)
        return reading


def _is_denied(words: Sequence[Word], place: int, length: int) -> bool:
    """As in "without epinephrine" and "heparin-free"."""
    before = words[place - 1].text if place else ""
    after = [word.text for word in words[place + length : place + length + 2]]
    return before in ("no", "non", "without") or (after[:1] == ["free"] and after != ["free", "base"])


def _has_dose(words: Sequence[Word], place: int) -> bool:
    following = words[place : place + 2]
    return len(following) == 2 and following[0].is_number and following[1].text in MASS_UNITS


def _set_strengths(reading: Reading, words: Sequence[Word]) -> None:
    """A strength that the name implies, as D50 does, is raised by one that it states, and never lowered."""
    starts = [0, *(place for place, word in enumerate(words) if word.text == "in"), len(words)]
    for start, end in pairwise(starts):
        mentions = [mention for mention in reading.mentions if start <= mention.place < end]
        implied = [(mention.place - start, mention.percent) for mention in mentions]
        for mention, percent in zip(mentions, shared_out(words[start:end], implied), strict=True):
            strong = _STRONG.intersection(word.text for word in words[start:end]) and not reading.has_active
            least = mention.drug.concentrated[0] if strong and mention.drug.concentrated else 0
            mention.percent = max(percent or 0, least) or None
    if reading.whole and len({mention.drug.name for mention in reading.mentions}) == 1:
        stated = [mention.percent for mention in reading.mentions if mention.percent]
        for mention in reading.mentions:
            mention.percent = max(stated) if stated else percent_by_mass(words)
