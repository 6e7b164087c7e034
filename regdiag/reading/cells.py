"""Turn a column's cells into a typed column."""

import math
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from numbers import Real

import numpy as np

from regdiag.arrays import Floats, Ints, Mask
from regdiag.reading.numbers import (
    MISSING,
    PLACEHOLDERS,
    NumberStyle,
    parse_date,
    parse_time,
    resembles_number,
)
from regdiag.reading.table import Column, Kind, Texts
from regdiag.wording import number_text

# A workbook or DataFrame holds numbers as numbers, whatever the decimal mark of its text.
Cell = str | float
_CLOCKS: dict[Kind, Callable[[str], float]] = {"date": parse_date, "time": parse_time}


def cell_text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else number_text(cell)


def cell_from_value(value: object) -> Cell:
    """A cell from whatever a workbook or DataFrame holds."""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, Real | Decimal):
        return float(value)
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        text = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")
        return ("-" if value < timedelta() else "") + text
    return str(value)


def column_from_numbers(numbers: Floats, style: NumberStyle) -> Column:
    if np.isinf(numbers).any():
        return column_from_cells(numbers.tolist(), style)
    if style.na_numbers:
        numbers = np.where(np.isin(numbers, style.na_numbers), np.nan, numbers)
    return Column("", "empty" if np.isnan(numbers).all() else "number", numbers)


def column_from_cells(cells: Iterable[Cell], style: NumberStyle) -> Column:
    position: dict[Cell, int] = {}
    codes = np.array([position.setdefault(cell, len(position)) for cell in cells], dtype=np.intp)
    return column_from_distinct(codes, list(position), style)


def column_from_distinct(codes: Ints, distinct: Sequence[Cell], style: NumberStyle) -> Column:
    """Each distinct cell is looked at once, however many rows hold it."""
    texts = [cell_text(cell) for cell in distinct]
    values = np.array(
        [
            style.parse(text) if isinstance(cell, str) else cell
            for cell, text in zip(distinct, texts, strict=True)
        ],
        dtype=np.float64,
    )
    missing = _among(texts, MISSING | set(style.na)) | np.isin(values, style.na_numbers)
    values[missing | np.isinf(values)] = np.nan
    placeholder = _among(texts, PLACEHOLDERS)
    counts = np.bincount(codes, minlength=len(texts))
    kind = _kind(texts, values, ~missing & ~placeholder, counts)
    if kind != "text":
        missing |= placeholder
    if kind in _CLOCKS:
        values = np.where(missing, np.nan, list(map(_CLOCKS[kind], texts)))
    position: dict[str, int] = {}
    recoded = [
        -1 if absent else position.setdefault(text, len(position))
        for text, absent in zip(texts, missing.tolist(), strict=True)
    ]
    written = Texts(np.array(recoded, dtype=np.intp)[codes], list(position))
    return Column("", kind, values[codes], written)


def _among(texts: Sequence[str], known: frozenset[str]) -> Mask:
    return np.array([text in known for text in texts], dtype=bool)


def _kind(texts: Sequence[str], values: Floats, present: Mask, counts: Ints) -> Kind:
    """A few bad cells must not turn numbers into text, which would then be passed over."""
    if not present.any():
        return "empty"
    numeric = present & ~np.isnan(values)
    others = np.flatnonzero(present & ~numeric).tolist()
    for kind, parse in _CLOCKS.items():
        if not numeric.any() and not any(math.isnan(parse(texts[i])) for i in others):
            return kind
    numeric[others] = [resembles_number(texts[i]) for i in others]
    by_cells = 2 * counts[numeric].sum() >= counts[present].sum()
    # Mostly 'n.d.' with some measured values is still a column of numbers.
    by_distinct = 2 * numeric.sum() > present.sum()
    return "number" if by_cells or by_distinct else "text"
