"""Measures against row number (groups B and C of the survey), and Q-Q graphs (group D)."""

import math

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats
from regdiag.diagnostics.qq import Rankits
from regdiag.presentation.plots import style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject

_RESIDUALS = {
    "residual": "Residual e",
    "normalized": "Normalized residual e/s",
    "standardized": "Standardized residual r",
    "jackknife": "Jackknife residual t",
    "predicted": "Predicted residual",
    "recursive": "Recursive residual",
}
_LEVERAGES = {"hat": "Leverage h", "hat_extended": "Extended leverage h+q"}
_SCALARS = {
    "cook": "Cook's D",
    "atkinson": "Atkinson's A",
    "dffits": "DFFITS",
    "andrews_pregibon": "Andrews–Pregibon AP",
    "ld_b": "LD(b)",
    "ld_s2": "LD(s²)",
    "ld_b_s2": "LD(b, s²)",
    "hadi": "Hadi's measure",
    "covratio": "COVRATIO CR",
}
_POSSIBLE = {
    **dict.fromkeys(("hat", "hat_extended", "andrews_pregibon"), (0.0, 1.0)),
    "covratio": (0.0, math.inf),
}
_IN_RESPONSE_UNITS = ("residual", "predicted", "recursive")


def _label(subject: Subject, key: str, name: str) -> str:
    return name + subject.weighted * (key in _IN_RESPONSE_UNITS)


def index_graph(subject: Subject, title: str, names: dict[str, str]) -> Canvas:
    """A panel for each named measure, against row number and with its limit."""
    canvas = Canvas(subject, title, len(names))
    for key, name in names.items():
        panel = canvas.add_panel()
        limit = subject.limits.get(key)
        measure = "weighted_residual" if key == "residual" else limit.measure if limit else key
        panel.by_row(subject.measures[measure], key)
        panel.axes.update_datalim([(row, 0) for row in subject.rows[[0, -1]]], updatey=False)
        if key in _RESIDUALS or key == "dffits":
            panel.zero_line()
        rule = ""
        if limit:
            levels = [level for level in (limit.low, limit.high) if math.isfinite(level)]
            low, high = _POSSIBLE.get(key, (-math.inf, math.inf))
            shown = panel.limit("", y=[level for level in levels if low < level < high])
            rule = f"limit: {limit.text}" + (", off the scale" if levels and not shown else "")
        panel.describe("Row", _label(subject, key, name), rule)
    return canvas


def index_graphs(subject: Subject) -> Graphs:
    """The index graphs of leverage and, unless the fit is exact, of residuals and influence."""
    yield "index_leverage", index_graph(subject, "Index graphs of leverage", _LEVERAGES)
    if not subject.fit.exact:
        yield "index_residuals", index_graph(subject, "Index graphs of residuals", _RESIDUALS)
        yield "index_measures", index_graph(subject, "Index graphs of influence", _SCALARS)


def draw_rankits(
    panel: Panel, values: Floats, name: str, title: str = "", diagnostic: str | None = None
) -> None:
    """A normal Q-Q graph of the values, with the line through their quartiles."""
    order, quantiles = np.argsort(values), storage.allocate(len(values))
    quantiles.fill(np.nan)
    graph = Rankits.of(storage.take(values, order))
    for part in storage.chunks(len(graph.ordered)):
        quantiles[order[part]] = graph.quantiles(np.arange(part.start, part.stop))
    panel.points(quantiles, values, diagnostic)
    panel.curve("line through the quartiles", graph.line.at, style.GREY, solid=True)
    panel.describe("Normal quantile", name, title)


def qq_graphs(subject: Subject) -> Graphs:
    """The normal Q-Q graphs of four kinds of residual, in one figure."""
    keys = ("jackknife", "predicted", "normalized", "standardized")
    canvas = Canvas(subject, "Rankit Q-Q graphs", len(keys))
    for key in keys:
        name = _label(subject, key, _RESIDUALS[key])
        draw_rankits(canvas.add_panel(), subject.measures[key], name, diagnostic=f"qq_{key}")
    yield "qq_graphs", canvas
