"""The graphs of `check`."""

import math

import numpy as np

from regdiag.commands.check.output import CheckOutput
from regdiag.core.scalar_search import boundary
from regdiag.diagnostics.assumptions.sequence import autocorrelation, cusum_p
from regdiag.model.distributions import normal_quantile
from regdiag.presentation.plots import style
from regdiag.presentation.plots.across import Across
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.index_graphs import draw_rankits
from regdiag.presentation.plots.overview_graphs import draw_sizes
from regdiag.presentation.plots.predictor_graphs import residuals_vs_fitted
from regdiag.presentation.plots.subject import Subject, name_text

# The lags run to 10 log10(n), as in R's acf, but no further than can be told apart.
_MOST_LAGS = 30
# A line of more points than the graph has pixels looks no different.
_MOST_VERTICES = 4000


def graphs(output: CheckOutput, subject: Subject) -> Graphs:
    """The residuals against the fit, their normal Q-Q graph, and the graphs of the errors."""
    if subject.fit.exact:
        return
    yield from residuals_vs_fitted(subject)
    canvas = Canvas(subject, "Normal Q-Q graph")
    draw_rankits(canvas.add_panel(), subject.measures["standardized"], "Standardized residual r")
    yield "normal_qq", canvas
    yield from error_graphs(output, subject)


def error_graphs(output: CheckOutput, subject: Subject) -> Graphs:
    """The scale-location graph, the correlogram, and the CUSUM of recursive residuals."""
    canvas = Canvas(subject, "Scale-location graph")
    draw_sizes(canvas.add_panel(), subject, Across.fitted(subject))
    yield "scale_location", canvas
    yield "residual_autocorrelation", _autocorrelation(output, subject)
    yield from _cusum(output, subject)


def _order_label(output: CheckOutput, noun: str) -> str:
    return name_text(f"{noun}, in {output.order_phrase}", 70)


def _autocorrelation(output: CheckOutput, subject: Subject) -> Canvas:
    n, alpha = subject.fit.n, subject.diagnosis.alpha
    lags = np.arange(1, max(1, min(_MOST_LAGS, int(10 * math.log10(n)), n // 2)) + 1)
    heights = np.array([autocorrelation(output.battery.ordered, lag) for lag in lags.tolist()])
    band = -float(normal_quantile(np.array(alpha / 2))) / math.sqrt(n)
    canvas = Canvas(subject, "Autocorrelation of the residuals")
    panel = canvas.add_panel()
    panel.trace(lags.astype(float), heights, marker="o", markersize=4, linewidth=0)
    panel.axes.vlines(lags, 0, heights, color=style.INK)
    panel.axes.update_datalim([(0.5, -band), (lags[-1] + 0.5, band)])
    panel.zero_line()
    panel.limit(f"chance alone stays within, at {subject.confidence} of lags", y=(-band, band))
    panel.axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    panel.describe(_order_label(output, "Rows apart"), "Correlation")
    return canvas


def _cusum(output: CheckOutput, subject: Subject) -> Graphs:
    if any(r.test.key == "cusum" and r.status == "not_run" for r in output.battery.results):
        return
    cusum, n, alpha = output.battery.cusum, subject.fit.n, subject.diagnosis.alpha
    limit = boundary(lambda x: cusum_p(x) >= alpha, 0.0, 20.0)
    places = np.arange(n - len(cusum), n + 1.0)
    shown = np.unique(np.linspace(0, len(places) - 1, _MOST_VERTICES).astype(int))
    canvas = Canvas(subject, "CUSUM of the recursive residuals")
    panel = canvas.add_panel()
    panel.trace(places[shown], np.r_[0.0, cusum][shown])
    for sign, label in ((1, f"limits at the {100 * alpha:g}% level"), (-1, "")):
        edge = sign * limit * np.array([1.0, 3.0])
        panel.trace(places[[0, -1]], edge, label, color=style.VERMILION, linestyle="--")
    panel.zero_line()
    panel.axes.locator_params(axis="x", integer=True)
    panel.describe(_order_label(output, "Rows so far"), "Scaled running sum")
    yield "cusum", canvas
