"""Read delimited text: look at a sample, then let pyarrow parse."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regdiag.errors import OptionError
from regdiag.options.reading import ReadOptions
from regdiag.reading.content import Content
from regdiag.reading.data_table import DataTable, Origin, is_code
from regdiag.reading.dialect import TextSource, detect_separator
from regdiag.reading.encoding import to_utf8
from regdiag.reading.layout import find_layout
from regdiag.reading.lines import Lines
from regdiag.reading.numbers import MISSING, NumberStyle, weigh
from regdiag.reading.records import Coded, Record, take_sample

# Up to this size, Python reads a table in less time than pyarrow takes to load.
SMALL_CELLS = 3000


def read_delimited(content: Content, name: str, options: ReadOptions) -> DataTable:
    content, encoding, notes = to_utf8(content, options.encoding, name)
    if options.sheet is not None:
        raise OptionError(f"--sheet is for workbooks, and {name} is text. Leave it out.")
    origin = Origin(name, encoding=encoding)
    source = TextSource(Lines(content, origin), origin)
    source = source.split_at(options.separator or detect_separator(source))
    layout = find_layout(source, options, source.origin)
    sample = take_sample(layout.body())
    evidence = weigh(zip(*(record.cells for record in sample), strict=False), options)
    # Until the decimal mark is settled, no cell may become a number: the whole file decides.
    settled = evidence.decimal or (
        "." if source.separator == "," and "," not in evidence.doubtful else None
    )
    style = NumberStyle(settled or ".", options)
    raw, width = None, layout.top.width
    if sample and source.line_count * width > SMALL_CELLS:
        from regdiag.reading.bulk import read_in_bulk

        numeric = _plain_numeric(sample, width, style) if settled else [False] * width
        raw = read_in_bulk(
            source, range(sample[0].line, layout.bottom.last_line + 1), style, numeric
        )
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
