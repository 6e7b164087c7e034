"""The panels of the overview. Residuals are standardized, so that chance has one scale."""

import math
from collections.abc import Sequence

import numpy as np

from regdiag.core.arrays import Floats, Mask
from regdiag.core.wording import printable, shortened
from regdiag.diagnostics.collinearity import MODERATE, STRONG, Collinearity
from regdiag.presentation.plots import style
from regdiag.presentation.plots.across import Across
from regdiag.presentation.plots.index_graphs import draw_rankits
from regdiag.presentation.plots.loess import loess
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject
from regdiag.presentation.plots.ticks import logarithmic_ticks

# In standard errors: 99% at each place, so that a sound trend seldom leaves the band anywhere.
_CHANCE = 2.576
# The mean and standard deviation of the root of the size of a standard normal value.
_ROOT_MEAN = 2**0.25 * math.gamma(0.75) / math.sqrt(math.pi)
_ROOT_SPREAD = math.sqrt(math.sqrt(2 / math.pi) - _ROOT_MEAN**2)
# A trend through fewer rows follows each, a line through more is a smear, and more terms overlap.
_FEWEST_FOR_A_TREND, _MOST_JOINED, _MOST_TERMS = 8, 200, 6
_LONGEST_TERM = 24
_RESIDUAL = "Standardized residual"
_PART_COLOURS = (style.BLUE, style.PURPLE, style.GREEN, style.INK)


def _with_trend(
    panel: Panel, across: Across, y: Floats, name: str, middle: float = 0, spread: float = 1
) -> None:
    panel.points(across.values, y)
    trend = loess(across.values, y, bool(across.levels))
    x, heights, room = trend.x, trend.y, _CHANCE * spread * trend.error
    if across.levels and len(x):
        x = np.add.outer(x, [-style.HALF_LEVEL, style.HALF_LEVEL, np.nan]).ravel()
        heights, room = np.repeat(heights, 3), np.repeat(room, 3)
    if len(x) > 1 and len(y) >= _FEWEST_FOR_A_TREND:
        panel.band("where chance keeps a trend (99%)", x, middle - room, middle + room)
        panel.line("trend", x, heights, style.BLUE, solid=True)
    panel.zero_line(middle)
    across.label(panel, name)


def draw_residuals(panel: Panel, subject: Subject, across: Across) -> None:
    """The standardized residuals, with their LOESS trend and its band of chance."""
    _with_trend(panel, across, subject.measures["standardized"], _RESIDUAL)


def draw_in_parts(
    panel: Panel, subject: Subject, across: Across, parts: Sequence[tuple[str, Mask]]
) -> None:
    """The residuals with a trend for each part of the rows. An interaction makes them differ."""
    residuals = subject.measures["standardized"]
    across.draw_residuals(panel, residuals, _RESIDUAL)
    for (name, rows), colour, dashes in zip(
        parts, _PART_COLOURS, ("-.", "--", ":", "-"), strict=False
    ):
        trend = loess(across.values[rows], residuals[rows], bool(across.levels))
        panel.mark(name, trend.x, trend.y, color=colour, linestyle=dashes, linewidth=1.5, zorder=4)


def draw_sizes(panel: Panel, subject: Subject, across: Across) -> None:
    """A scale-location graph: √|r| with its trend, which heteroscedasticity tilts."""
    sizes = np.sqrt(np.abs(subject.measures["standardized"]))
    _with_trend(panel, across, sizes, "√|standardized residual|", _ROOT_MEAN, _ROOT_SPREAD)
    panel.reach(y=0.0)


def draw_normality(panel: Panel, subject: Subject) -> None:
    """A normal Q-Q graph of the standardized residuals."""
    draw_rankits(panel, subject.measures["standardized"], _RESIDUAL)


def draw_order(panel: Panel, subject: Subject) -> None:
    """The standardized residuals in row order, which shows drift and autocorrelation."""
    rows, residuals = subject.rows.astype(float), subject.measures["standardized"]
    panel.by_row(residuals)
    if len(rows) <= _MOST_JOINED:
        panel.mark("", rows, residuals, color=style.GREY, linewidth=0.5, zorder=1)
    panel.zero_line()
    panel.describe("Row", _RESIDUAL)


def draw_observed(panel: Panel, subject: Subject) -> None:
    """The response against the only variable, or else against the fitted values."""
    design = subject.design
    is_single = len(design.variables) == 1
    across = Across.variable(subject, design.variables[0]) if is_single else Across.fitted(subject)
    panel.points(across.values, design.y)
    if not is_single:
        panel.curve("fit", np.positive, solid=True)
    elif across.levels:
        places, firsts = np.unique(across.values, return_index=True)
        panel.level_lines(places, subject.measures.at(firsts)["fitted"])
    across.label(panel, subject.response)


def draw_influence(panel: Panel, subject: Subject, residuals: Floats) -> None:
    """Standardized residuals against leverage, with the contour of Cook's distance."""
    hat, m, limit = subject.measures["hat"], subject.fit.m, subject.limits["cook"]
    panel.points(hat, residuals)
    panel.zero_line()
    h = np.linspace(0, 1, 401)[1:]
    contour = np.sqrt(limit.high * m * (1 - h) / h)
    corner = panel.axes.dataLim
    if np.interp(corner.xmax, h, contour) < 1.1 * np.abs(corner.intervaly).max():
        both = np.r_[contour, -contour[::-1]]
        panel.line(f"Cook's {limit.text} beyond", np.r_[h, h[::-1]], both, style.VERMILION)
    panel.describe("Leverage", _RESIDUAL)


def draw_inflation(panel: Panel, found: Collinearity) -> None:
    """The largest variance inflation factors, on a log scale with their limits."""
    entries = sorted((e for e in found.centred_inflation if e.df), key=lambda e: -e.per_df)
    shown, axes = entries[:_MOST_TERMS], panel.axes
    places, sizes = np.arange(len(shown), dtype=float), np.log10([e.per_df for e in shown])
    axes.hlines(places, 0, sizes, color=style.GREY, linewidth=0.8)
    panel.trace(sizes, places, marker="o", markersize=5, linewidth=0, zorder=5)
    axes.update_datalim([(0, -0.5), (math.log10(1.5 * STRONG[1]), len(shown) - 0.9)])
    limits = MODERATE[1], STRONG[1]
    for limit, colour in zip(limits, (style.GREY, style.VERMILION), strict=True):
        axes.axvline(math.log10(limit), color=colour, linestyle=":", zorder=1)
    top = axes.dataLim.xmax
    if top < 2:
        ticks = [tick for tick in (1, 2, *limits, 20, 50) if math.log10(tick) <= top]
        axes.set_xticks(np.log10(ticks), [f"{tick:g}" for tick in ticks])
    else:
        logarithmic_ticks(axes.xaxis)
    # Above their lines, long names take no room from the panels.
    axes.set_yticks([])
    ground = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
    for place, entry in zip(places, shown, strict=True):
        name = shortened(printable(entry.term.name), _LONGEST_TERM)
        above = {"xytext": (0, 4), "textcoords": "offset points", "va": "bottom"}
        axes.annotate(name, (0, place), fontsize=8, bbox=ground, **above)  # type: ignore[arg-type]
    axes.invert_yaxis()
    name = "VIF" + " per df" * any(e.df > 1 for e in shown) + ", centred" * found.is_recentred
    name += f"; {len(shown)} of {len(entries):,} terms" * (len(shown) < len(entries))
    panel.describe(f"{name} (strong above {STRONG[1]:g})")
