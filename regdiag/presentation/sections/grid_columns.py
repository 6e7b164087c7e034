"""Columns of a table set for reading, and the captions below them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.core.wording import number_text, plural
from regdiag.diagnostics.rowset import RowSet
from regdiag.presentation.sections.blocks import (
    INFLUENTIAL_MARK,
    SIGNIFICANT_MARK,
    Blocks,
    Fields,
    Grid,
    GridColumn,
    Paragraph,
    RowList,
    omission,
)
from regdiag.presentation.tables.table import Cells, Table

# Without --top, so many keep the table on one screen.
_PATH_LINES = 12
_CHOSEN = "<"
FIVE_DIGITS = partial(numerals.significant, digits=5)
TWO_DECIMALS = partial(numerals.fixed, decimals=2)
# The header and the format of each criterion by which fits are compared.
_CRITERIA: dict[str, tuple[str, Callable[[float], str]]] = {
    "r_squared": ("R²", numerals.share),
    "adj_r_squared": ("Adj. R²", numerals.share),
    "r_squared_pred": ("Pred. R²", numerals.share),
    "mse": ("MSE", numerals.significant),
    "cp": ("Cp", TWO_DECIMALS),
    "mep": ("MEP", FIVE_DIGITS),
    "aic": ("AIC", TWO_DECIMALS),
    "bic": ("BIC", TWO_DECIMALS),
}

# From this size, two decimals would make too wide a cell.
_WIDE_STATISTIC = 1e6


def statistic(value: float) -> str:
    """A test statistic to two decimals, or to significant digits from a million."""
    return numerals.significant(value) if abs(value) >= _WIDE_STATISTIC else TWO_DECIMALS(value)


def numbers(
    header: str,
    cells: Iterable[Any],
    show: Callable[[Any], str] = numerals.significant,
    flags: Iterable[object] | None = None,
    mark: str = INFLUENTIAL_MARK,
) -> GridColumn:
    """A column of numbers in the format `show`, with the mark after each whose flag is true."""
    marks = None if flags is None else [mark if flag else "" for flag in flags]
    return GridColumn(header, [show(cell) for cell in cells], marks=marks)


def legend(flags: Iterable[object], meaning: str) -> Blocks:
    """What the mark of `numbers` means, if any line has it."""
    if any(flags):
        yield Paragraph(f"{INFLUENTIAL_MARK} {meaning}.")


def p_values(columns: Mapping[str, Cells]) -> GridColumn:
    """The column `p`, marked where the column `significant` says so."""
    return numbers("p", columns["p"], numerals.p_value, columns["significant"], SIGNIFICANT_MARK)


def beside_errors(header: str, cells: Iterable[float], errors: Iterable[float]) -> GridColumn:
    """A column of estimates, each with the digits that its standard error justifies."""
    return GridColumn(header, list(map(numerals.beside_error, cells, errors)))


def with_interval(
    header: str, level: str, columns: Mapping[str, Cells], errors: Cells | None = None
) -> list[GridColumn]:
    """The columns `estimate`, `ci_low` and `ci_high`, set by `std_error` or by other `errors`."""
    headers = {"estimate": header, "ci_low": f"{level} low", "ci_high": f"{level} high"}
    errors = columns["std_error"] if errors is None else errors
    return [beside_errors(title, columns[key], errors) for key, title in headers.items()]


def texts(header: str, cells: Iterable[str | None]) -> GridColumn:
    """A column of text, set to the left. None is left blank."""
    return GridColumn(header, [cell or "" for cell in cells], numeric=False)


def as_given(name: str, values: Cells) -> GridColumn:
    """Cells of the user's table."""
    filled = ["" if v is None or (isinstance(v, float) and math.isnan(v)) else v for v in values]
    cells = [value if isinstance(value, str) else number_text(value) for value in filled]
    return GridColumn(name, cells, numeric=not any(isinstance(value, str) for value in values))


def row_numbers(rows: Iterable[int]) -> GridColumn:
    """The column `row`, whose numbers a page links to the graphs."""
    return GridColumn("row", list(map(str, rows)), names_rows=True)


def row_lists(header: str, lists: Sequence[RowList]) -> GridColumn:
    """A column of lists of row numbers, which a page links to the graphs."""
    return GridColumn(header, list(map(str, lists)), numeric=False, row_lists=lists)


def row_columns(cells: Mapping[str, Cells]) -> list[GridColumn]:
    """The row numbers and, if there are any, the labels."""
    return [row_numbers(cells["row"]), *[texts("label", cells["label"])] * any(cells["label"])]


def row_list(rows: RowSet | None, top: int) -> RowList:
    """The rows or, if they are more than `top`, their count and the most extreme."""
    if rows is None:
        return RowList(before=numerals.UNDEFINED)
    if top and len(rows) > top:
        # Ten make the point; the other formats list as many as --top says.
        worst = rows.ranked(min(top, 10)).tolist()
        return RowList(worst, f"{plural(len(rows), 'row')}; the most extreme first: ")
    return RowList(rows.top()) if len(rows) else RowList(before="none")


def row_fields(lists: Mapping[str, RowSet | None], top: int) -> Fields:
    """Each list of rows beside its label."""
    shown = {label: row_list(rows, top) for label, rows in lists.items()}
    return Fields([(label, str(rows)) for label, rows in shown.items()], [*shown.values()])


def selection(shown: int, total: int, what: str) -> Blocks:
    """The word that only the most extreme of the lines are shown, if that is so."""
    if shown < total:
        yield omission(f"The {shown:,} most extreme of {total:,} {what}")


def criteria_columns(
    columns: Mapping[str, Cells], keys: Iterable[str] = _CRITERIA
) -> list[GridColumn]:
    """The criteria by which fits are compared, such as R² and AIC: these, or all."""
    return [numbers(_CRITERIA[key][0], columns[key], _CRITERIA[key][1]) for key in keys]


def eigenvalue_columns(table: Table) -> list[GridColumn]:
    """The columns of a table of eigenvalues: component, value and share."""
    columns = table.columns
    return [
        numbers("Component", columns["component"], str),
        numbers("Eigenvalue", columns["eigenvalue"]),
        numbers("Share", columns["share"]),
    ]


def chosen_column(header: str, cells: list[str], chosen: int) -> GridColumn:
    """A column in which the line at the position `chosen` is marked."""
    return numbers(header, cells, str, (i == chosen for i in range(len(cells))), _CHOSEN)


def path_blocks(grid: Grid, chosen: int, meaning: str, request: Request) -> Blocks:
    """Evenly spaced lines of a path and the `chosen` one, with what its mark means."""
    total, caption = grid.height, f"{_CHOSEN} {meaning}."
    count = min(request.top_or(_PATH_LINES) or total, total)
    lines = sorted({chosen, *np.linspace(0, total - 1, count).round().astype(int).tolist()})
    yield grid.at(lines)
    some = omission(f"{caption} These are {len(lines)} of {total} points")
    yield some if len(lines) < total else Paragraph(caption)
