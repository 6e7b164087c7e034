"""A line that gives the size of a table without a header, as '12 2' does above 12 pairs."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from regdiag.core.notes import Note
from regdiag.core.options.reading import ReadOptions
from regdiag.reading.likeness import Likeness
from regdiag.reading.preamble import Top, nameless_top
from regdiag.reading.records import Record, Source, before_fault
from regdiag.reading.shape import Shape

_MOST_LINES = 5  # the size comes first or nearly so, before a title and the limits of the values
_FEWEST_ROWS = 3  # fewer match a first value too easily


def below_dimensions(
    top: Top,
    source: Source,
    sample: Sequence[Record],
    shape: Shape,
    options: ReadOptions,
    noun: str,
) -> Top:
    """The top moved down to the rows that a line above them counts, if there is such a line.

    A line that could as well be a row stays one, with a warning.
    """
    head = sample[:_MOST_LINES]
    for position, record in enumerate(head[: len(sample) - 1]):
        count = _declared_rows(record, shape.width)
        if not _FEWEST_ROWS <= count <= source.line_count - record.line:
            continue
        start = position + 1
        while start < min(len(head), len(sample) - 1) and len(head[start].cells) != shape.width:
            start += 1
        has_rows_above = any(
            len(r.cells) == shape.width and shape.is_data(r) for r in head[:position]
        )
        if has_rows_above or sample[start].line <= top.first_line:
            continue
        below = before_fault(source.records(sample[start].line))
        if count != sum(1 for _ in islice(filter(shape.is_data, below), count + 1)):
            continue
        if not _may_be_row(record, Likeness(sample[start:], shape)):
            return nameless_top(sample, start, shape, options, noun)
        message = (
            f"{noun.title()} {record.line} may give the size of the table, which has {count:,} "
            f"rows below it. Read as data; if that is wrong, use --first-row {sample[start].line}."
        )
        return replace(top, notes=[*top.notes, Note("title", message)])
    return top


def _declared_rows(record: Record, width: int) -> int:
    """A whole number, alone or beside the number of columns; or else 0."""
    texts = list(filter(None, record.texts))
    if len(texts) == 2 and str(width) in texts:
        texts.remove(str(width))
    return int(texts[0]) if len(texts) == 1 and texts[0].isdecimal() and len(texts[0]) < 12 else 0


def _may_be_row(record: Record, like: Likeness) -> bool:
    """Its values are within reach, and each of its columns has others without decimals."""
    has_whole = (any(map(str.isdecimal, habit.texts)) for habit in like.habits)
    return like.admits(record) and all(has_whole)
