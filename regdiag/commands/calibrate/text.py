"""The text of `calibrate`."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Literal

import numpy as np

from regdiag.commands.calibrate.output import CHECK_FIRST, OFF, STRAYS, TO_CHECK, CalibrateOutput
from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.core.wording import agree, listing, number_text, row_listing
from regdiag.methods.calibration.curve import NONE
from regdiag.methods.calibration.detection_limits import DECISION
from regdiag.presentation.sections import model_sections
from regdiag.presentation.sections.blocks import (
    Blocks,
    Fields,
    Grid,
    GridColumn,
    Paragraph,
    omission,
)
from regdiag.presentation.sections.grid_columns import (
    FIVE_DIGITS,
    TWO_DECIMALS,
    as_given,
    chosen_column,
    numbers,
    row_columns,
    selection,
    texts,
    with_interval,
)
from regdiag.presentation.tables.table import Cells

_ONE_DECIMAL = partial(numerals.fixed, decimals=1)
# A limit that moves by less than this share looks the same in print.
_UNMOVED = 1e-3
_MEANINGS = {
    "decision": "Above this, the analyte is present",
    "detection": "This much is missed with the risk beta",
    "detection_band": "The same, allowing for the change in scatter",
    "quantification": "From here the interval is within ±{share:.0f}%",
    "ich_detection": "3.3 s over the slope (ICH Q2)",
    "ich_quantification": "10 s over the slope (ICH Q2)",
    "blank_detection": "3.3 standard deviations of the blanks",
    "blank_quantification": "10 standard deviations of the blanks",
}
_FLAGS = {
    OFF: "further off than --accept allows",
    TO_CHECK: "the one to check",
    STRAYS: "the internal standard is far off",
}


def headings(output: CalibrateOutput) -> dict[str, str]:
    """The sections in order, each with its heading, which is empty if it is not shown unasked."""
    reads_back = output.reads_back
    return {
        "unknowns": "Unknowns" * bool(len(output.unknowns)),
        "controls": "Controls" * bool(len(output.run.controls)),
        "the curve": "The curve",
        "standards": "Standards",
        "limits": "Limits" * reads_back,
        "weightings": "Weights" * (reads_back and bool(output.run.standards.candidates)),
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
        case "controls" if not len(output.run.controls):
            yield Paragraph("There is no control. --type names the column that marks them.")
        case "standards" | "controls":
            yield from _read_back(output, name, request)
        case "limits":
            yield from _limits(output)
        case "weightings":
            yield from _weightings(columns)


def _flag_column(flags: Cells) -> GridColumn | Literal[False]:
    return any(flags) and texts("flags", map(" ".join, flags))


def _flag_legend(flags: Cells) -> Blocks:
    shown = {flag for each in flags for flag in each}
    if said := [f"{flag}: {meaning}." for flag, meaning in _FLAGS.items() if flag in shown]:
        yield Paragraph(" ".join(said))


def _status_column(output: CalibrateOutput, statuses: Cells) -> GridColumn:
    why_none = "no internal standard" if output.run.is_accepted else "run rejected"
    return texts("Status", [status or why_none for status in statuses])


def overview(output: CalibrateOutput) -> dict[str, Grid]:
    """Its lines in the tables with which the page of a batch opens."""
    columns, record = output.table("unknowns").columns, output.table("curve").columns
    controls = output.run.controls
    passing = f"{controls.judged - controls.failing.sum()} of {controls.judged}"
    curve = ["the curve"] * (output.verdict == CHECK_FIRST)
    remarks = [listing(curve + ["the internal standard"] * bool(each)) for each in columns["flags"]]
    results = Grid.of(
        texts("Label", columns["label"]),
        numbers("n", columns["replicates"], str),
        *with_interval(output.x_name, output.confidence, columns),
        output.reads_back and _status_column(output, columns["status"]),
        output.options.dilution is not None and as_given("Times", columns["dilution"]),
        texts("Check", remarks),
    )
    curves = Grid.of(
        texts("Weights", record["weights"]),
        numbers("R²", record["r_squared"], numerals.share),
        output.reads_back and numbers("Range from", record["range_low"], _as_amount),
        output.reads_back and numbers("to", record["range_high"], _as_amount),
        output.options.type is not None and texts("Controls that pass", [passing]),
        texts("Verdict", [output.verdict]),
    )
    return {"Results": results, "Curves": curves}


def _as_amount(x: float) -> str:
    return numerals.UNDEFINED if np.isnan(x) else f"{x:g}"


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
    yield Grid.of(
        texts("Label", columns["label"]),
        numbers("n", columns["replicates"], str),
        numbers("Signal", columns["signal"]),
        is_diluted and as_given("Times", columns["dilution"]),
        *with_interval(output.x_name, output.confidence, columns),
        output.reads_back and _status_column(output, columns["status"]),
        _flag_column(columns["flags"]),
    )
    yield from _flag_legend(columns["flags"])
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
        "R²": ("r_squared", numerals.share(record["r_squared"]) + _kind_of_r_squared(output)),
        "Read back": ("rse", f"relative standard error {_ONE_DECIMAL(record['rse'])}%"),
        "Mandel's test": (
            "mandel_p",
            f"F = {TWO_DECIMALS(record['mandel_f'])}, p = {numerals.p_value(record['mandel_p'])}",
        ),
        "Lack of fit": ("lack_of_fit_p", f"p = {numerals.p_value(record['lack_of_fit_p'])}"),
    }
    return Fields([(k, text) for k, (key, text) in lines.items() if not np.isnan(record[key])])


def _kind_of_r_squared(output: CalibrateOutput) -> str:
    design = output.curve.design
    kinds = ["weighted"] * (design.weights is not None) + ["about 0"] * (not design.has_intercept)
    return f" ({', '.join(kinds)})" * bool(kinds)


def _read_back(output: CalibrateOutput, name: str, request: Request) -> Blocks:
    """The standards or the controls. A control that gives no result is the furthest off."""
    table, are_standards = output.table(name), name == "standards"
    sizes = np.nan_to_num(np.abs(table.columns["re_percent"]), nan=0 if are_standards else np.inf)
    columns = table.largest(sizes, request.table_top(len(table)))
    show = number_text if output.options.internal_standard is None else FIVE_DIGITS
    yield Grid.of(
        *row_columns(columns),
        as_given(output.x_name, columns["x"]),
        are_standards and numbers(output.curve.design.response, columns["signal"], show),
        output.reads_back and numbers("Reads back", columns["back_calculated"]),
        output.reads_back and numbers("%RE", columns["re_percent"], _ONE_DECIMAL),
        _flag_column(columns["flags"]),
    )
    yield from _flag_legend(columns["flags"])
    yield from selection(len(columns["row"]), len(table), name)


def _limits(output: CalibrateOutput) -> Blocks:
    limits, blanks = output.run.limits, output.run.blanks
    meanings = [_MEANINGS[name].format(share=100 / output.options.limit_k) for name in limits]
    # The blanks have the last word on detection, and may move it away from the curve's limit.
    least = output.curve.amount_at(output.run.threshold) if len(blanks) else math.nan
    is_moved = least > 0 and not math.isclose(least, limits[DECISION], rel_tol=_UNMOVED)
    if is_moved or blanks.sd > 0:
        meanings[list(limits).index(DECISION)] = "Without the blanks, detection would begin here"
    grid = [texts("Limit", limits), numbers(output.x_name, limits.values())]
    yield Grid.of(*grid, texts("Meaning", meanings))
    if len(blanks):
        said = (
            f"The {agree(len(blanks), 'blank', 'blanks')} in {row_listing(blanks.rows.tolist())} "
        )
        said += f"{agree(len(blanks), 'reads', 'average')} {numerals.significant(blanks.mean)}"
        sd = f", with a standard deviation of {numerals.significant(blanks.sd)}"
        begins = f" So detection begins at {output.x_name} = {numerals.significant(least)}."
        yield Paragraph(f"{said}{sd * (blanks.sd > 0)}.{begins * (is_moved and not blanks.sd > 0)}")


def _weightings(columns: Mapping[str, Cells]) -> Blocks:
    likelihoods = list(map(TWO_DECIMALS, columns["log_likelihood"]))
    yield Grid.of(
        texts("Weights", columns["weights"]),
        chosen_column("Log-likelihood", likelihoods, list(columns["chosen"]).index(True)),
        numbers("Share", columns["share"], TWO_DECIMALS),
        numbers("Sum of |%RE|", columns["sum_abs_re"], _ONE_DECIMAL),
        numbers("RSE %", columns["rse"], _ONE_DECIMAL),
    )
    yield Paragraph(
        "< in use. auto takes the largest likelihood, and its intervals and limits allow for each "
        "weighting by its share."
    )
