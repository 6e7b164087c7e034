"""The panels of the overview. Residuals are standardized, so that chance has one scale."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from regdiag.core.arrays import Floats, Mask
from regdiag.core.wording import printable, shortened
from regdiag.diagnostics.collinearity import MODERATE, STRONG, Collinearity
from regdiag.model.formula.terms import Variable
from regdiag.presentation.plots import style
from regdiag.presentation.plots.index_graphs import draw_rankits
from regdiag.presentation.plots.loess import loess
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.predictor_graphs import axis_values, set_ticks
from regdiag.presentation.plots.subject import Subject, name_text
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


@dataclass(frozen=True, eq=False)
class Across:
    """What a panel has along its horizontal axis."""

    name: str
    values: Floats
    has_levels: bool = False
    set_ticks: Callable[[Panel], None] = lambda _: None

    @staticmethod
    def fitted(subject: Subject) -> "Across":
        """The fitted values, as an axis."""
        return Across(f"Fitted {subject.design.response}", subject.measures["fitted"])

    @staticmethod
    def variable(subject: Subject, variable: Variable) -> "Across":
        """One of the model's variables, as an axis with its levels or dates."""
        ticks = partial(set_ticks, subject=subject, variable=variable)
        return Across(variable.name, axis_values(subject, variable), variable.is_factor, ticks)

    @staticmethod
    def groups(subject: Subject, name: str) -> "Across":
        """The levels of a column that the model does not use, as an axis."""
        texts = subject.model.table.column(name, "-x").texts()
        codes, places = np.unique(texts.codes[subject.rows - 1], return_inverse=True)
        levels = [texts.distinct[code] if code >= 0 else "(missing)" for code in codes.tolist()]
        return Across(name, places.astype(float), True, lambda panel: panel.name_levels(levels))


def _with_trend(
    panel: Panel, across: Across, y: Floats, name: str, middle: float = 0, spread: float = 1
) -> None:
    panel.points(across.values, y)
    trend = loess(across.values, y, across.has_levels)
    x, heights, room = trend.x, trend.y, _CHANCE * spread * trend.error
    if across.has_levels and len(x):
        x = np.add.outer(x, [-0.3, 0.3, np.nan]).ravel()
        heights, room = np.repeat(heights, 3), np.repeat(room, 3)
    if len(x) > 1 and len(y) >= _FEWEST_FOR_A_TREND:
        panel.band("where chance keeps a trend (99%)", x, middle - room, middle + room)
        panel.line("trend", x, heights, style.BLUE, solid=True)
    panel.zero_line(middle)
    across.set_ticks(panel)
    panel.describe(name_text(across.name), name)


def draw_residuals(panel: Panel, subject: Subject, across: Across) -> None:
    """The standardized residuals, with their LOESS trend and its band of chance."""
    _with_trend(panel, across, subject.measures["standardized"], _RESIDUAL)


def draw_in_parts(
    panel: Panel, subject: Subject, across: Across, parts: Sequence[tuple[str, Mask]]
) -> None:
    """The residuals with a trend for each part of the rows. An interaction makes them differ."""
    residuals = subject.measures["standardized"]
    panel.points(across.values, residuals)
    for (name, rows), colour, dashes in zip(
        parts, _PART_COLOURS, ("-.", "--", ":", "-"), strict=False
    ):
        trend = loess(across.values[rows], residuals[rows], across.has_levels)
        panel.mark(name, trend.x, trend.y, color=colour, linestyle=dashes, linewidth=1.5, zorder=4)
    panel.zero_line()
    across.set_ticks(panel)
    panel.describe(name_text(across.name), _RESIDUAL)


def draw_sizes(panel: Panel, subject: Subject, across: Across) -> None:
    """A scale-location graph: √|r| with its trend, which heteroscedasticity tilts."""
    sizes = np.sqrt(np.abs(subject.measures["standardized"]))
    _with_trend(panel, across, sizes, "√|standardized residual|", _ROOT_MEAN, _ROOT_SPREAD)
    panel.reach(y=0.0)


def draw_normality(panel: Panel, subject: Subject) -> None:
    """A normal Q-Q graph of the standardized residuals."""
    draw_rankits(panel, subject.measures["standardized"])
    panel.describe("Normal quantile", _RESIDUAL)


def draw_order(panel: Panel, subject: Subject) -> None:
    """The standardized residuals in row order, which shows drift and autocorrelation."""
    rows, residuals = subject.rows.astype(float), subject.measures["standardized"]
    panel.points(rows, residuals)
    if len(rows) <= _MOST_JOINED:
        panel.mark("", rows, residuals, color=style.GREY, linewidth=0.5, zorder=1)
    panel.zero_line()
    panel.axes.locator_params(axis="x", integer=True)
    panel.describe("Row", _RESIDUAL)


def draw_observed(panel: Panel, subject: Subject) -> None:
    """The response against the only variable, or else against the fitted values."""
    design = subject.design
    is_single = len(design.variables) == 1
    across = Across.variable(subject, design.variables[0]) if is_single else Across.fitted(subject)
    panel.points(across.values, design.y)
    if not is_single:
        panel.curve("fit", np.positive, solid=True)
    elif across.has_levels:
        places, firsts = np.unique(across.values, return_index=True)
        means = subject.measures.at(firsts)["fitted"]
        panel.axes.hlines(means, places - 0.3, places + 0.3, color=style.INK, zorder=4)
    across.set_ticks(panel)
    panel.describe(name_text(across.name), subject.response)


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
