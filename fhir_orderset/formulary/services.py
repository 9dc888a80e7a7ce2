"""Kinds of service, known by the words of an order's name."""

from functools import cache

from fhir_orderset.formulary import built_in
from fhir_orderset.formulary.facts import Facts
from fhir_orderset.formulary.names import other_words
from fhir_orderset.formulary.words import Phrases, phrase, words_of


@cache
def _kinds() -> Phrases[tuple[int, Facts]]:
    return Phrases(
        {
            phrase(words): (rank, _facts(row))
            for rank, row in enumerate(built_in.rows("services"))
            for words in built_in.listed(row["Words"])
        }
    )


def _facts(row: dict[str, str]) -> Facts:
    return Facts(
        known=True,
        high_alert=False,
        section=row["Section"],
        doubles=frozenset(built_in.listed(row["Doubles"])),
        purpose=row["Purpose"],
        classes=(row["Kind"],),
        own_decision=row["Own decision"] == "yes",
    )


def service(name: str, *, every_word: bool = False) -> Facts | None:
    """With `every_word`, only where no word of the name could be a drug."""
    found = list(_kinds().found_in(words_of(name)))
    others = [word for word, kind in found if not kind and not word.is_number]
    if every_word and any(kind not in ("plain", "joiners") for _, kind in other_words().found_in(others)):
        return None
    kinds = dict(kind for _, kind in found if kind)
    return kinds[min(kinds)] if kinds else None
