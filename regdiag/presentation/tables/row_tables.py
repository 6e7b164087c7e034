"""The tables with a line for each row of the data."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from regdiag.core.arrays import Ints, Mask
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.verdict import Judged, Verdict
from regdiag.model.build import Model
from regdiag.presentation.tables.table import Cells, Streamed, Table, without_clashes
from regdiag.presentation.views import view_of
from regdiag.reading.data_table import Column

MEASURES = (
    *("y", "fitted", "se_fitted"),
    *("residual", "normalized", "standardized", "jackknife", "predicted", "recursive"),
    *("hat", "hat_extended", "cook", "atkinson", "andrews_pregibon", "dffits"),
    *("ld_b", "ld_s2", "ld_b_s2", "hadi", "covratio", "mahalanobis"),
    *("sigma_deleted", "p_bonferroni"),
)
EVERY_ROW = slice(None)
Rows: TypeAlias = slice | Ints


def observations_table(
    model: Model,
    diagnosis: Diagnosis,
    keep_columns: bool = False,
    which: Rows = EVERY_ROW,
    measures: Sequence[str] = MEASURES,
) -> Table:
    """The residuals, influence measures and flags of the rows at `which`."""

    def some(part: Rows) -> dict[str, Cells]:
        rows, values = diagnosis.design.rows[part], diagnosis.measures.at(part)
        columns: dict[str, Cells] = {"row": rows, "label": model.labels(rows)}
        columns |= {key: values[key] for key in measures}
        columns["flags"] = flags(diagnosis.verdict, rows)
        if "residual" in measures:
            columns |= {key: values[key] for key in view_of(diagnosis.design).further_residuals}
        return with_input(model, columns) if keep_columns else columns

    return _by_parts(some, diagnosis, which)


def _by_parts(
    some: Callable[[Rows], dict[str, Cells]], diagnosis: Diagnosis, which: Rows, lines: int = 1
) -> Table:
    """The table of every row is worked out as it is written. Each row has this many lines."""
    if which is EVERY_ROW:
        return Table(Streamed(some, diagnosis.fit.n, lines))
    return Table(some(which))


def with_input(model: Model, columns: dict[str, Cells]) -> dict[str, Cells]:
    """The columns, followed by the input's own cells of the same rows."""
    names = without_clashes(model.table.names, columns, "input_")
    indices = np.subtract(columns["row"], 1)
    pairs = zip(names, model.table.columns, strict=True)
    return columns | {name: input_cells(column, indices) for name, column in pairs}


def dfbetas_table(diagnosis: Diagnosis, which: Rows = EVERY_ROW) -> Table:
    """DFBETAS: each row's change of each coefficient, in standard errors."""
    names = without_clashes(diagnosis.fit.names, ["row"], "term_")

    def some(part: Rows) -> dict[str, Cells]:
        values = diagnosis.measures.at(part)["dfbetas"].T
        return {"row": diagnosis.design.rows[part], **dict(zip(names, values, strict=True))}

    return _by_parts(some, diagnosis, which)


def influence_functions_table(diagnosis: Diagnosis, which: Rows = EVERY_ROW) -> Table:
    """The influence functions, with a line for each row and coefficient."""
    names = diagnosis.fit.names

    def some(part: Rows) -> dict[str, Cells]:
        rows = diagnosis.design.rows[part]
        functions = diagnosis.measures.at(part).influence_functions()
        return {
            "row": np.repeat(rows, len(names)),
            "term": names * len(rows),
            **{name: values.ravel() for name, values in functions.items()},
        }

    return _by_parts(some, diagnosis, which, len(names))


def most_extreme(diagnosis: Judged, top: int, flagged_only: bool) -> Ints:
    """The positions of at most `top` rows: outliers (up to half), then by influence."""
    verdict, rows = diagnosis.verdict, diagnosis.by_influence.rows
    count = top or len(rows)
    ranking = [verdict.outliers.ranked(-(-count // 2)), verdict.influential.ranked(count)]
    ranking.append(verdict.suspicious.ranked(count))
    if not flagged_only and len(ranking[-1]) < count:
        ranking.append(diagnosis.by_influence.ranked(count))
    chosen = list(dict.fromkeys(np.concatenate(ranking).tolist()))[:count]
    return np.searchsorted(rows, sorted(chosen))


def flags(verdict: Verdict, rows: Ints) -> list[list[str]]:
    """For each of these row numbers, the flags that the verdict gives it."""
    return flag_lists({flag: found.holds(rows) for flag, found in verdict.by_flag.items()})


def flag_lists(marks: Mapping[str, Mask]) -> list[list[str]]:
    """For each row, the names of the marks that it has. Rows that are alike share their list."""
    codes = np.packbits(list(marks.values()), axis=0, bitorder="little")[0]
    lists = [[m for i, m in enumerate(marks) if code >> i & 1] for code in range(2 ** len(marks))]
    return [lists[code] for code in codes.tolist()]


def input_cells(column: Column, indices: Ints) -> Cells:
    """A column's cells at these indices: numbers where it has them, and else its texts."""
    if (column.written and column.kind != "number") or column.has_codes:
        return column.texts().at(indices)
    if column.written is None:
        return column.numbers[indices]
    cells = zip(column.numbers[indices].tolist(), column.written.at(indices), strict=True)
    return [text if np.isnan(number) else number for number, text in cells]
