"""The graphs of `collinearity`."""

import math

import numpy as np

from regdiag.commands.collinearity.output import CollinearityOutput
from regdiag.diagnostics.collinearity_rows import FACTOR
from regdiag.presentation.plots import style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.predictor_graphs import scatter_matrix
from regdiag.presentation.plots.subject import Subject


def graphs(output: CollinearityOutput, subject: Subject) -> Graphs:
    """The condition number without each row, and the scatter matrix."""
    yield from condition_graph(output, subject)
    yield from scatter_matrix(subject)


def condition_graph(output: CollinearityOutput, subject: Subject) -> Graphs:
    """The index graph of the condition number with each row deleted."""
    canvas = Canvas(subject, "The condition number without each row")
    panel, whole = canvas.add_panel(), output.found.spectrum.condition_number
    numbers = np.full(subject.fit.n, np.nan)
    numbers[output.rows.examined] = output.rows.condition_numbers
    heights = panel.readable(np.r_[whole / FACTOR, whole, whole * FACTOR, numbers])
    panel.by_row(heights[3:])
    strong = np.abs(np.log(output.ratios)) >= math.log(FACTOR)
    panel.also_label(output.by_effect.subset(strong))
    panel.curve(
        f"all rows: K = {whole:.4g}", lambda x: np.full_like(x, heights[1]), style.GREY, solid=True
    )
    panel.limit(f"a factor of {FACTOR:g}", y=(heights[0], heights[2]))
    panel.describe("Row", "K without the row")
    yield "collinearity_influence", canvas
