"""Which of several exports each file is from, so that a later one counts above an earlier one."""

import re
from collections.abc import Callable, Sequence
from itertools import takewhile
from pathlib import Path

from orderset_fhir.files.segments import Segment
from orderset_fhir.mapping.deletions import LAST_EXPORT


def numbered(paths: Sequence[Path], label: Callable[[Path], str]) -> list[Segment]:
    """Folders that stand side by side are in the order of the numbers in their names: 001, or 2025-06-26.

    Outside such folders, files count as the earliest and a folder named `deleted` as the latest.
    """
    folders = [path.absolute().parent.parts for path in paths]
    shared = sum(1 for _ in takewhile(lambda names: len(set(names)) == 1, zip(*folders, strict=False)))
    numbers = [
        tuple(map(int, re.findall(r"[0-9]+", "".join(parts[shared : shared + 1])))) for parts in folders
    ]
    ranks = {number: min(rank, LAST_EXPORT) for rank, number in enumerate(sorted({(), *numbers}))}
    return [
        Segment(
            path.absolute(), label(path), export=ranks[number] or LAST_EXPORT * ("deleted" in parts[shared:])
        )
        for path, parts, number in zip(paths, folders, numbers, strict=True)
    ]
