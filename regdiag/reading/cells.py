"""Turn a column's cells into a typed column."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.options.reading import DATE_ORDERS
from regdiag.core.passes import filled
from regdiag.reading.data_table import Column, Kind, Spelling, Texts
from regdiag.reading.dates import has_short_year, is_season, parse_date, parse_time, resembles_date
from regdiag.reading.numbers import (
    MISSING,
    NO_NUMBER,
    PERCENT,
    PLACEHOLDERS,
    Number,
    NumberStyle,
    resembles_number,
)
from regdiag.reading.records import Coded, RawColumn, cell_text

_DATE_NAME = re.compile(
    r"(?i:date(?![a-z])|datum|fecha|yyyymmdd|ymd|日期|日付|дата)|Date"
    r"|(?i:(?<![a-z])(day|dt|dob|tag|jour|time|timestamp|data)(?![a-z]))"
)
# A measured value with a unit or a mark behind it. '10 mg' alone may be the level of a factor.
_WITH_UNIT = re.compile(r"-?\d+[.,]\d+( \S{1,6}|\*+)")
MOST_LEVELS = 10_000  # more texts are names of single rows, and slow to compare


def typed_column(raw: RawColumn, style: NumberStyle) -> Column:
    """A nameless column of numbers, dates, times or text, as its cells show it to be."""
    if isinstance(raw, Coded):
        return _from_cells(raw, style)
    numbers = given = raw.numbers
    if na := style.na_numbers:
        numbers = filled(len(given), lambda i: np.where(np.isin(given[i], na), np.nan, given[i]))
    low, high = storage.extremes(numbers)
    if math.isinf(low) or math.isinf(high):
        return _from_cells(Coded.of(raw.numbers.tolist()), style)
    spelling = raw.cells and Spelling(numbers, partial(_spelt, raw.cells, numbers))
    return Column("", "empty" if math.isnan(low) else "number", numbers, spelling=spelling)


def _spelt(read: Callable[[], Coded], numbers: Floats) -> Texts:
    raw = read()
    missing = np.zeros(len(raw.distinct), bool)
    for part in storage.chunks(len(numbers)):
        missing[raw.codes[part][np.isnan(numbers[part])]] = True
    return _texts(raw.codes, [cell_text(cell) for cell in raw.distinct], missing)


def _texts(codes: Ints, texts: Sequence[str], missing: Mask) -> Texts:
    pairs = zip(texts, missing.tolist(), strict=True)
    return Texts.of((None if absent else text for text, absent in pairs), codes)


def _from_cells(raw: Coded, style: NumberStyle) -> Column:
    texts = [cell_text(cell) for cell in raw.distinct]
    read = [
        style.read(text) if isinstance(cell, str) else Number(cell)
        for cell, text in zip(raw.distinct, texts, strict=True)
    ]
    counts = np.bincount(raw.codes, minlength=len(texts))
    missing = _among(texts, MISSING | set(style.options.na))
    missing |= np.isin([number.value for number in read], style.na_numbers)
    read = [NO_NUMBER if absent else number for number, absent in zip(read, missing, strict=True)]
    values, sign, thousands = _consistent(read, texts, counts, style)
    placeholder = _among(texts, PLACEHOLDERS)
    kind = _kind(texts, values, ~missing & ~placeholder, counts)
    if kind != "text":
        missing |= placeholder
    else:
        missing &= ~_among(texts, frozenset(style.options.keep_text))
    if kind == "time":
        values = np.where(missing, np.nan, list(map(parse_time, texts)))
    elif kind == "date":
        values = _dates(texts, ~missing, style.options.date_order)
    written = _texts(raw.codes, texts, missing)
    marks = (sign, thousands) if kind == "number" else ("", "")
    lost = kind == "text" and "NA" in texts and _lacks_level_na(written.distinct)
    return Column("", kind, storage.take(values, raw.codes), written, False, *marks, lost)


def _lacks_level_na(levels: Collection[str]) -> bool:
    """Short capitals, among which NA may be Namibia, North America or noradrenaline."""
    return "NA" not in levels and 2 * sum(
        text.isupper() and 2 <= len(text) <= 5 and text not in ("TRUE", "FALSE", "YES")
        for text in levels
    ) > len(levels)


def with_padded(column: Column, raw: RawColumn, is_delimited: bool) -> Column:
    """The column with those of its texts that it holds both with outer spaces and without.

    Padding that every cell of a level has is layout, and so are the spaces after a separator.
    """
    if column.kind != "text" or not isinstance(raw, Coded) or len(raw.distinct) > MOST_LEVELS:
        return column
    cells = dict.fromkeys(str(c).lstrip() if is_delimited else str(c) for c in raw.distinct)
    levels = cells.keys() & column.texts().distinct
    return replace(column, padded=[c for c in cells if c not in levels and c.strip() in levels])


def with_compact_dates(column: Column, order: str | None) -> Column:
    """The column as dates, if its name is one for dates and every cell is like 20231220."""
    if column.kind != "number" or not _DATE_NAME.search(column.name) or column.stray.any():
        return column
    low, high = storage.extremes(column.numbers)
    if not 1800_00_00 < low <= high < 2200_00_00:
        return column
    texts = column.texts()
    days = [
        parse_date(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", t), order) for t in texts.distinct
    ]
    if np.isnan(days).any():
        return column
    numbers = storage.take(np.array([*days, np.nan]), texts.codes)
    return replace(column, kind="date", numbers=numbers, written=texts)


def _consistent(
    read: Sequence[Number], texts: Sequence[str], counts: Ints, style: NumberStyle
) -> tuple[Floats, str, str]:
    """The values, with the column's sign and thousands mark. A cell at odds with them is stray."""
    values = np.array([number.value for number in read], dtype=np.float64)
    values[np.isinf(values)] = np.nan
    if not any(number.sign or number.thousands for number in read):
        return values, "", ""
    signs = np.array([number.sign for number in read])
    tally: Counter[str] = Counter()
    for number, count in zip(read, counts.tolist(), strict=True):
        if number.sign:
            tally[number.sign] += count
    sign = max(tally, key=lambda name: tally[name], default="")
    # A bare 0.12 among percentages may mean 12%; a bare price among prices is no puzzle.
    bare = (signs == "") & (values != 0) & ~np.isnan(values)
    if sign == PERCENT and counts[bare].sum() > tally[sign]:
        sign = ""
    values[((signs != sign) & (signs != "")) | (bare & (sign == PERCENT))] = np.nan
    if sign == PERCENT and style.options.percent_as_fraction:
        values /= 100
    grouped = [i for i, number in enumerate(read) if number.thousands]
    # 1,597 among values like 1.602 is more likely a slip than a thousand times as much.
    doubtful = [
        i for i in grouped if sum(map(texts[i].count, ".,")) == 1 and read[i].thousands in ".,"
    ]
    proven = style.options.thousands is not None or len(doubtful) < len(grouped)
    if not proven and (values[np.isfinite(values)] % 1).any() and sign != PERCENT:
        values[doubtful] = np.nan
        return values, sign, ""
    return values, sign, read[grouped[0]].thousands if grouped else ""


