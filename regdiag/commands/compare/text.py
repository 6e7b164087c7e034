"""The text of `compare`."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from regdiag.commands.compare.output import NAMES, CompareOutput, rough_error
from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.core.wording import capitalised
from regdiag.presentation.sections.blocks import (
    INFLUENTIAL_MARK,
    Blocks,
    Grid,
    GridColumn,
    Paragraph,
)
from regdiag.presentation.sections.grid_columns import (
    TWO_DECIMALS,
    as_given,
    beside_errors,
    numbers,
    row_columns,
    selection,
    texts,
)
from regdiag.presentation.tables.table import Cells

# So many samples are listed unasked, beside the outliers, so that the text stays short.
_STRONGEST = 5


def headings(output: CompareOutput) -> dict[str, str]:
    """The tables in order, each with its heading, which is empty if it is not shown unasked."""
    return {
        "lines": "Lines",
        "bias": "Bias at each level" * bool(output.options.level),
        "agreement": "Agreement (Bland-Altman)",
        "observations": "Samples that pull most",
    }


def _estimates(header: str, cells: Sequence[Cells]) -> list[GridColumn]:
    """An estimate and the ends of its interval."""
    errors = list(map(rough_error, *cells))
    return [
        beside_errors(h, c, errors) for h, c in zip((header, "low", "high"), cells, strict=True)
    ]


def table_blocks(output: CompareOutput, name: str, request: Request) -> Blocks:
    """The text of the lines, the biases, the agreement or the samples."""
    columns, level = output.table(name).columns, output.confidence
    if name == "observations":
        yield from _observations(output, request)
    elif name == "agreement":
        keys = ("bias", "lower", "upper")
        cells = [[columns[key + end][0] for key in keys] for end in ("", "_low", "_high")]
        labels = texts("", ["Mean difference", "Lower limit", "Upper limit"])
        yield Grid.of(labels, *_estimates("Per cent" if output.options.percent else "Value", cells))
        subjects = f" from {columns['subjects'][0]:,} subjects" * (
            output.subjects.which is not None
        )
        yield Paragraph(
            f"Of {columns['n'][0]:,} pairs{subjects}, with {level} intervals. The limits are 1.96 "
            f"standard deviations ({numerals.significant(columns['sd'][0])}) from the mean."
        )
    elif not len(columns["method"]):
        yield Paragraph("Name a value of the reference with --level.")
    else:
        suited = output.comparison.suited
        methods = [capitalised(NAMES[m]) + " <" * (m == suited) for m in columns["method"]]
        grid = [texts("Line", methods)]
        if name == "bias":
            grid.append(as_given("Level", columns["level"]))
            grid += _estimates("Bias", [columns[key] for key in ("bias", "ci_low", "ci_high")])
        for key in ("slope", "intercept") if name == "lines" else ():
            grid += _estimates(key.title(), [columns[key + end] for end in ("", "_low", "_high")])
        yield Grid(grid)
        yield Paragraph(f"< suits these data. The intervals are of {level}.")


def overview(output: CompareOutput) -> dict[str, Grid]:
    """Its line in the table with which the page of a batch opens."""
    method = output.comparison.suited
    line, record = asdict(output.lines[method]), output.agreement
    grid = [texts("Line", [NAMES[method]])]
    for key in ("slope", "intercept"):
        grid += _estimates(key.title(), [[line[key + end]] for end in ("", "_low", "_high")])
    unit = ", %" * output.options.percent
    grid += [numbers(f"{key.title()} limit{unit}", [record[key]]) for key in ("lower", "upper")]
    return {"Results": Grid(grid)}


def _observations(output: CompareOutput, request: Request) -> Blocks:
    comparison, subjects = output.comparison, output.subjects
    count = request.table_top(subjects.pairs.n)
    if request.given_top is None and not request.tables:
        count = _STRONGEST + int(subjects.outliers.sum())
    pulls = subjects.spread(comparison.pull_sizes)
    sizes = np.where(subjects.outliers, np.inf, pulls)
    columns = output.table("observations").largest(sizes, count)
    yield Grid.of(
        *row_columns(columns),
        as_given(output.x_name, columns["x"]),
        as_given(output.model.design.response, columns["y"]),
        numbers("difference", columns["difference"], "{:.6g}".format, columns["outlier"]),
        numbers("slope without", columns["slope_without"]),
        numbers("pull", columns["pull"], TWO_DECIMALS),
    )
    yield Paragraph(
        f"Pull: what the {'sample' if subjects.which is None else 'whole subject'} adds to the "
        f"{NAMES[comparison.least_squares_kind]} slope, in standard errors."
        + f" {INFLUENTIAL_MARK} far off the line."
        * any(columns["outlier"])
    )
    yield from selection(len(columns["row"]), subjects.pairs.n, "samples")
