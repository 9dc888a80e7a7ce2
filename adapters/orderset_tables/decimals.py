"""Numbers with commas and points, read as the whole of their table shows them to be meant."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_NUMBER = re.compile(r"\d{1,3}(?:(?:['\u2019]\d{3})+|(?: 000)+)(?:[.,]\d+)?(?!\d)|[.,]?\d+(?:[.,]\d+)*")
_SPACES = re.compile(r"[ '\u2019]")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
"""Both a decimal fraction and a number of thousands."""
_NOISY = re.compile(r"\d{1,9}\.\d{0,4}(0{9,}|9{9,})\d{1,9}")
"""As 0.3 comes out of a sum of floats."""
_WITH_MARK = {
    ".": re.compile(r"\d*\.\d+|[1-9]\d{0,2}(,\d\d\d?)*,\d{3}(\.\d+)?"),
    ",": re.compile(r"\d*,\d+|[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
_IN_THOUSANDS = re.compile(r"\b(units?|u|i\.?[ue]|ui|e|einheiten|minutes)\b", re.IGNORECASE)
"""Units in which thousands are usual, as for heparin."""


@dataclass(frozen=True)
class Decimals:
    """What a table shows of its decimal mark."""

    separator: str
    marks: frozenset[str]
    """Those of the numbers that can be read in only one way."""
    has_whole: bool
    """Whether some number is written without decimals, so that 4 would not be written 4.000."""
    has_comma: bool
    has_round: bool
    """Whether some number is like 1,000, which beside whole numbers is hardly 1."""

    @staticmethod
    def of(cells: Iterable[str], separator: str) -> "Decimals":
        numbers = {_SPACES.sub("", number) for cell in cells for number in _NUMBER.findall(cell)}
        clear = [number for number in numbers if not _EITHER.fullmatch(number)]
        marks = frozenset(mark for mark, form in _WITH_MARK.items() if any(map(form.fullmatch, clear)))
        has_whole, has_round = any(map(str.isdecimal, numbers)), any(n.endswith(",000") for n in numbers)
        return Decimals(separator, marks, has_whole, "," in "".join(numbers), has_round)

    def plain(self, text: str, unit: str) -> str:
        """With points for decimals and no separators of thousands. A number that is unclear gets a comma."""
        usual = bool(_IN_THOUSANDS.search(re.sub(r"\d", " ", f"{text} {unit}")))
        return _NUMBER.sub(lambda found: self._number(found[0], usual), text)

    def _number(self, number: str, thousands_usual: bool) -> str:
        number = _SPACES.sub("", number)
        if _EITHER.fullmatch(number):
            mark = self._mark(number, thousands_usual)
        else:
            mark = next((mark for mark, form in _WITH_MARK.items() if form.fullmatch(number)), None)
        if mark is None:
            return number.replace(".", ",")
        number = number.replace("," if mark == "." else ".", "").replace(",", ".")
        return f"{float(number):.12g}" if _NOISY.fullmatch(number) else number

    def _mark(self, number: str, thousands_usual: bool) -> str | None:
        """The decimal mark by which to read a number such as 2,500, if anything shows it."""
        written, round_number = number[-4], number.endswith("000")
        # Semicolons mostly separate cells where the comma is the decimal mark.
        semicolons = self.separator == ";"
        if self.marks == {written}:
            return written
        if self.marks == {"."}:
            return "." if thousands_usual or not semicolons else None
        if self.marks == {","}:
            # A workbook's own numbers have a point, whatever was typed in its cells of text.
            grouped = self.separator not in ("", ",") and (self.has_whole or thousands_usual)
            return "," if grouped else None
        if self.marks:
            return None
        if semicolons and written == ",":
            return None if thousands_usual or (self.has_round and self.has_whole) else ","
        if semicolons:
            return None if thousands_usual or self.has_whole or self.has_comma else "."
        if written == ".":
            # Only between commas can the table hardly be from where a point groups thousands.
            may_group = (thousands_usual and round_number) or (self.separator != "," and number[-1] == "0")
            return None if may_group and self.has_whole else "."
        return "." if self.separator == "," and (round_number or thousands_usual) else None
