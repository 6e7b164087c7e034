"""The text of `validate`."""

import numpy as np

from regdiag.commands.validate.output import ValidateOutput
from regdiag.core import numerals, storage
from regdiag.core.options.request import Request
from regdiag.core.passes import largest
from regdiag.presentation.sections.blocks import Blocks, Grid, GridColumn, Paragraph
from regdiag.presentation.sections.grid_columns import (
    legend,
    numbers,
    row_columns,
    selection,
    texts,
)

_FIGURES = {
    "rmsep": "Error of prediction RMSEP",
    "rmse_fit": "Error of the fitted rows",
    "bias": "Bias (observed less predicted)",
    "mae": "Mean absolute error",
    "r_squared_pred": "Predicted R²",
    "coverage": "Coverage of the intervals",
}
# Without --top, so many keep the table on one screen.
_WORST_ROWS = 5
# A bias below this share of RMSEP is rounding, and is shown as 0.
_NO_BIAS = 1e-10


def headings(output: ValidateOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    return {
        "validation": "Validation",
        "folds": "Folds" * (len(output.study.folds) > 1 or output.study.method.shrinks),
        "observations": "The largest errors",
    }


def table_blocks(output: ValidateOutput, name: str, request: Request) -> Blocks:
    """The errors as a whole, by fold or for the worst rows, as text."""
    if name == "validation":
        yield from _figures(output)
    elif name == "folds":
        yield from _folds(output, request.top)
    else:
        is_short = request.given_top is None and not request.tables
        count = output.study.unseen.n
        yield from _rows(output, _WORST_ROWS if is_short else request.table_top(count) or count)


def _figures(output: ValidateOutput) -> Blocks:
    record, options = output.table("validation").record, output.options
    keys = [key for key in _FIGURES if not np.isnan(record[key])]
    scales = {"": output.model.design.response}
    scales |= {"original_": output.scale.name} if output.original else {}
    grid = [texts("Statistic", [_FIGURES[key] for key in keys])]
    for prefix, title in scales.items():
        values = {key: record.get(prefix + key, np.nan) for key in keys}
        values["bias"] *= abs(values["bias"]) > _NO_BIAS * values["rmsep"]
        shares = ("r_squared_pred", "coverage")
        cells = [(numerals.share if k in shares else numerals.significant)(values[k]) for k in keys]
        grid.append(GridColumn(title, cells))
    yield Grid(grid)
    folds = f"each predicted without its fold, of {len(output.study.folds):,}"
    how = f"{folds} by {options.fold_by}" if options.fold_by else f"{folds} drawn at random"
    if output.study.known is not output.study.unseen:
        how = f"predicted from {output.study.known.n:,} others"
    method = " by GPCR" * output.study.method.shrinks
    yield Paragraph(f"Of {record['n']:,} rows, {how}{method and ','}{method}.")


def _folds(output: ValidateOutput, top: int) -> Blocks:
    table = output.table("folds")
    columns = table.largest(np.nan_to_num(table.columns["rmsep"], nan=np.inf), top)
    headers = {"rmsep": "RMSEP", "bias": "Bias", "mae": "MAE", "P": "P"}
    yield Grid.of(
        texts("Fold", map(str, columns["fold"])),
        numbers("n", columns["n"], str),
        *(numbers(header, columns[key]) for key, header in headers.items() if key in columns),
    )
    yield from selection(len(columns["fold"]), len(table), "folds")


def _rows(output: ValidateOutput, count: int) -> Blocks:
    errors = output.study.errors.errors
    sizes = ((part, np.abs(errors[part])) for part in storage.chunks(len(errors)))
    shown = np.sort(largest(sizes, count).positions)
    columns = output.observations_at(shown)
    outside = np.abs(errors[shown]) > output.study.half_widths[shown]
    grid = [*row_columns(columns), texts("fold", map(str, columns["fold"]))]
    grid += [numbers(key, columns[key]) for key in ("observed", "predicted")]
    grid.append(numbers("error", columns["error"], flags=outside))
    if output.original:
        grid.append(numbers(f"error in {output.scale.name}", columns["original_error"]))
    yield Grid(grid)
    yield from legend(outside, f"outside its {output.confidence} prediction interval")
    yield from selection(len(shown), len(errors), "rows")
