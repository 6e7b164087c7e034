"""Rows that sum up others. Subtotals that both label and values bear out are left out.

Any other row that looks like a summary may be data, so it is read, with a warning.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import agree, capitalised, listing, number_text, quoted, row_listing
from regdiag.reading.data_table import Column, DataTable
from regdiag.reading.vocabulary import TOTAL_WORDS, is_statistic_label, is_summary_label

# The values must bear these out, so the list can be bolder than that for the foot of a table.
_WORDS = rf"({TOTAL_WORDS}|all|media|promedio|subtotale|итого?|всего|среднее|сумма)"
_LABEL = re.compile(
    rf"\W*{_WORDS}\b.*|.*\b{_WORDS}\W*|.*([合小总總][计計]|平均|[합소총]계|평균).*", re.IGNORECASE
)
# A quick first look, since a column may hold a million labels.
_HINT = re.compile(r"[^\x00-\x7f]|su|tot|me[ad]|av|all|ges|mitt|durch|som|moy|raz|celk|erg")
_COMMENTED = re.compile(r"#($|[ \d.-])")
# Each labelled row is tried against this many groups above it; both bound the work.
_MOST_SUBTOTALS, _MOST_GROUPS = 20_000, 12
# How many rows at the end may be totals.
MOST_TOTALS = 3
# In a large table, the first columns are evidence enough.
_CELLS_TO_SUM = 1_000_000
# A total may be shown rounded: by this share of a sum, or of the spread about a mean.
_SUM_ROUNDING, _MEAN_ROUNDING = 1e-3, 5e-3
_SUM_RATIO = 1.8  # a sum of two rows or more is at least twice their mean, less some rounding


def mark_subtotals(table: DataTable) -> DataTable:
    """The table with those rows marked that both label and values show to be subtotals."""
    labels = _labelled(table.columns, _is_label)
    if not labels or len(labels) > _MOST_SUBTOTALS:
        return table
    # Rows such as SD and n go with the mean above them.
    statistics = _labelled(table.columns, is_statistic_label)
    own = {i: [i, *takewhile(statistics.__contains__, count(i + 1))] for i in sorted(labels)}
    plain = np.ones(len(table), bool)
    plain[[index for indices in own.values() for index in indices]] = False
    columns = [column.numbers for column in table.columns if column.kind == "number"]
    borders, found = [0, *own, len(table)], list[int]()
    for position, index in enumerate(own, start=1):
        # Its group lies above it, back to one of the last subtotals, or else below it.
        starts = dict.fromkeys([*borders[position - 1 :: -1][:_MOST_GROUPS], 0])
        groups = [*(slice(start, index) for start in starts), slice(index, borders[position + 1])]
        # Two rows may add up by chance, unless the table has shown that it has subtotals.
        fewest = 1 if found else 2 if len(own) > 1 else 3
        if any(
            plain[rows].sum() >= fewest
            and _is_subtotal([(v[index], v[rows][plain[rows]]) for v in columns], bool(found))
            for rows in groups
        ):
            found += own[index]
    if not found:
        return table
    rows = [index + 1 for index in found]
    shown = table.once_stacked(rows)
    message = (
        f"Left out {row_listing(shown)}: with a label such as {quoted(labels[found[0]])}, "
        f"{agree(len(rows), 'it holds', 'they hold')} the sums or means of other rows."
    )
    return replace(table, subtotals=rows, notes=[*table.notes, Note("subtotals", message)])


def mark_commented(table: DataTable) -> DataTable:
    """The table with those rows marked that start with # where the others start with a value."""
    first = table.columns[0]
    may_be = first.kind != "text" and table.origin.separator is not None
    if not (rows := [index + 1 for index in _labelled([first] * may_be, _COMMENTED.match)]):
        return table
    note = Note("comments", f"Left out {row_listing(table.once_stacked(rows))}, for the #.")
    return replace(table, subtotals=sorted({*table.subtotals, *rows}), notes=[*table.notes, note])


def _labelled(columns: Sequence[Column], is_label: Callable[[str], object]) -> dict[int, str]:
    labels: dict[int, str] = {}
    for texts in (column.written for column in columns if column.written):
        codes = [i for i, text in enumerate(texts.distinct) if is_label(text)]
        for index in np.flatnonzero(np.isin(texts.codes, codes)).tolist() if codes else ():
            labels.setdefault(index, texts.distinct[texts.codes[index]])
    return labels


def _is_label(text: str) -> bool:
    return (
        len(text) < 80 and _HINT.search(text.lower()) is not None and bool(_LABEL.fullmatch(text))
    )


@np.errstate(all="ignore")
def _is_subtotal(cells: list[tuple[float, Floats]], expected: bool) -> bool:
    """Most columns must agree, not all: a year or a code may be carried over."""
    agreeing = []
    for value, above in cells:
        values = above[~np.isnan(above)]
        if np.isnan(value) or not len(values):
            continue
        # The mean of equal values proves nothing.
        if values.min() == values.max() == value and not (expected and len(values) == 1):
            continue
        # A mean is shown rounded, and a sum may be that of values before their rounding.
        shown = min(_last_place(v) for v in (value, *values[:20].tolist()))
        slack = 1e-9 * float(np.abs(values).sum())
        is_sum = (
            abs(value - values.sum())
            <= slack + (shown if shown < 1 else 0) * len(values) ** 0.5 / 2
        )
        is_mean = abs(value - values.mean()) <= slack + max(shown, min(_last_place(value), 0.1)) / 2
        agreeing.append(is_sum or is_mean)
    return 2 * sum(agreeing) > len(agreeing)


