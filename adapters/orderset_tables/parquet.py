"""The rows of a Parquet file. Only the columns in use are read, and each value only once a batch."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.errors import InputError
from orderset_tables.coded import Coded
from orderset_tables.columns import TIMES
from orderset_tables.files import File
from orderset_tables.grid import Block, Grid
from orderset_tables.header import HeaderFinder
from orderset_tables.spellings import Form

try:
    import pyarrow as pa
    import pyarrow.parquet as pq
except ImportError:
    raise InputError("Reading Parquet needs an extra: pip install 'fhir-orderset[parquet]'.") from None

ROWS_IN_A_BATCH = 2**16
LARGEST_EXACT = 2**53

_NO_TIME = -(2**63)
_IN_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def parquet_blocks(file: File, finder: HeaderFinder) -> Iterator[Block]:
    with file.seekable() as stream, _refusing_damage(file):
        schema = pq.ParquetFile(stream).schema_arrow
        header = list(schema.names)
        finder.offer(header, ["0"] * len(header))
        if not (positions := finder.match(header)):
            return
        grid = Grid(f"{file}, row", header, positions, iter(()))
        names = {at: header[at] for at in positions.values()}
        for column, at in positions.items():
            kind = schema.field(at).type
            if pa.types.is_nested(kind) or pa.types.is_duration(kind) or header.count(header[at]) > 1:
                raise InputError(
                    f"{file}: expected {column.lstrip(':')} to be one column of text, numbers or times; "
                    "export it as such."
                )
        yield Block(grid, (), dict.fromkeys(names, ()))
        timed = {positions[column] for column in TIMES if column in positions}
        table = pq.ParquetFile(stream, read_dictionary=list(names.values()), page_checksum_verification=True)
        first = 1
        for batch in table.iter_batches(ROWS_IN_A_BATCH, columns=list(names.values()), use_threads=False):
            arrays = {at: batch.column(name) for at, name in names.items()}
            stamps = {at: _readings(arrays[at]) for at in timed if pa.types.is_timestamp(arrays[at].type)}
            cells = {at: _Later(array) if at in stamps else _cells(array) for at, array in arrays.items()}
            yield Block(grid, range(first, first + len(batch)), cells, stamps)
            first += len(batch)
        if first - 1 != table.metadata.num_rows:
            raise pa.ArrowInvalid


@contextmanager
def _refusing_damage(file: File) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError):
        raise InputError(f"{file} is damaged or not Parquet; copy or export it again.") from None


def _cells(array: Any) -> Coded[str]:
    if pa.types.is_null(array.type):
        array = array.cast(pa.string())
    coded = array if pa.types.is_dictionary(array.type) else array.dictionary_encode()
    coded.validate(full=True)
    values = coded.dictionary
    if pa.types.is_floating(values.type):
        # By way of text, a single-precision 0.1 stays 0.1.
        texts = [_number(float(text)) for text in values.cast(pa.string()).to_pylist()]
    else:
        texts = [text or "" for text in values.cast(pa.string()).to_pylist()]
    return Coded([*texts, ""], _integers(coded.indices, len(texts)))


def _integers(array: Any, for_null: int) -> NDArray[np.int64]:
    """From Arrow's own buffers, since its conversions import pandas where that is installed."""
    whole = array.cast(pa.int64())
    span = slice(whole.offset, whole.offset + len(whole))
    valid, content = whole.buffers()
    values = np.frombuffer(content, np.int64, span.stop)[span]
    if not whole.null_count:
        return values
    return np.where(np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[span], values, for_null)


def _number(value: float) -> str:
    if abs(value) > LARGEST_EXACT:
        return f"{value:.5E}"
    return str(int(value)) if value.is_integer() else f"{value:.15g}"


@dataclass(frozen=True)
class _Later:
    """A column of times, which becomes text only if it is asked for as text."""

    array: Any

    def __iter__(self) -> Iterator[str]:
        return iter(_cells(self.array))


def _readings(array: Any) -> NDArray[np.float64]:
    ticks = _integers(array, _NO_TIME)
    whole, rest = np.divmod(ticks, _IN_A_SECOND[array.type.unit])
    missing = ticks == _NO_TIME
    wall = np.where(missing, np.nan, whole + rest / _IN_A_SECOND[array.type.unit])
    offset = np.where(missing | (array.type.tz is None), np.nan, 0)
    return np.column_stack([wall, wall, offset, np.where(missing, Form.MISSING, Form.TIME)])