def _among(texts: Sequence[str], known: frozenset[str]) -> Mask:
    return np.array([text in known for text in texts], dtype=bool)


def _kind(texts: Sequence[str], values: Floats, present: Mask, counts: Ints) -> Kind:
    """A few bad cells must not turn numbers into text, which would then be passed over."""
    if not present.any():
        return "empty"
    numeric = present & ~np.isnan(values)
    others = np.flatnonzero(present & ~numeric).tolist()
    dates = [i for i in others if resembles_date(texts[i])]
    alike = [False] * len(others)
    # The test for near numbers is slow, and a column may hold a million dates.
    if len(dates) < len(others):
        alike = [resembles_number(texts[i]) or bool(_WITH_UNIT.fullmatch(texts[i])) for i in others]
    # Without one real number, '<20', '20-29' and '>40' are classes.
    if numeric.any() or all(alike):
        numeric[others] = alike
    total = counts[present].sum()
    # Mostly 'n.d.' with some measured values is still a column of numbers.
    if 2 * counts[numeric].sum() >= total or 2 * numeric.sum() > present.sum():
        return "number"
    if 2 * counts[dates].sum() > total and not all(is_season(texts[i]) for i in dates):
        return "date"
    times = sum(counts[i] for i in others if not math.isnan(parse_time(texts[i])))
    return "time" if 2 * times > total else "text"


def _dates(texts: Sequence[str], present: Mask, order: str | None) -> Floats:
    """Where day and month could be either way round, the dates stay NaN, and so stray."""

    def read(order: str | None) -> Floats:
        return np.where(present, [parse_date(text, order) for text in texts], np.nan)

    plain = read(order)
    if order is not None or not np.isnan(plain[present]).any():
        return plain
    day_first, month_first = map(read, DATE_ORDERS)
    first, second = np.isnan(day_first).sum(), np.isnan(month_first).sum()
    if first == second or (first < second and any(map(has_short_year, texts))):
        return plain
    return day_first if first < second else month_first
