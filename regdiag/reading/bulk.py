"""Parse the body of a long text table with pyarrow, two megabytes at a time."""

import re
from bisect import bisect_left
from codecs import BOM_UTF8
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from regdiag.core import progress, storage
from regdiag.core.arrays import Floats, Ints
from regdiag.core.options.reading import SPACES
from regdiag.core.parallel import in_parallel
from regdiag.core.wording import plain_number
from regdiag.errors import RegdiagError
from regdiag.reading import arrow
from regdiag.reading.dialect import LONGEST_QUOTE, TextSource, swallows_rows
from regdiag.reading.limits import MEBIBYTE
from regdiag.reading.numbers import MISSING, NumberStyle
from regdiag.reading.records import Coded, Plain, RawColumn

BATCH_BYTES = 2 * MEBIBYTE  # each thread holds a batch, as text and as columns
_MOST_RETRIES = 4  # each parses the file anew


class Body(NamedTuple):
    """The lines of a file that hold a table's data."""

    lines: range
    # The lines above it that may come again, and a place for the lines on which they do.
    preamble: Sequence[int]
    repeated: set[int]


class _NotNumbersError(Exception):
    def __init__(self, column: int) -> None:
        self.column = column


class _IrregularError(Exception):
    """The file is not as regular as its sample."""


def read_in_bulk(
    source: TextSource, body: Body, style: NumberStyle, numeric: Sequence[bool]
) -> list[RawColumn] | None:
    """The columns, or None if only the slow reader can make sense of the file."""
    if source.separator == SPACES or not source.separator.isascii():
        return None
    # A column that is not plain numbers after all is read as text; after a few, all of them are.
    for attempt in range(_MOST_RETRIES + 1):
        try:
            columns = _collect(
                _parsed(source, body, style, numeric), len(body.lines), numeric, source.separator
            )
            again = _SecondReading(source, body, style, len(numeric)).cells
            return [
                Plain(c.numbers, partial(again, j, c.numbers)) if isinstance(c, Plain) else c
                for j, c in enumerate(columns)
            ]
        except _NotNumbersError as error:
            numeric = [
                plain and j != error.column and attempt + 1 < _MOST_RETRIES
                for j, plain in enumerate(numeric)
            ]
        except _IrregularError:
            break
    return None


class _SecondReading:
    """The texts of columns that were read as numbers."""

    def __init__(self, source: TextSource, body: Body, style: NumberStyle, width: int) -> None:
        self._source, self._style, self._width = source, style, width
        self._parse = partial(_parsed, source, body, style, [False] * width)
        self._passes, self._ahead = 0, dict[int, list[Any]]()

    def _arrays(self, column: int) -> Iterator[Any]:
        if column in self._ahead:
            yield from self._ahead.pop(column)
            return
        # Each pass takes in more neighbours, so that a wide table of factors needs few.
        self._passes += 1
        reach = 2 ** (self._passes // 3)
        near = range(max(column - reach + 1, 0), min(column + reach, self._width))
        ahead: dict[int, list[Any]] = {j: [] for j in near if j != column}
        for table in self._parse(list(map(str, near))):
            for j, arrays in ahead.items():
                arrays += table.column(j - near.start).chunks
            yield from table.column(column - near.start).chunks
        self._ahead |= ahead

    def cells(self, column: int, numbers: Floats) -> Coded:
        codes, known, count = storage.allocate(len(numbers), np.int32), dict[str, int](), 0
        with suppress(_NotNumbersError, _IrregularError, ValueError):
            for array in self._arrays(column):
                codes[count : (count := count + len(array))] = _codes(array, known)
        values = np.array([plain_number(text.replace(self._style.decimal, ".")) for text in known])
        values[[known[text] for text in self._style.options.na if text in known]] = np.nan
        if count != len(numbers) or not all(
            np.array_equal(values[codes[part]], numbers[part], equal_nan=True)
            for part in storage.chunks(count)
        ):
            raise RegdiagError(
                f"{self._source.origin.name} changed while it was in use. Try again."
            )
        return Coded(codes, list(known))


def _batches(source: TextSource, body: Body) -> Iterator[bytes]:
    """Whole records, without the rows of separators that pyarrow would take for missing values."""
    span, preamble = body.lines, {_bare(source.text.read(n, n)) for n in body.preamble}
    marks = {b"# " if line.startswith(b"# ") else line for line in preamble if line}
    text, first, empty = source.text, span.start, source.empty_rows
    while first < span.stop:
        progress.update("Parsing", (first - span.start) / len(span))
        stop = int(np.searchsorted(text.starts, text.starts[first - 1] + BATCH_BYTES)) + 1
        stop = min(stop, span.stop)
        batch = text.read(first, stop - 1)
        if b'"' in batch and batch.count(b'"') % 2:
            # Go on to where the open quotation mark closes, if it does so soon.
            ahead = range(stop, min(stop + LONGEST_QUOTE, span.stop))
            last = next((n for n in ahead if text.read(n, n).count(b'"') % 2), stop - 1)
            batch, stop = batch + text.read(stop, last), last + 1
        gaps = empty[bisect_left(empty, first) : bisect_left(empty, stop)]
        # The search for one letter is many times faster, and among numbers it settles the matter.
        if any(mark[0] in batch and mark in batch for mark in marks):
            each = enumerate(batch.split(b"\n"), start=first)
            again = [n for n, line in each if _bare(line) in preamble]
            body.repeated.update(again)
            gaps = [*gaps, *again]
        if any(text.read(n, n) != b"\n" for n in gaps):
            lines = batch.split(b"\n")
            for n in gaps:
                lines[n - first] = b""
            batch = b"\n".join(lines)
        if len(gaps) < stop - first:
            yield batch
        first = stop


def _bare(line: bytes) -> bytes:
    """As `Record.bare`."""
    line = line.removeprefix(BOM_UTF8).strip()
    return re.sub(rb"\d+", b"0", line) if line.startswith(b"# ") else line


def _parsed(
    source: TextSource,
    body: Body,
    style: NumberStyle,
    numeric: Sequence[bool],
    only: Sequence[str] = (),
) -> Iterator[Any]:
    """A table for each batch. The next ones are parsed while the caller copies one."""
    names, text = [str(j) for j in range(len(numeric))], pa.dictionary(pa.int32(), pa.string())
    conversion = pyarrow.csv.ConvertOptions(
        column_types={n: pa.float64() if numeric[int(n)] else text for n in names},
        null_values=[*MISSING, *style.options.na],
        decimal_point=style.decimal,
        include_columns=list(only),
    )

    def parse(batch: bytes) -> Any:
        quoted = b'"' in batch
        try:
            return pyarrow.csv.read_csv(
                arrow.reader(batch),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(batch) + 1
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=source.separator, quote_char=quoted and '"', newlines_in_values=quoted
                ),
                conversion,
                # Its own pool would hold on to what the batches have used.
                pa.system_memory_pool(),
            )
        except pa.ArrowInvalid as error:
            column = re.search(r"In CSV column #(\d+)", str(error))
            raise (_NotNumbersError(int(column[1])) if column else _IrregularError()) from None

    return in_parallel(parse, _batches(source, body))


