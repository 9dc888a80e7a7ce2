"""Hands the resources of a file to a consumer in batches, and finds the place of each fault.

A batch is tried whole. Only one that fails is halved, again and again, down to the line to blame.
"""

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import msgspec
from msgspec import Raw

from fhir_orderset.errors import InputError
from fhir_orderset.toolkit import log
from orderset_fhir.files import segments
from orderset_fhir.files.bundles import Members, bundles_in
from orderset_fhir.files.segments import Block, Segment
from orderset_fhir.mapping.batch import Batch, split
from orderset_fhir.mapping.elements import MAX_DEPTH, BadResourceError, FatalResourceError, wrong_shape

_MOST_PLACES = 5
_MEMBERS_IN_BATCH = 1000
_DEEPEST_BUNDLE = 10
_FAULTS = (BadResourceError, msgspec.DecodeError, UnicodeError, RecursionError)
_MALFORMED = re.compile(r"JSON is malformed: (.*) \(byte (\d+)\)")
_array = msgspec.json.Decoder(list[Raw]).decode


@dataclass
class Skipped:
    lines: int = 0
    places: list[str] = field(default_factory=list)
    """The first few, each with its cause."""

    def tell(self) -> None:
        for place in self.places[:_MOST_PLACES]:
            log.warning("Passing over %s", place)


class Scanner:
    def __init__(
        self,
        consume: Callable[[Batch, int], None],
        *,
        skip_bad_lines: bool,
        advance: Callable[[int], None] | None = None,
    ) -> None:
        """`consume` takes a batch and its export's number. After a fault it gets the batch in parts."""
        self._consume = consume
        self._skip = skip_bad_lines
        self._advance = advance
        self.skipped = Skipped()
        self.resources = 0

    def scan(self, segment: Segment) -> set[str]:
        """Returns the types of resource that it met."""
        self._segment = segment
        self._types: set[str] = set()
        for self._block in segment.blocks():
            if self._block.too_long:
                cause = f"the line is over {segments.MAX_LINE >> 20:,} MiB, which is the limit"
                self._refuse(BadResourceError(cause), lambda: 0)
            elif self._block.is_document:
                self._document(self._block)
            else:
                self._lines(0, len(self._block.text))
        return self._types

    def _document(self, block: Block) -> None:
        try:
            values = split(block.text)
        except _FAULTS as fault:
            end = 0 if isinstance(fault, RecursionError) else len(block.text.rstrip())
            position = int(found[2]) if (found := _MALFORMED.fullmatch(str(fault))) else end
            self._refuse(fault, lambda: position, lines=block.text.strip().count(b"\n") + 1)
        else:
            self._members(Members(values), 0, 0)

    def _lines(self, start: int, end: int) -> None:
        text = self._block.text
        # Files that were joined can have a byte-order mark before any line.
        fault = self._take(text[start:end].removeprefix(codecs.BOM_UTF8), start, 0)
        if fault is None:
            return
        middle = (start + end) // 2
        if cut := text.find(b"\n", middle, end - 1) + 1 or text.rfind(b"\n", start, middle) + 1:
            self._lines(start, cut)
            self._lines(cut, end)
        else:
            self._refuse(fault, lambda: start)

    def _members(self, members: Members, start: int, depth: int, numbers: range | None = None) -> None:
        """`start` is a place in the block at or before the members."""
        numbers = range(len(members.texts)) if numbers is None else numbers
        if len(numbers) > _MEMBERS_IN_BATCH:
            parts = [numbers[n : n + _MEMBERS_IN_BATCH] for n in range(0, len(numbers), _MEMBERS_IN_BATCH)]
        elif not numbers or (fault := self._take(members.text(numbers), start, depth)) is None:
            return
        elif len(numbers) > 1:
            parts = [numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]]
        else:
            member = members.texts[numbers[0]]
            self._refuse(fault, lambda: max(start, self._block.text.find(member, start)))
            return
        for part in parts:
            self._members(members, start, depth, part)

    def _take(self, text: bytes | Raw, start: int, depth: int) -> Exception | None:
        """Consume the text and then what it holds, or consume nothing and return the fault."""
        try:
            if depth > _DEEPEST_BUNDLE:
                raise BadResourceError(
                    f"Bundles or arrays are nested over {_DEEPEST_BUNDLE} deep, which is the limit"
                )
            if bytes(memoryview(text)[:1]) == b"[":
                inner = [Members(_array(text))]
            else:
                batch = Batch(text)
                inner = bundles_in(batch)
                self._consume(batch, self._segment.export)
                self._types |= batch.types
                self.resources += len(batch)
                if self._advance:
                    self._advance(len(batch))
        except _FAULTS as fault:
            return fault.with_traceback(None)
        for members in inner:
            self._members(members, start, depth + 1)
        return None

    def _refuse(self, fault: Exception, position: Callable[[], int], lines: int = 1) -> None:
        """`position` finds the fault in the block. That is slow, so it is done only for those told."""
        self.skipped.lines += lines
        fatal = isinstance(fault, FatalResourceError)
        if self._skip and not fatal and len(self.skipped.places) >= _MOST_PLACES:
            return
        line = self._segment.line_at(self._block.offset + position())
        place = f"{self._segment.label}, line {line}: {_cause(fault)}"
        if fatal:
            raise InputError(f"{place}.") from None
        if not self._skip:
            raise InputError(f"{place}; mend it, or pass over such lines with --skip-bad-lines.") from None
        self.skipped.places.append(place)


def _cause(fault: Exception) -> str:
    """In words that quote nothing from the data."""
    if isinstance(fault, RecursionError):
        return f"the JSON is nested over {MAX_DEPTH} deep, which is the limit"
    if isinstance(fault, UnicodeError) or "utf-8" in str(fault).lower():
        return "the text is not UTF-8, which FHIR requires"
    if isinstance(fault, msgspec.ValidationError):
        return wrong_shape(fault)
    if isinstance(fault, BadResourceError):
        return str(fault)
    if malformed := _MALFORMED.fullmatch(str(fault)):
        return f"this is not valid JSON ({malformed[1]})"
    return "the JSON is cut short" if "truncated" in str(fault) else "this is not valid JSON"
