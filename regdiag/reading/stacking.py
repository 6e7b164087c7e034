"""Columns side by side, such as replicates, as one column of values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regdiag.core.arrays import Ints
from regdiag.core.names import split_lists
from regdiag.core.notes import Note
from regdiag.core.options.reading import ReadOptions
from regdiag.core.wording import listing, quoted, unique_names
from regdiag.errors import OptionError, RegdiagError
from regdiag.reading.data_table import COLUMN, VALUE, Column, DataTable, Texts

# The column of labels that say where each value stood.
_CELL = "cell"


def stacked(table: DataTable, typed: Sequence[str]) -> DataTable:
    """A row for each cell of the typed columns, in reading order, with the other columns repeated.

    A single name with a comma in it is no list, and leaves the table as it is.
    """
    parts = [table.column(name, "--stack") for name in split_lists(typed, table.names)]
    if not parts or (len(parts) == 1 and "," in parts[0].name):
        return replace(table, options=table.options.part(ReadOptions, stack=()))
    _check(table, parts)
    names, count = [part.name for part in parts], len(parts)
    rows, which = np.divmod(np.arange(len(table) * count), count)
    others = [column for column in table.columns if column not in parts]
    kept = unique_names([column.name for column in others], (_CELL, COLUMN, VALUE))
    cells = [f"{row}, {name}" for row in _row_names(table) for name in names]
    columns = [
        _text(_CELL, Texts(np.arange(len(cells)), cells)),
        *(_repeated(column, name, rows) for column, name in zip(others, kept, strict=True)),
        replace(_text(COLUMN, Texts(which, names)), ordered=True),
        _values(parts),
    ]
    message = (
        f"{listing(names)} were stacked as {VALUE}. Row numbers count the values: rows 1-{count} "
        f"are from the table's first row, {count + 1}-{2 * count} from its second, and so on."
    )
    notes = [*table.notes, Note("stacked", message)]
    if renamed := [quoted(name) for name in kept if name not in table.names]:
        notes.append(Note("renamed", f"Names that --stack needs became {listing(renamed)}."))
    options = table.options.part(ReadOptions, stack=typed)
    subtotals = replace(table, options=options).once_stacked(table.subtotals)
    return replace(
        table, columns=columns, notes=notes, options=options, subtotals=subtotals, stacked=names
    )


def source_of(table: DataTable, row: int, label: str | None) -> tuple[int, str | None]:
    """The number and the label that a row had before any --stack."""
    if not table.stacked:
        return row, label
    index, which = divmod(row - 1, len(table.stacked))
    return index + 1, label and label.removesuffix(f", {table.stacked[which]}")


def _check(table: DataTable, parts: Sequence[Column]) -> None:
    if len(set(parts)) < max(len(parts), 2):
        raise OptionError("--stack takes two or more different columns, as in rep1,rep2,rep3.")
    filled = [part for part in parts if part.kind != "empty"]
    for part in parts:
        if part.fault:
            raise RegdiagError(part.fault)
        if part in filled and part.kind != "number":
            raise RegdiagError(
                f"{table.origin.name}: {quoted(part.name)} holds no numbers, so it cannot be "
                "stacked. Leave it out of the list."
            )
        if part in filled and (part.unit, part.sign) != (filled[0].unit, filled[0].sign):
            raise RegdiagError(
                f"{table.origin.name}: {quoted(filled[0].name)} and {quoted(part.name)} differ in "
                "their unit or sign, so they cannot be stacked. Write them alike."
            )


def _row_names(table: DataTable) -> list[str]:
    first, every = table.columns[0], np.arange(len(table))
    is_label = first.kind == "text" and first.is_unique()
    labels = first.texts().at(every) if is_label else [None] * len(table)
    return [label or f"table row {row}" for row, label in enumerate(labels, start=1)]


def _text(name: str, texts: Texts) -> Column:
    return Column(name, "text", np.full(len(texts.codes), np.nan), texts)


def _repeated(column: Column, name: str, rows: Ints) -> Column:
    """Its texts are read now, because later they would come in the file's number of rows."""
    return replace(column, name=name, written=column.own_texts(), spelling=None).take(rows)


def _values(parts: Sequence[Column]) -> Column:
    numbers = np.column_stack([part.numbers for part in parts]).ravel()
    like = next((part for part in parts if part.kind != "empty"), parts[0])
    values = Column(VALUE, like.kind, numbers, sign=like.sign, unit=like.unit)
    if not any(part.stray.any() for part in parts):
        return values
    every = np.arange(len(like.numbers))
    texts = [
        text for row in zip(*(p.texts().at(every) for p in parts), strict=True) for text in row
    ]
    return replace(values, written=Texts.of(texts, np.arange(len(texts))))
