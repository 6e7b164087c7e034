"""The text of `robust`."""

import numpy as np

from regdiag.commands.robust.output import METHOD_NAMES, RobustOutput
from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.methods.robust.regression import CUTOFF, MMFit
from regdiag.presentation.sections import grid_columns, model_sections
from regdiag.presentation.sections.blocks import Blocks, Fields, Grid, Paragraph, paragraphs
from regdiag.presentation.sections.grid_columns import (
    FIVE_DIGITS,
    numbers,
    row_fields,
    statistic,
    texts,
)

_VERDICT = {
    "outliers": "Outliers",
    "confirmed": "Beyond doubt",
    "high_leverage": "High leverage",
    "masked": "Masked",
    "swamped": "Swamped",
    "cluster": "Cluster",
}


def headings(output: RobustOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    return {
        "summary": METHOD_NAMES[output.robust.method],
        "coefficients": "Beside least squares",
        "observations": "Rows that are not regular",
        "verdict": "Verdict",
    }


def table_blocks(output: RobustOutput, name: str, request: Request) -> Blocks:
    """One table of the robust fit as text; in the whole text, beside least squares."""
    match name:
        case "summary":
            yield _summary(output)
        case "coefficients" if not request.tables:
            both = {"OLS": output.diagnosis, "Robust": output.reweighted}
            yield model_sections.equation(output.reweighted)
            yield Grid(model_sections.side_by_side(output.diagnosis.fit.names, both))
            yield from paragraphs(output.notes_coded("trimmed"))
        case "coefficients":
            yield from model_sections.coefficient_blocks(output.reweighted)
        case "ols_coefficients":
            yield from model_sections.coefficient_blocks(output.diagnosis)
        case "observations":
            yield from _observations(output, request)
        case "verdict":
            record = output.table(name).record
            keys = [key for key in _VERDICT if key != "cluster" or record[key]]
            yield row_fields({_VERDICT[key]: record[key] for key in keys}, request.top)
            limit = output.distances.limit
            yield Paragraph(
                f"Outlier: |robust residual| > {CUTOFF:g}. "
                + f"High leverage: robust distance > {limit:.4g}. " * (not output.distances.failure)
                + "Masked: an outlier that least squares misses. Swamped: a row wrongly blamed."
            )


def _summary(output: RobustOutput) -> Fields:
    robust, n = output.robust, output.diagnosis.fit.n
    what = "the largest of the" if robust.method == "lms" else "the sum of the"
    objective, use = f"{what} {robust.h:,} smallest squared residuals", "fitted by least squares"
    if isinstance(robust, MMFit):
        objective, use = "the scale of the S estimate", "weighted by their residuals"
    ordinary = FIVE_DIGITS(output.diagnosis.fit.sigma)
    return Fields(
        [
            ("Objective", f"{numerals.significant(robust.objective, 7)}, {objective}"),
            ("Rows accepted", f"{robust.refit.n:,} of {n:,}, and {use}"),
            ("Scale", f"{FIVE_DIGITS(robust.scale)}; least squares has s = {ordinary}"),
            ("Seed", str(output.seed)),
        ]
    )


def _observations(output: RobustOutput, request: Request) -> Blocks:
    rows = output.diagnosis.design.rows
    listed = np.full(len(rows), True) if request.tables else output.classes > 0
    top = (request.table_top(len(rows)) if request.tables else request.top) or len(rows)
    outliers, far = output.robust.outliers, output.distances.far
    rankings = [output.by_residual.subset(outliers).ranked(-(-2 * top // 3))]
    rankings += [
        output.by_distance.subset(far).ranked(top),
        output.by_residual.subset(listed).ranked(top),
    ]
    shown = sorted(list(dict.fromkeys(np.concatenate(rankings).tolist()))[:top])
    if not shown:
        yield Paragraph("Every row is regular.")
        return
    columns = output.observations(np.searchsorted(rows, shown))
    yield Grid.of(
        *grid_columns.row_columns(columns),
        texts("class", [name.replace("_", " ") for name in columns["class"]]),
        numbers("robust residual", columns["robust_residual"], statistic),
        numbers("robust distance", columns["robust_distance"], statistic),
        numbers("OLS jackknife", columns["jackknife"], statistic),
    )
    yield from grid_columns.selection(len(shown), int(listed.sum()), "rows")
