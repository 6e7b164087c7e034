"""The graphs that combine residuals with leverage (group A of the survey), and Hadi's."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.presentation.plots import style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject

_LEVERAGE = "Leverage h"
_SHARE = "Share of the residual sum of squares q"
# Smaller residuals are zero but for rounding, and their logarithm would stretch the axis.
_ZERO = 1e-18


def _predicted_residuals(panel: Panel, subject: Subject, key: str) -> None:
    panel.points(subject.measures["predicted"], subject.measures["weighted_residual"], key)
    panel.curve("y = x: no leverage", lambda x: x, style.GREY, solid=True)
    share = subject.limits["residual_share"]
    size = math.sqrt(share.high * subject.fit.rss)
    panel.limit(share.text, y=(-size, size))
    leverage = subject.limits["hat"]
    if leverage.high < 1:
        panel.curve(leverage.text, lambda x: x * (1 - leverage.high), style.BLUE)
    panel.describe(f"Predicted residual{subject.weighted}", f"Residual{subject.weighted}")


def _outlier_lines(panel: Panel, subject: Subject, place: Callable[[float], list[float]]) -> None:
    """The Williams line and, beyond 20 rows, the higher one that the verdict uses."""
    williams, verdict = subject.limits["williams"], subject.limits["outlier"]
    panel.limit(f"O: {verdict.text}", y=place(verdict.high))
    if verdict.high > williams.high:
        panel.limit(f"Williams: {williams.text}", y=place(williams.high))


def _leverage_line(panel: Panel, subject: Subject, place: Callable[[float], float] = float) -> None:
    limit = subject.limits["hat"]
    if limit.high < 1:
        panel.limit(f"E: {limit.text}", x=[place(limit.high)])


def _williams(panel: Panel, subject: Subject, key: str) -> None:
    alone = subject.measures.deletion.leverage_one
    panel.points(subject.measures["hat"], np.where(alone, 0.0, subject.measures["jackknife"]), key)
    if alone.any():
        panel.legend.remarks.append("A row of leverage 1 has no t, and is drawn at 0.")
    panel.zero_line()
    _outlier_lines(panel, subject, lambda t: [-t, t])
    _leverage_line(panel, subject)
    panel.describe(_LEVERAGE, "Jackknife residual t")


def _pregibon(panel: Panel, subject: Subject, key: str) -> None:
    panel.points(subject.measures["hat"], subject.measures["residual_share"], key)
    panel.axes.update_datalim([(0.0, 0.0)])
    for name, word in (("pregibon", "influential"), ("pregibon_strong", "strongly")):
        limit = subject.limits[name]
        if limit.high < 1:
            panel.axes.update_datalim([(0.55 * limit.high, 0.55 * limit.high)])
            panel.curve(f"{word}: {limit.text}", partial(_diagonal, limit.high))
        else:
            panel.legend.remarks.append(f"No row can reach {limit.text}.")
    panel.describe(_LEVERAGE, _SHARE)


def _diagonal(total: float, h: Floats) -> Floats:
    return np.where((h >= 0) & (h <= total), total - h, np.nan)


def _mcculloch_meeter(panel: Panel, subject: Subject, key: str) -> None:
    measures, m, df = subject.measures, subject.fit.m, subject.fit.df
    squares = [measures["potential"] / m, measures["standardized"] ** 2]
    with np.errstate(divide="ignore"):
        x, y = (np.log(np.where(values < _ZERO, 0.0, values)) for values in squares)
    panel.points(x, y, key)
    _outlier_lines(panel, subject, lambda t: [math.log(df * t**2 / (df - 1 + t**2))])
    _leverage_line(panel, subject, lambda h: math.log(h / (m * (1 - h))))
    cook = subject.limits["mcculloch_meeter"]
    in_sight = panel.reach(y=math.log(cook.high) - panel.axes.dataLim.xmax)
    label = f"IP: {cook.text}" + (" (off the scale)" if not in_sight else "")
    panel.curve(label, lambda x: math.log(cook.high) - x)
    panel.describe("ln [h / (m (1 − h))]", "ln r², with r the standardized residual")


def _gray(panel: Panel, subject: Subject, key: str) -> None:
    panel.points(subject.measures["hat"], subject.measures["residual_share"], key)
    panel.axes.update_datalim([(0.0, 0.0)])
    dffits, share = subject.limits["dffits"], subject.limits["residual_share"]
    panel.limit(f"O: IP and {share.text}", y=[share.high])
    _leverage_line(panel, subject)
    if subject.fit.df > 1:
        steepness = (subject.fit.df - 1) / dffits.high**2
        panel.curve(f"IP: {dffits.text}", partial(_contour, steepness), solid=True)
        panel.curve("twice that DFFITS", partial(_contour, steepness / 4), style.GREY)
        panel.curve("four times", partial(_contour, steepness / 16), style.GREY)
    if sum(panel.axes.dataLim.max) > 1:
        panel.curve("h + q = 1", partial(_diagonal, 1.0), style.GREY, solid=True)
    panel.describe(_LEVERAGE, _SHARE)


def _contour(steepness: float, h: Floats) -> Floats:
    """The q at which DFFITS takes one value."""
    return np.where((h >= 0) & (h <= 1), (1 - h) ** 2 / (1 - h + steepness * h), np.nan)


def _potential_residual(panel: Panel, subject: Subject, _: str) -> None:
    panel.points(subject.measures["hadi_residual"], subject.measures["potential"])
    leverage = subject.limits["hat"]
    if leverage.high < 1:
        height = leverage.high / (1 - leverage.high)
        panel.reach(y=height)
        panel.curve(f"E: {leverage.text}", lambda x: np.full_like(x, height), style.BLUE)
    panel.describe("Residual part m q / ((1 − h)(1 − q))", "Potential h / (1 − h)")


_GRAPHS = {
    "predicted_residual_graph": ("Graph of predicted residuals", _predicted_residuals),
    "williams_graph": ("Williams graph", _williams),
    "pregibon_graph": ("Pregibon graph", _pregibon),
    "mcculloch_meeter_graph": ("McCulloch–Meeter graph", _mcculloch_meeter),
    "gray_lr_graph": ("Gray L-R graph", _gray),
    "potential_residual": ("Hadi's potential-residual plot", _potential_residual),
}


def influence_graphs(subject: Subject) -> Graphs:
    """The five graphs of Meloun et al. (2002), and Hadi's potential-residual plot."""
    for key, (title, draw) in _GRAPHS.items():
        canvas = Canvas(subject, title)
        draw(canvas.add_panel(), subject, key)
        yield key, canvas
