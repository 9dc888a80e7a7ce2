"""A name as whole words, and the phrases that stand in it."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

Phrase = tuple[str, ...]
_Meaning = TypeVar("_Meaning")

# D5, B12 and U100 are words, but the number in 5mg and in NaCl0.9 stands alone.
_TOKEN = re.compile(r"\d+(?:[.,]\d+)*|\.\d+|[a-z]\d+(?![\d.])|[^\W\d_]+|[%+/&()\[\]]")
_THOUSANDS = re.compile(r"(?<!^0),(?=\d{3}\b)")
# Spellings that differ between countries: cefalexin and cephalexine, heparin and heparina.
_ENDING = re.compile(r"(?<=\w{4}(?:in|on|ol|id|at))[aeo]$")


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    joined: bool = False
    """Whether it follows a slash or an ampersand."""
    bracketed: bool = False

    @property
    def number(self) -> float | None:
        try:
            return float(_THOUSANDS.sub("", self.text).replace(",", "."))
        except ValueError:
            return None

    @property
    def is_number(self) -> bool:
        return self.text[0] == "." or self.text[0].isdigit()


def words_of(name: str) -> list[Word]:
    """Case, accents and hyphens do not count. `+` and `%` are words."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = re.sub("['\u2019]", "", plain.casefold()).replace("\u03bc", "mc").replace("\u2044", "/")
    words, joined, depth = [], False, 0
    for token in _TOKEN.findall(plain):
        if token in "/&":
            joined = True
        elif token in "([":
            depth += 1
        elif token in ")]":
            depth = max(depth - 1, 0)
        else:
            spelt = _ENDING.sub("", token.replace("ph", "f")) if len(token) > 5 else token
            words.append(Word(spelt, joined, depth > 0))
            joined = False
    return words


def phrase(name: str) -> Phrase:
    return tuple(word.text for word in words_of(name))


class Phrases(Generic[_Meaning]):
    """Phrases with their meanings, found longest first."""

    def __init__(self, meanings: Mapping[Phrase, _Meaning]) -> None:
        self.meanings = meanings
        self._longest = max(map(len, meanings))

    def at(self, words: Sequence[Word], start: int) -> tuple[int, _Meaning | None]:
        """The length and meaning of the longest phrase that starts there; 0 and None if none does."""
        texts = tuple(word.text for word in words[start : start + self._longest])
        for length in range(len(texts), 0, -1):
            if texts[:length] in self.meanings:
                return length, self.meanings[texts[:length]]
        return 0, None

    def found_in(self, words: Sequence[Word]) -> Iterator[tuple[Word, _Meaning | None]]:
        """Each phrase by its first word, from left to right, and each other word with None."""
        start = 0
        while start < len(words):
            length, meaning = self.at(words, start)
            yield words[start], meaning
            start += length or 1
