"""The text of `calibrate`."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from regdiag.commands.calibrate.output import OFF, TO_CHECK, CalibrateOutput
from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.methods.calibration.curve import NONE
from regdiag.presentation.sections import model_sections
from regdiag.presentation.sections.blocks import Blocks, Fields, Grid, Paragraph, omission
from regdiag.presentation.sections.grid_columns import (
    TWO_DECIMALS,
    as_given,
    beside_errors,
    chosen_column,
    numbers,
    row_columns,
    selection,
    texts,
)
from regdiag.presentation.tables.table import Cells

_ONE_DECIMAL = partial(numerals.fixed, decimals=1)
_MEANINGS = {
    "decision": "Above this, the analyte is present",
    "detection": "This much is missed with the risk beta",
    "detection_band": "The same, allowing for the change in scatter",
    "quantification": "From here the interval is within ±{share:.0f}%",
    "ich_detection": "3.3 s over the slope (ICH Q2)",
    "ich_quantification": "10 s over the slope (ICH Q2)",
}


def headings(output: CalibrateOutput) -> dict[str, str]:
    """The sections in order, each with its heading, which is empty if it is not shown unasked."""
    reads_back = output.reads_back
    return {
        "unknowns": "Unknowns" * bool(len(output.unknowns)),
        "the curve": "The curve",
        "standards": "Standards",
        "limits": "Limits" * reads_back,
        "weightings": "Weights" * (reads_back and bool(output.standards.candidates)),
    }


def table_blocks(output: CalibrateOutput, name: str, request: Request) -> Blocks:
    """The text of one table, or of the section on the curve."""
    if name == "the curve":
        yield model_sections.equation(output.diagnosis)
        yield from table_blocks(output, "coefficients", request)
        yield from table_blocks(output, "curve", request)
        return
    columns = output.table(name).columns
    match name:
        case "coefficients":
            yield from model_sections.coefficient_blocks(output.diagnosis)
        case "unknowns":
            yield from _unknowns(output, columns, request)
        case "curve":
            yield _curve(output)
        case "standards":
            yield from _standards(output, request)
        case "limits":
            meanings = [
                _MEANINGS[n].format(share=100 / output.options.limit_k) for n in output.limits
            ]
            grid = [texts("Limit", columns["limit"]), numbers(output.x_name, columns["x"])]
            yield Grid.of(*grid, texts("Meaning", meanings))
        case "weightings":
            yield from _weightings(columns)


def _unknowns(output: CalibrateOutput, whole: Mapping[str, Cells], request: Request) -> Blocks:
    total = len(output.unknowns)
    if not total:
        yield Paragraph(
            "There is no unknown. Give --signal, --unknowns, or rows without an amount."
        )
        return
    count = min(request.table_top(total) or total, total)
    columns = {name: cells[:count] for name, cells in whole.items()}
    is_diluted = bool((output.unknowns.dilution != 1).any())
    errors, level = columns["std_error"], output.confidence
    yield Grid.of(
        texts("Label", columns["label"]),
        numbers("n", columns["replicates"], str),
        numbers("Signal", columns["signal"]),
        is_diluted and as_given("Times", columns["dilution"]),
        beside_errors(output.x_name, columns["estimate"], errors),
        beside_errors(f"{level} low", columns["ci_low"], errors),
        beside_errors(f"{level} high", columns["ci_high"], errors),
        output.reads_back and texts("Status", columns["status"]),
    )
    if is_diluted:
        yield Paragraph(
            "Results are multiplied by the dilution. The status is of what was measured."
        )
    if count < total:
        yield omission(f"The first {count:,} of {total:,} unknowns")


def _curve(output: CalibrateOutput) -> Fields:
    record = output.table("curve").record
    weighted = "" if record["weights"] == NONE else f", with the weights {record['weights']}"
    lines = {
        "Scatter": ("sigma", f"s = {numerals.significant(record['sigma'])}{weighted}"),
        "Read back": ("rse", f"relative standard error {_ONE_DECIMAL(record['rse'])}%"),
        "Mandel's test": (
            "mandel_p",
            f"F = {TWO_DECIMALS(record['mandel_f'])}, p = {numerals.p_value(record['mandel_p'])}",
        ),
        "Lack of fit": ("lack_of_fit_p", f"p = {numerals.p_value(record['lack_of_fit_p'])}"),
    }
    return Fields([(k, text) for k, (key, text) in lines.items() if not np.isnan(record[key])])


def _standards(output: CalibrateOutput, request: Request) -> Blocks:
    table = output.table("standards")
    sizes = np.nan_to_num(np.abs(table.columns["re_percent"]))
    columns = table.largest(sizes, request.table_top(len(table)))
    flags = [" ".join(each) for each in columns["flags"]]
    yield Grid.of(
        *row_columns(columns),
        as_given(output.x_name, columns["x"]),
        as_given(output.curve.design.response, columns["signal"]),
        output.reads_back and numbers("Reads back", columns["back_calculated"]),
        output.reads_back and numbers("%RE", columns["re_percent"], _ONE_DECIMAL),
        any(flags) and texts("flags", flags),
    )
    if any(flags):
        yield Paragraph(f"{OFF}: further off than --accept allows. {TO_CHECK}: the one to check.")
    yield from selection(len(flags), len(table), "standards")


def _weightings(columns: Mapping[str, Cells]) -> Blocks:
    likelihoods = list(map(TWO_DECIMALS, columns["log_likelihood"]))
    yield Grid.of(
        texts("Weights", columns["weights"]),
        chosen_column("Log-likelihood", likelihoods, list(columns["chosen"]).index(True)),
        numbers("Sum of |%RE|", columns["sum_abs_re"], _ONE_DECIMAL),
        numbers("RSE %", columns["rse"], _ONE_DECIMAL),
    )
    yield Paragraph(
        "< in use. The likelihoods are of the standards above 0; auto takes the largest."
    )