def _last_place(value: float) -> float:
    return float(10.0 ** -len(number_text(value).partition(".")[2]))


def total_warnings(table: DataTable, apart: int, gaps: Sequence[int]) -> Notes:
    """Notes on rows that look like summaries, and on the gaps that divide the data.

    `apart` counts the rows below the last gap, up to one more than MOST_TOTALS. `gaps` has the
    line after each.
    """
    if found := _by_label(table) or _by_values(table, apart) or _by_odd_label(table):
        rows, why = table.once_stacked(found[0]), found[1]
        yield Note(
            "total_row",
            f"{capitalised(row_listing(rows))} {why}. Read as data; if that is wrong, "
            f"use --exclude {','.join(map(str, rows[:20]))}.",
        )
    # A gap above a few doubtful rows is spoken for.
    if gaps and not (found and apart <= MOST_TOTALS):
        noun, lines = table.origin.noun, listing(gaps, 4)
        yield Note(
            "gap",
            f"The data go on after {agree(len(gaps), f'a gap, at {noun}', f'gaps, at {noun}s')} "
            f"{lines}. The parts were read as one table (--last-row and --first-row choose one).",
        )


def _by_odd_label(table: DataTable) -> tuple[list[int], str] | None:
    """The last rows, if they have a word where all others have a year, a date or a counter."""
    first = table.columns[0]
    if first.kind in ("text", "empty") or first.written is None:
        return None
    odd = np.flatnonzero(first.stray)
    if not len(odd) or odd[0] < max(MOST_TOTALS, len(table) - len(odd)):
        return None
    text = first.written.at(odd[:1])[0] or ""
    why = f"may be no data, going by the label {quoted(text)}"
    return ((odd + 1).tolist(), why) if text[:2].isalpha() else None


def _by_label(table: DataTable) -> tuple[list[int], str] | None:
    for column in (column for column in table.columns if column.kind == "text"):
        labels = _labelled([column], lambda text: is_summary_label(text) or text[:2] == "# ")
        rows = sorted({index + 1 for index in labels} - {*table.subtotals})
        # A label on more than a third of the rows is rather a level of a factor.
        if 0 < 3 * len(rows) <= len(table) and not _is_level(table, column, np.array(rows) - 1):
            return rows, f"may be no data, going by the label {quoted(labels[rows[0] - 1])}"
    return None


def _is_level(table: DataTable, column: Column, rows: Ints) -> bool:
    """Whether these rows share a label that recurs as the others do, with values like theirs."""
    codes = column.texts().codes
    others = np.delete(codes, rows)
    counts = np.unique(others[others >= 0], return_counts=True)[1]
    if len(rows) < 2 or len(counts) < 2 or np.ptp(codes[rows]):
        return False
    if not 2 <= np.median(counts) <= 2 * len(rows) or _borders_groups(codes, rows):
        return False
    return not any(_are_large(c.numbers, rows) for c in table.columns if c.kind == "number")


def _borders_groups(codes: Ints, rows: Ints) -> bool:
    """Whether rows stand as summaries do: together at the end, or equally many to each group."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    if len(runs) == 1:
        return bool(rows[-1] == len(codes) - 1)
    if len({*map(len, runs)}) > 1:
        return False
    # A level in the middle of a cycle has only a part of the others before it, and after it.
    first, last = set(codes[: rows[0]]), set(codes[rows[-1] + 1 :])
    between = set(codes[runs[0][-1] + 1 : runs[1][0]])
    return not (first and last and first < between and last < between)


@np.errstate(all="ignore")
def _are_large(numbers: Floats, rows: Ints) -> bool:
    """Whether the values of these rows are large enough to be sums of the others."""
    own, others = (v[~np.isnan(v)] for v in (numbers[rows], np.delete(numbers, rows)))
    if not (len(own) and len(others)) or others.min() < 0 < others.max():
        return False
    return bool(abs(own.mean()) > _SUM_RATIO * abs(others.mean()))


def _by_values(table: DataTable, apart: int) -> tuple[list[int], str] | None:
    columns = [column for column in table.columns if column.kind == "number"]
    numbers = [column.numbers for column in columns[: max(2, _CELLS_TO_SUM // len(table))]]
    for tail in range(1, MOST_TOTALS + 1):
        index, why = len(table) - tail, None
        if index + 1 in table.subtotals:
            break
        alike = [
            _sums_up(v[index], v[:index]) for v in numbers if index > 2 and np.isfinite(v[index])
        ]
        if sum(alike) >= 2 and 2 * sum(alike) > len(alike):
            why = "may be a summary, going by the sums or means of the rows above"
        elif tail == apart and (any(alike) or index > 2 * tail):
            why = "may be a summary, going by the empty row above"
        if why:
            return list(range(index + 1, len(table) + 1)), why
    return None


def _sums_up(value: float, above: Floats) -> bool:
    origin, highest = storage.extremes(above)
    if not value or not origin < highest:
        return False
    count, total, squares = 0, 0.0, 0.0
    with np.errstate(all="ignore"):
        for part in storage.chunks(len(above)):
            values = above[part][~np.isnan(above[part])] - origin
            count, total = count + len(values), total + float(values.sum())
            squares += float(values @ values)
        is_sum = abs(value - total - count * origin) <= _SUM_ROUNDING * abs(value)
        spread = np.sqrt(squares / count - np.square(total / count))
        return bool(is_sum or abs(value - origin - total / count) <= _MEAN_ROUNDING * spread)