def _collect(
    tables: Iterator[Any], most: int, numeric: Sequence[bool], separator: str
) -> list[RawColumn]:
    cells = [storage.allocate(most, float if plain else np.int32) for plain in numeric]
    known: list[dict[str, int]] = [{} for _ in numeric]
    count = 0
    for batch in (batch for table in tables for batch in table.to_batches()):
        rows, count = slice(count, count + batch.num_rows), count + batch.num_rows
        for j, array in enumerate(batch.columns):
            cells[j][rows] = _numbers(array, j) if numeric[j] else _codes(array, known[j])
    # pyarrow neither reports an open quotation mark nor sees one after a space.
    quoted = (text for texts in known for text in texts if "\n" in text or '"' in text)
    if not count or any(
        swallows_rows(text, separator, len(numeric)) or text.lstrip(" ").startswith('"')
        for text in quoted
    ):
        raise _IrregularError
    columns: list[RawColumn] = [
        Plain(values[:count]) if plain else Coded(values[:count], list(texts))
        for values, texts, plain in zip(cells, known, numeric, strict=True)
    ]
    if _has_blank_row(columns):
        raise _IrregularError
    return columns


def _numbers(array: Any, column: int) -> Floats:
    numbers = arrow.floats(array)
    # 'inf' and 'nan(1)' pass for floats, but an error should quote what the file says.
    if len(numbers) - np.count_nonzero(np.isfinite(numbers)) > array.null_count:
        raise _NotNumbersError(column)
    return numbers


def _codes(array: Any, known: dict[str, int]) -> Ints:
    codes = [known.setdefault(text, len(known)) for text in array.dictionary.to_pylist()]
    return np.asarray(np.array(codes, np.int32)[arrow.view(array.indices, np.int32)])


def _has_blank_row(columns: Sequence[RawColumn]) -> bool:
    """A row of unusual white space, which is no data row."""
    coded = [column for column in columns if isinstance(column, Coded)]
    empty = [np.array([not str(text).strip() for text in column.distinct]) for column in coded]
    if not coded or not all(flags.any() for flags in empty):
        return False
    blank = [flags[column.codes] for flags, column in zip(empty, coded, strict=True)]
    blank += [np.isnan(column.numbers) for column in columns if isinstance(column, Plain)]
    return bool(np.all(blank, axis=0).any())
