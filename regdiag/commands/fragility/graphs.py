"""The graph of `fragility`."""

import math

import numpy as np

from regdiag.commands.fragility.output import FragilityOutput
from regdiag.methods.group_influence.fragility import CHANGES, Goal
from regdiag.presentation.plots import style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.subject import Subject
from regdiag.presentation.plots.ticks import level_ticks

# More labels would overlap on the axis.
_MOST_LINES = 12


def graphs(output: FragilityOutput, subject: Subject) -> Graphs:
    """How many rows it takes to change each of the most fragile coefficients."""
    positions = sorted(
        {goal.position for goal in output.search.found},
        key=lambda j: (min(output.size(Goal(j, change)) for change in CHANGES), j),
    )
    if not positions:
        return
    canvas = Canvas(subject, "Rows that it takes to change a coefficient")
    shown = positions[:_MOST_LINES]
    panel, places = canvas.add_panel(), np.arange(len(shown), dtype=float)
    for change, marker, colour, shift in zip(
        CHANGES, "oD", (style.VERMILION, style.BLUE), (-0.1, 0.1), strict=True
    ):
        sizes = np.array([output.size(Goal(j, change)) for j in shown])
        found = sizes < math.inf
        panel.axes.hlines(places[found] + shift, 0, sizes[found], color=colour, linewidth=0.6)
        look = {"marker": marker, "linewidth": 0, "color": colour}
        panel.trace(sizes[found], places[found] + shift, f"its {change}", **look)
    panel.axes.update_datalim([(0, -0.5), (1, len(shown) - 0.5)])
    level_ticks(panel.axes.yaxis, [subject.fit.names[j] for j in shown], None)
    panel.axes.invert_yaxis()
    panel.axes.locator_params(axis="x", integer=True)
    panel.describe(f"Rows removed, of {subject.fit.n:,}")
    if len(output.search.found) < len(output.search.goals) or len(shown) < len(positions):
        canvas.legend.remarks.append("Only the smallest sets that were found are drawn.")
    yield "fragility", canvas
