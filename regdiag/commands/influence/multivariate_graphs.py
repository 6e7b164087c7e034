"""The graphs of `influence` with several responses."""

import math

from regdiag.commands.influence.multivariate import MultivariateOutput
from regdiag.diagnostics.multivariate import TITLES
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.subject import Marks, Subject


def graphs(output: MultivariateOutput, first: Subject) -> Graphs:
    """The Williams graph and the index graphs, for all responses together."""
    found = output.found
    subject, limits = Subject(first.model, first.diagnosis, Marks.of(found.verdict)), found.limits
    canvas = Canvas(subject, "Distance against leverage, for all responses")
    panel = canvas.add_panel()
    panel.points(found.measures["hat"], found.measures["distance_external"])
    panel.limit(f"O: {limits['distance_external'].text}", y=[limits["distance_external"].high])
    if limits["hat"].high < 1:
        panel.limit(f"E: {limits['hat'].text}", x=[limits["hat"].high])
    panel.describe(TITLES["hat"], TITLES["distance_external"])
    yield "williams_graph", canvas
    keys = [key for key in TITLES if key != "hat"]
    canvas = Canvas(subject, "Index graphs of influence, for all responses", len(keys))
    for key in keys:
        panel, limit = canvas.add_panel(), limits[key]
        panel.by_row(found.measures[key])
        panel.limit("", y=[level for level in (limit.low, limit.high) if math.isfinite(level)])
        panel.describe("Row", TITLES[key], f"limit: {limit.text}")
    yield "index_measures", canvas
