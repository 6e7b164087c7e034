"""Rows between groups that both their label and their values show to be subtotals."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.core.notes import Note
from regdiag.core.wording import agree, number_text, quoted, row_listing
from regdiag.reading.data_table import DataTable
from regdiag.reading.footer import TOTAL_WORDS, is_statistic_label

# The values must bear these out, so the list can be bolder than that for the foot of a table.
_WORDS = rf"({TOTAL_WORDS}|all|media|promedio|subtotale|итого?|всего|среднее|сумма)"
_LABEL = re.compile(
    rf"\W*{_WORDS}\b.*|.*\b{_WORDS}\W*|.*([合小总總][计計]|平均|[합소총]계|평균).*", re.IGNORECASE
)
# A quick first look, since a column may hold a million labels.
_HINT = re.compile(r"[^\x00-\x7f]|su|tot|me[ad]|av|all|ges|mitt|durch|som|moy|raz|celk|erg")
_MOST_SUBTOTALS, _MOST_GROUPS = 20_000, 12


def mark_subtotals(table: DataTable) -> DataTable:
    labels = _labelled(table, _is_label)
    if not labels or len(labels) > _MOST_SUBTOTALS:
        return table
    # Rows such as SD and n go with the mean above them.
    statistics = _labelled(table, is_statistic_label)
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
            and _sums_up([(v[index], v[rows][plain[rows]]) for v in columns], bool(found))
            for rows in groups
        ):
            found += own[index]
    if not found:
        return table
    rows = [index + 1 for index in found]
    message = (
        f"Left out {row_listing(rows)}: with a label such as {quoted(labels[found[0]])}, "
        f"{agree(len(rows), 'it holds', 'they hold')} the sums or means of other rows."
    )
    return replace(table, subtotals=rows, notes=[*table.notes, Note("subtotals", message)])


def _labelled(table: DataTable, is_label: Callable[[str], bool]) -> dict[int, str]:
    labels: dict[int, str] = {}
    for texts in (column.written for column in table.columns if column.written):
        codes = [i for i, text in enumerate(texts.distinct) if is_label(text)]
        for index in np.flatnonzero(np.isin(texts.codes, codes)).tolist() if codes else ():
            labels.setdefault(index, texts.distinct[texts.codes[index]])
    return labels


def _is_label(text: str) -> bool:
    return (
        len(text) < 80 and _HINT.search(text.lower()) is not None and bool(_LABEL.fullmatch(text))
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
