"""Read delimited text: look at a sample, then let pyarrow parse."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from regdiag.core.notes import Note
from regdiag.core.options.reading import ReadOptions
from regdiag.reading.assembly import refuse_options
from regdiag.reading.blocks import Grid, tables_in
from regdiag.reading.choice import Candidate
from regdiag.reading.content import Content, Lines
from regdiag.reading.data_table import DataTable, Origin, is_code
from regdiag.reading.dialect import SEPARATORS, TextSource, detect_separator
from regdiag.reading.encoding import to_utf8
from regdiag.reading.layout import Layout
from regdiag.reading.numbers import MISSING, NumberStyle, weigh
from regdiag.reading.quoted_lines import unquoted
from regdiag.reading.records import Coded, Record, take_sample
from regdiag.reading.wanted import Wanted

# Up to this size, Python reads a table in less time than pyarrow takes to load.
SMALL_CELLS = 3000


def text_tables(
    content: Content, origin: Origin, options: ReadOptions, wanted: Wanted
) -> Iterator[Candidate]:
    """The tables of a text file, once its encoding and separator are found."""
    content, encoding, notes = to_utf8(content, options.encoding, origin.name, wanted)
    refuse_options(options, ["sheet"], "workbooks", origin.name)
    origin = replace(origin, encoding=encoding)
    text = Lines(content, origin)
    if inner := unquoted(text, [options.separator] if options.separator else SEPARATORS):
        text = Lines(inner, origin)
        message = "Each line is in quotation marks as a whole, and was split within them."
        notes.append(Note("quoted_lines", message))
    source = TextSource(text, origin)
    source = source.split_at(options.separator or detect_separator(source)).aligned()
    grid = Grid(source, source.origin, partial(_read, options=options), notes=notes)
    return tables_in(grid, options, wanted)


def _read(layout: Layout, options: ReadOptions) -> DataTable:
    source = layout.source
    sample = take_sample(layout.body())
    evidence = weigh(zip(*(record.cells for record in sample), strict=False), options)
    # Until the decimal mark is settled, no cell may become a number: the whole file decides.
    settled = evidence.decimal or (
        "." if layout.origin.separator == "," and "," not in evidence.doubtful else None
    )
    style = NumberStyle(settled or ".", options)
    raw, width = None, layout.top.width
    if sample and isinstance(source, TextSource) and source.line_count * width > SMALL_CELLS:
        from regdiag.reading.bulk import Body, read_in_bulk

        numeric = _plain_numeric(sample, width, style) if settled else [False] * width
        body = Body(
            range(sample[0].line, layout.bottom.last_line + 1),
            [r.line for r in layout.top.preamble],
            layout.repeated,
        )
        raw = read_in_bulk(source, body, style, numeric)
    floats = any(not isinstance(column, Coded) for column in raw or ())
    known = evidence._replace(decimal=settled) if floats else None
    return layout.table(raw or layout.raw_columns(), options, known)


def _plain_numeric(sample: Sequence[Record], width: int, style: NumberStyle) -> list[bool]:
    usual = re.compile(rf"-?\d{{1,15}}{re.escape(style.decimal)}\d{{1,30}}", re.ASCII)

    def plain(text: str) -> bool:
        if usual.fullmatch(text):
            return True
        value, sign, thousands = style.read(text)
        simple = text.isascii() and not (np.isnan(value) or sign or thousands or is_code(text))
        return simple or text in MISSING

    rows = [record.texts for record in sample if len(record.cells) == width]
    return [all(plain(row[j]) for row in rows) for j in range(width)]
