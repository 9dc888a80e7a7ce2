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
            phrase(words): (rank, Facts(True, False, row["Section"], purpose=row["Purpose"], classes=kind))
            for rank, row in enumerate(built_in.rows("services"))
            for kind in [(row["Kind"],)]
            for words in built_in.listed(row["Words"])
        }
    )


def service(name: str, *, every_word: bool = False) -> Facts | None:
    """With `every_word`, only where no word of the name could be a drug."""
    found = list(_kinds().found_in(words_of(name)))
    others = [word for word, kind in found if not kind and not word.is_number]
    if every_word and any(kind not in ("plain", "joiners") for _, kind in other_words().found_in(others)):
        return None
    kinds = dict(kind for _, kind in found if kind)
    return kinds[min(kinds)] if kinds else None
