"""Value labels: the code is the value and gives the order, and the label is only shown."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from regdiag.core.names import matches
from regdiag.core.wording import plain_number, unique_names
from regdiag.reading.data_table import Column, DataTable, Level, Texts, as_code
from regdiag.reading.records import Cell, Coded, cell_text


def labelled(column: Column, raw: Coded, labels: Mapping[Cell, str], na: Collection[str]) -> Column:
    """The column with its value labels.

    A factor if every code has a label, and else as it was read. `na` may name labels too.
    """
    cells, texts = raw.distinct, [cell_text(cell) for cell in raw.distinct]
    is_factor = all(cell in labels for cell in cells if cell != "")
    absent = np.zeros(len(cells), bool)
    absent[raw.codes[column.missing]] = True
    for i, cell in enumerate(cells):
        # A code such as NA is valid where it has a label.
        if is_factor and isinstance(cell, str) and cell:
            absent[i] = texts[i] in na
        absent[i] |= bool(labels.get(cell)) and labels[cell] in na
    values = np.array([plain_number(text) for text in texts])
    by_code = np.lexsort((np.array(texts), values)).tolist()
    order = [i for i in by_code if cells[i] in labels and not absent[i]]
    codes, shown = [texts[i] for i in order], [labels[cells[i]] for i in order]
    gaps = absent[raw.codes]
    if not is_factor:
        return replace(
            column,
            numbers=np.where(gaps, np.nan, column.numbers),
            written=column.texts().without(gaps),
            levels=list(map(Level, codes, shown, codes)),
        )
    names, positions = _names(codes, shown), np.full(len(cells), -1)
    positions[order] = range(len(order))
    return Column(
        column.name,
        "text" if order else "empty",
        np.where(gaps, np.nan, values[raw.codes]),
        Texts(positions[raw.codes], names),
        position=column.position,
        ordered=True,
        levels=list(map(Level, codes, shown, names)),
    )


def _names(codes: Sequence[str], labels: Sequence[str]) -> list[str]:
    """The code stands in for a blank label, and is added to one that several codes share."""
    names = [label or code for code, label in zip(codes, labels, strict=True)]
    counts = Counter(names)
    pairs = zip(codes, names, strict=True)
    return unique_names([f"{name} ({code})" if counts[name] > 1 else name for code, name in pairs])


def with_labels_of(first: DataTable, second: DataTable) -> DataTable:
    """A second table, whose codes or labels have become the levels of the first."""
    likes = {column.name: column for column in first.columns if column.levels}
    columns = [
        _relabelled(column, likes[found[0]]) if found and column.kind != "empty" else column
        for column in second.columns
        for found in [matches(column.name, list(likes))]
    ]
    return replace(second, columns=columns)


def _relabelled(column: Column, like: Column) -> Column:
    texts, own = column.texts(), {level.name: level for level in column.levels}
    if own:
        given = [own.get(text) or Level(as_code(text), "", text) for text in texts.distinct]
        levels = _counterparts(given, like.levels)
    else:
        levels = _levels_named(texts.distinct, like)
    names = [level.name if level else t for level, t in zip(levels, texts.distinct, strict=True)]
    values = np.array([*(plain_number(v.code) if v else np.nan for v in levels), np.nan])
    numbers = values[texts.codes]
    # A label takes its code from the first table, but a number stays as it is.
    kept = np.isnan(numbers) if own else ~np.isnan(column.numbers)
    return replace(
        column,
        numbers=np.where(kept, column.numbers, numbers),
        written=Texts.of(names, texts.codes),
        kind=like.kind if column.kind in ("number", "text") else column.kind,
        levels=(),
    )


def _levels_named(texts: Sequence[str], like: Column) -> list[Level | None]:
    """Labels may be numbers too, but one column holds either labels or codes."""
    by_name = {level.name: level for level in like.levels}
    by_code = {as_code(level.code): level for level in like.levels}
    are_codes = {*map(as_code, texts)} <= by_code.keys() and not {*texts} <= by_name.keys()

    def level(text: str) -> Level | None:
        if text in by_name and not are_codes:
            return by_name[text]
        if are_codes or not math.isnan(plain_number(text)):
            return by_code.get(as_code(text))
        found = like.texts_named(text)
        return by_name.get(found[0]) if len(found) == 1 else None

    return list(map(level, texts))


def _counterparts(given: Sequence[Level], known: Sequence[Level]) -> list[Level | None]:
    """By label, since two files may number the same labels differently, and else by code."""
    counts = Counter(level.label for level in known)
    by_label = {level.label: level for level in known if level.label and counts[level.label] == 1}
    by_code = {level.code: level for level in known}

    def counterpart(level: Level) -> Level | None:
        other = by_label.get(level.label) or by_code.get(level.code)
        contradicts = other and level.label and other.label not in ("", level.label)
        return None if contradicts else other

    return list(map(counterpart, given))
