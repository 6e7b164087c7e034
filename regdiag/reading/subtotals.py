"""Rows between groups that both their label and their values show to be subtotals."""

import re
from dataclasses import replace

import numpy as np

from regdiag.language.notes import Note
from regdiag.language.wording import agree, number_text, quoted, row_listing
from regdiag.reading.data_table import DataTable
from regdiag.reading.footer import TOTAL_WORDS
from regdiag.system.arrays import Floats

_LABEL = re.compile(rf"\W*{TOTAL_WORDS}\b.*|.*\b{TOTAL_WORDS}\W*", re.IGNORECASE)
# A quick first look, since a column may hold a million labels.
_WORD = re.compile(TOTAL_WORDS.lower())
_MOST_SUBTOTALS = 20_000


def mark_subtotals(table: DataTable) -> DataTable:
    labels = _labelled(table)
    if not labels or len(labels) > _MOST_SUBTOTALS:
        return table
    columns = [column.numbers for column in table.columns if column.kind == "number"]
    found: list[int] = []
    plain = np.ones(len(table), bool)
    plain[list(labels)] = False
    # A group begins after the last subtotal; a total of several groups, after an earlier one.
    starts = [0]
    for index in sorted(labels):
        for start in dict.fromkeys([*starts[:-13:-1], 0]):
            # A mean of one row only counts once the table has shown that it has subtotals.
            if plain[start:index].sum() > (not found) and _sums_up(
                [(v[index], v[start:index][plain[start:index]]) for v in columns], bool(found)
            ):
                found.append(index)
                break
        starts.append(index + 1)
    if not found:
        return table
    rows = [index + 1 for index in found]
    message = (
        f"Left out {row_listing(rows)}: with a label such as {quoted(labels[found[0]])}, "
        f"{agree(len(rows), 'it holds', 'they hold')} the sums or means of the rows above."
    )
    return replace(table, subtotals=rows, notes=[*table.notes, Note("subtotals", message)])


def _labelled(table: DataTable) -> dict[int, str]:
    labels: dict[int, str] = {}
    for texts in (column.written for column in table.columns if column.written):
        codes = [i for i, text in enumerate(texts.distinct) if _is_label(text)]
        for index in np.flatnonzero(np.isin(texts.codes, codes)).tolist() if codes else ():
            labels.setdefault(index, texts.distinct[texts.codes[index]])
    return labels


def _is_label(text: str) -> bool:
    return (
        len(text) < 80 and _WORD.search(text.lower()) is not None and bool(_LABEL.fullmatch(text))
    )


def _sums_up(cells: list[tuple[float, Floats]], expected: bool) -> bool:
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
