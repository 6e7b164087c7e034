"""Columns of a table, set for reading."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from regdiag.core import numerals
from regdiag.core.wording import number_text, plural
from regdiag.diagnostics.rowset import RowSet
from regdiag.presentation.sections.blocks import Blocks, GridColumn, omission
from regdiag.presentation.tables.table import Cells, Table

FIVE_DIGITS = partial(numerals.significant, digits=5)
TWO_DECIMALS = partial(numerals.fixed, decimals=2)
# The header and the format of each criterion by which fits are compared.
STATISTICS: dict[str, tuple[str, Callable[[float], str]]] = {
    "r_squared": ("R²", numerals.share),
    "adj_r_squared": ("Adj. R²", numerals.share),
    "r_squared_pred": ("Pred. R²", numerals.share),
    "mse": ("MSE", numerals.significant),
    "cp": ("Cp", TWO_DECIMALS),
    "mep": ("MEP", FIVE_DIGITS),
    "aic": ("AIC", TWO_DECIMALS),
    "bic": ("BIC", TWO_DECIMALS),
}


def statistic(value: float) -> str:
    return numerals.significant(value) if abs(value) >= 1e6 else TWO_DECIMALS(value)


def numbers(
    header: str, cells: Iterable[Any], show: Callable[[Any], str] = numerals.significant
) -> GridColumn:
    return GridColumn(header, [show(cell) for cell in cells])


def beside_errors(header: str, cells: Iterable[float], errors: Iterable[float]) -> GridColumn:
    return GridColumn(header, list(map(numerals.beside_error, cells, errors)))


def texts(header: str, cells: Iterable[str | None]) -> GridColumn:
    return GridColumn(header, [cell or "" for cell in cells], numeric=False)


def as_given(name: str, values: Cells) -> GridColumn:
    """Cells of the user's table."""
    filled = ["" if v is None or (isinstance(v, float) and math.isnan(v)) else v for v in values]
    cells = [value if isinstance(value, str) else number_text(value) for value in filled]
    return GridColumn(name, cells, numeric=not any(isinstance(value, str) for value in values))


def row_numbers(rows: Iterable[int]) -> GridColumn:
    return GridColumn("row", list(map(str, rows)), names_rows=True)


def row_lists(header: str, cells: Iterable[str]) -> GridColumn:
    return GridColumn(header, list(cells), numeric=False, names_rows=True)


def row_columns(cells: Mapping[str, Cells]) -> list[GridColumn]:
    """The row numbers and, if there are any, the labels."""
    return [row_numbers(cells["row"]), *[texts("label", cells["label"])] * any(cells["label"])]


def row_list(rows: RowSet | None, top: int) -> str:
    if rows is None:
        return numerals.UNDEFINED
    if top and len(rows) > top:
        # Ten make the point; the other formats list as many as --top says.
        worst = ", ".join(map(str, rows.ranked(min(top, 10)).tolist()))
        return f"{plural(len(rows), 'row')}; the most extreme first: {worst}"
    return ", ".join(map(str, rows.top())) or "none"


def selection(shown: int, total: int, what: str) -> Blocks:
    if shown < total:
        yield omission(f"The {shown:,} most extreme of {total:,} {what}")


def eigenvalue_columns(table: Table) -> list[GridColumn]:
    columns = table.columns
    return [
        numbers("Component", columns["component"], str),
        numbers("Eigenvalue", columns["eigenvalue"]),
        numbers("Share", columns["share"]),
    ]
