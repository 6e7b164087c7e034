"""Warnings on rows that were read as data, since they may be data, but look like summaries."""

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import capitalised, quoted, row_listing
from regdiag.reading.data_table import DataTable
from regdiag.reading.footer import is_summary_label

# How many rows at the end may be totals.
MOST_TOTALS = 3
# In a large table, the first columns are evidence enough.
_CELLS_TO_SUM = 1_000_000


def total_warnings(table: DataTable, apart: int, only_gap: bool) -> Notes:
    """`apart` counts the rows below the last empty row, up to one more than MOST_TOTALS."""
    if found := _by_label(table) or _by_values(table, apart):
        rows, why = found
        yield Note(
            "total_row",
            f"{capitalised(row_listing(rows))} {why}. Read as data; if that is wrong, "
            f"use --exclude {','.join(map(str, rows[:20]))}.",
        )
    elif apart > MOST_TOTALS and only_gap:
        yield Note(
            "gap",
            "An empty row divides the data in two. Both parts were read as one table "
            "(--last-row and --first-row choose one).",
        )


def _by_label(table: DataTable) -> tuple[list[int], str] | None:
    for column in table.columns:
        if column.kind != "text":
            continue
        texts = column.texts()
        codes = [
            i for i, text in enumerate(texts.distinct) if is_summary_label(text) or text[:2] == "# "
        ]
        rows = np.setdiff1d(
            np.flatnonzero(np.isin(texts.codes, codes)) + 1, table.subtotals
        ).astype(int)
        # A label on more than a third of the rows is rather a level of a factor.
        if 0 < 3 * len(rows) <= len(table):
            return (
                rows.tolist(),
                f"may be no data, going by the label {quoted(texts.distinct[codes[0]])}",
            )
    return None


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
        is_sum = abs(value - total - count * origin) <= 1e-3 * abs(value)
        spread = np.sqrt(squares / count - np.square(total / count))
        return bool(is_sum or abs(value - origin - total / count) <= 5e-3 * spread)
