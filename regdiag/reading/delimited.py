"""Read delimited text: look at a sample, then let pyarrow parse."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, takewhile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from regdiag.arrays import Floats
from regdiag.errors import OptionError
from regdiag.options import SPACES, ReadOptions
from regdiag.reading import dialect
from regdiag.reading.cells import cell_text, column_from_distinct, column_from_numbers
from regdiag.reading.encoding import to_utf8
from regdiag.reading.layout import (
    SAMPLE_RECORDS,
    Layout,
    Record,
    assemble,
    columns_from_records,
    find_layout,
)
from regdiag.reading.numbers import MISSING, NumberStyle, detect_style, is_code
from regdiag.reading.table import Column, DataTable, Origin


def read_delimited(content: bytes, source: str, options: ReadOptions) -> DataTable:
    content, encoding, notes = to_utf8(content, options.encoding, source)
    if options.sheet is not None:
        raise OptionError(f"--sheet is for workbooks, and {source} is text. Leave it out.")
    separator = options.separator or dialect.detect_separator(content, Origin(source))
    origin = Origin(source, encoding=encoding, separator=separator)
    last_line = (options.header_row or 0) + SAMPLE_RECORDS
    records = dialect.records(content, separator, origin)
    sample = list(takewhile(lambda record: record.line <= last_line, records))
    layout = find_layout(sample, options, origin)
    style = detect_style(layout.text_cells(sample), options, origin)
    origin = replace(origin, decimal=style.decimal, header_row=layout.header_line)

    def line_of(index: int) -> int:
        return layout.line_of(dialect.records(content, separator, origin), index)

    columns = None
    if separator != SPACES and separator.isascii():
        numeric = _plain_numeric(list(layout.body(sample)), layout.width, style)
        columns = _read_quickly(content, separator, layout, style, numeric)
    if columns is None:
        # Slower, but it knows its line numbers and so can say what is wrong.
        records = dialect.records(content, separator, origin)
        columns = columns_from_records(records, layout, style, origin)
    return assemble(columns, layout.header, origin, [*notes, *layout.notes], line_of)


def _plain_numeric(body: Sequence[Record], width: int, style: NumberStyle) -> list[bool]:
    def plain(text: str) -> bool:
        return text in MISSING or not (np.isnan(style.parse(text)) or is_code(text))

    rows = [record.cells for record in body if len(record.cells) == width]
    return [all(plain(cell_text(row[j])) for row in rows) for j in range(width)]


def _read_quickly(
    content: bytes, separator: str, layout: Layout, style: NumberStyle, numeric: Sequence[bool]
) -> list[Column] | None:
    """The columns, or None if the file is not as regular as its sample."""

    def attempt(body: bytes | memoryview) -> list[Column] | None:
        as_sampled = _parse(body, separator, style, numeric)
        return as_sampled or _parse(body, separator, style, [False] * len(numeric))

    above = islice(dialect.lines(content), layout.first_data_line - 1)
    body = memoryview(content)[sum(len(line.encode()) for line in above) :]
    columns = attempt(body)
    if columns and np.all([column.missing for column in columns], axis=0).any():
        # Only the text tells an empty row, which does not count, from one of missing values.
        empty_row = rb'(?<![^\r\n])(?:[ \t%b]|"")++(?![^\r\n])' % re.escape(separator.encode())
        return attempt(re.sub(empty_row, b"", body))
    return columns


def _parse(
    body: bytes | memoryview, separator: str, style: NumberStyle, numeric: Sequence[bool]
) -> list[Column] | None:
    names = [str(j) for j in range(len(numeric))]
    text = pa.dictionary(pa.int32(), pa.string())
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                column_types={n: pa.float64() if numeric[int(n)] else text for n in names},
                null_values=[*MISSING, *style.na],
                decimal_point=style.decimal,
            ),
        ).unify_dictionaries()
    except pa.ArrowInvalid:
        return None
    columns = []
    for chunked, is_numeric in zip(parsed.columns, numeric, strict=True):
        if is_numeric:
            numbers = np.concatenate([_floats(chunk) for chunk in chunked.chunks])
            columns.append(column_from_numbers(numbers, style))
            continue
        distinct = chunked.chunk(0).dictionary.to_pylist()
        # pyarrow neither reports an open quotation mark nor sees one after a space.
        if any(dialect.swallows_rows(t, separator, len(names)) or ' "' in t[:2] for t in distinct):
            return None
        codes = np.concatenate([_view(chunk.indices, np.int32) for chunk in chunked.chunks])
        columns.append(column_from_distinct(codes, distinct, style))
    return columns


def _view(array: Any, dtype: type[Any]) -> Any:
    # Array.to_numpy would import pandas, which doubles the start-up time.
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def _floats(array: Any) -> Floats:
    values: Floats = _view(array, np.float64)
    if not array.null_count:
        return values
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return np.where(bits[array.offset : array.offset + len(array)], values, np.nan)
