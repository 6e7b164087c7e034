"""The text of `predict`."""

from collections.abc import Mapping

import numpy as np

from regdiag.commands.predict.inverse import CalibrationOutput
from regdiag.commands.predict.output import PredictOutput
from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.core.wording import number_text
from regdiag.presentation.sections import model_sections
from regdiag.presentation.sections.blocks import (
    INFLUENTIAL_MARK,
    Blocks,
    Grid,
    GridColumn,
    Paragraph,
    omission,
)
from regdiag.presentation.sections.grid_columns import (
    as_given,
    beside_errors,
    legend,
    numbers,
    texts,
    with_interval,
)
from regdiag.presentation.tables.table import Cells

_HEADERS = {
    "fitted": "Fitted",
    **{
        f"{kind}_{end}": f"{kind.upper()} {end}"
        for kind in ("ci", "pi", "ti")
        for end in ("low", "high")
    },
}
# More predictors beside the estimates would split the table.
_MOST_INPUTS = 4


def headings(output: PredictOutput | CalibrationOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    is_of_mean = isinstance(output, CalibrationOutput) and output.samples[0].target
    return {output.main_table: "Inverse prediction" if is_of_mean else output.main_table.title()}


def table_blocks(output: PredictOutput | CalibrationOutput, name: str, request: Request) -> Blocks:
    """The predictions or the inverse predictions as text, with their intervals."""
    if name != output.main_table:
        yield Paragraph(f"This run has no {name}; its table is {output.main_table}.")
        return
    if not request.tables:
        shrunk = output.predictor.shrunk if isinstance(output, PredictOutput) else None
        yield model_sections.equation(shrunk or output.diagnosis)
    if isinstance(output, PredictOutput):
        yield from _predictions(output, request)
    else:
        yield from _calibration(output)


def _estimates(
    columns: Mapping[str, Cells], prefix: str, exact: bool, is_mean: bool = False
) -> list[GridColumn]:
    with np.errstate(invalid="ignore"):
        errors = np.subtract(columns[f"{prefix}ci_high"], columns[f"{prefix}ci_low"]) / 2
    errors = np.zeros_like(errors) if exact else np.where(errors > 0, errors, np.nan)
    return [
        beside_errors(header, columns[prefix + key], errors)
        for key, header in _HEADERS.items()
        if prefix + key in columns and not (is_mean and key.startswith("pi"))
    ]


def _predictions(output: PredictOutput, request: Request) -> Blocks:
    table, exact = output.table("predictions"), not output.predictor.sigma
    count = min(request.table_top(len(table)) or len(table), len(table))
    columns = output.predictions(slice(0, count))
    flags = list(map(any, zip(columns["extrapolation"], columns["outside_range"], strict=True)))
    keys = [numbers("Point", columns["row"], str, flags)]
    keys += [texts("Label", columns["label"])] * any(columns["label"])
    inputs = list(columns)[-len(output.points.columns) :]
    given = [as_given(name, columns[name]) for name in inputs] * (len(inputs) <= _MOST_INPUTS)
    if output.has_original_units:
        yield Paragraph(f"In the units of {output.scale.name}:")
        yield Grid.of(*keys, *given, *_estimates(columns, "original_", exact))
        yield Paragraph(f"As {output.model.design.response}:")
        given = []
    is_mean = not output.model.design.kind.has_normal_errors
    leverage = numbers("Leverage", columns["hat"], numerals.figure)
    yield Grid.of(
        *keys, *given, *_estimates(columns, "", exact, is_mean), (not is_mean) and leverage
    )
    caption = f"{output.confidence} intervals: CI for the mean response"
    caption += ", PI for one new reading" * (not is_mean)
    if output.options.tolerance is not None:
        caption += f", TI for {100 * output.options.tolerance:g}% of all new readings"
    yield Paragraph(f"{caption}." + f" {INFLUENTIAL_MARK} extrapolation." * any(flags))
    if count < len(table):
        yield omission(f"The first {count:,} of {len(table):,} points")


def _calibration(output: CalibrationOutput) -> Blocks:
    columns = output.table("calibration").columns
    errors = None if output.calibration.predictor.sigma else [0.0] * len(columns["y"])
    estimates, *ends = with_interval(output.calibration.name, output.confidence, columns, errors)
    # Under a family, each y is a chance or a mean that is asked for, and no sample is read.
    target = output.samples[0].target
    means = [number_text(float(f"{y:.10g}")) for y in columns["y"]]
    keys = means if target else columns["sample"]
    yield Grid.of(
        numbers("Target" if target else "Sample", keys, str, columns["extrapolation"]),
        not target and numbers("Readings", columns["readings"], str),
        not target and numbers("Mean", means, str),
        estimates,
        numbers("Std. error", columns["std_error"]),
        *ends,
    )
    yield from legend(columns["extrapolation"], "extrapolation")
