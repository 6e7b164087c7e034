"""Read delimited text: look at a sample, then let pyarrow parse."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.csv

from regdiag.errors import OptionError
from regdiag.options import SPACES, ReadOptions
from regdiag.reading import arrow
from regdiag.reading.cells import Coded, RawColumn
from regdiag.reading.dialect import TextSource, detect_separator, swallows_rows
from regdiag.reading.encoding import to_utf8
from regdiag.reading.layout import Layout, find_layout
from regdiag.reading.numbers import MISSING, NumberStyle, is_code, weigh
from regdiag.reading.records import Record, take_sample
from regdiag.reading.table import DataTable, Origin

_MOST_RETRIES = 4


class _NotNumbersError(Exception):
    def __init__(self, column: int) -> None:
        self.column = column


def read_delimited(content: bytes, name: str, options: ReadOptions) -> DataTable:
    content, encoding, notes = to_utf8(content, options.encoding, name)
    if options.sheet is not None:
        raise OptionError(f"--sheet is for workbooks, and {name} is text. Leave it out.")
    source = TextSource.of(content, Origin(name, encoding=encoding))
    source = source.split_at(options.separator or detect_separator(source))
    layout = find_layout(source, options, source.origin)
    sample = take_sample(layout.body())
    evidence = weigh(zip(*(record.cells for record in sample), strict=False), options)
    # Until the decimal mark is settled, no cell may become a number: the whole file decides.
    settled = evidence.decimal or (
        "." if source.separator == "," and "," not in evidence.doubtful else None
    )
    style = NumberStyle(settled or ".", options)
    numeric = _plain_numeric(sample, layout.top.width, style) if settled else []
    raw = _read_quickly(source, layout, sample[0].line, style, numeric) if sample else None
    floats = any(not isinstance(column, Coded) for column in raw or ())
    known = evidence._replace(decimal=settled) if floats else None
    table = layout.table(raw or layout.raw_columns(), options, known)
    return replace(table, notes=[*notes, *table.notes])


def _plain_numeric(sample: Sequence[Record], width: int, style: NumberStyle) -> list[bool]:
    def plain(text: str) -> bool:
        value, sign, thousands = style.read(text)
        simple = text.isascii() and not (np.isnan(value) or sign or thousands or is_code(text))
        return simple or text in MISSING

    rows = [record.texts for record in sample if len(record.cells) == width]
    return [all(plain(row[j]) for row in rows) for j in range(width)]


def _read_quickly(
    source: TextSource, layout: Layout, first_line: int, style: NumberStyle, numeric: Sequence[bool]
) -> list[RawColumn] | None:
    """The columns, or None if the file is not as regular as its sample."""
    if source.separator == SPACES or not source.separator.isascii():
        return None
    body: bytes | memoryview = source.lines(first_line, layout.bottom.last_line)
    gaps = source.empty_rows.finditer(body)
    if any(match[0].strip(b"\n") for match in gaps):
        # pyarrow skips blank lines, but would take a row of separators for missing values.
        body = source.empty_rows.sub(b"\n", body)
    numeric = list(numeric) or [False] * layout.top.width
    # A column that is not plain numbers after all is read as text; after a few, all of them are.
    for attempt in range(_MOST_RETRIES + 1):
        try:
            return _parse(body, source.separator, style, numeric)
        except _NotNumbersError as error:
            numeric = [
                plain and j != error.column and attempt + 1 < _MOST_RETRIES
                for j, plain in enumerate(numeric)
            ]
    return None


def _parse(
    body: bytes | memoryview, separator: str, style: NumberStyle, numeric: Sequence[bool]
) -> list[RawColumn] | None:
    names = [str(j) for j in range(len(numeric))]
    text = pa.dictionary(pa.int32(), pa.string())
    try:
        parsed = pyarrow.csv.read_csv(
            arrow.reader(body),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                column_types={n: pa.float64() if numeric[int(n)] else text for n in names},
                null_values=[*MISSING, *style.options.na],
                decimal_point=style.decimal,
            ),
        ).unify_dictionaries()
    except pa.ArrowInvalid as error:
        if column := re.search(r"In CSV column #(\d+)", str(error)):
            raise _NotNumbersError(int(column[1])) from None
        return None
    if not parsed.num_rows:
        return None
    columns: list[RawColumn] = []
    for chunked, is_numeric in zip(parsed.columns, numeric, strict=True):
        if is_numeric:
            numbers = np.concatenate([arrow.floats(chunk) for chunk in chunked.chunks])
            # 'inf' and 'nan(1)' pass for floats, but an error should quote what the file says.
            if len(numbers) - np.isfinite(numbers).sum() > chunked.null_count:
                raise _NotNumbersError(len(columns))
            columns.append(numbers)
            continue
        distinct = chunked.chunk(0).dictionary.to_pylist()
        # pyarrow neither reports an open quotation mark nor sees one after a space.
        quoted = (t for t in distinct if "\n" in t or '"' in t)
        if any(
            swallows_rows(t, separator, len(names)) or t.lstrip(" ").startswith('"') for t in quoted
        ):
            return None
        codes = np.concatenate([arrow.view(chunk.indices, np.int32) for chunk in chunked.chunks])
        columns.append(Coded(codes, distinct))
    return None if _has_blank_row(columns) else columns


def _has_blank_row(columns: Sequence[RawColumn]) -> bool:
    """A row of unusual white space, which is no data row."""
    coded = [column for column in columns if isinstance(column, Coded)]
    empty = [np.array([not str(text).strip() for text in column.distinct]) for column in coded]
    if not coded or not all(flags.any() for flags in empty):
        return False
    blank = [flags[column.codes] for flags, column in zip(empty, coded, strict=True)]
    blank += [np.isnan(column) for column in columns if not isinstance(column, Coded)]
    return bool(np.all(blank, axis=0).any())
