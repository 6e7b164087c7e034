"""One pair of axes, in which each row looks as its verdict says."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from regdiag.core.arrays import Floats, Ints
from regdiag.core.wording import printable
from regdiag.diagnostics.rowset import RowSet
from regdiag.presentation.plots import style
from regdiag.presentation.plots.labels import Label, place_labels
from regdiag.presentation.plots.legend import Legend
from regdiag.presentation.plots.scatter import Scatter
from regdiag.presentation.plots.subject import Subject
from regdiag.presentation.plots.ticks import level_ticks, logarithmic_ticks

_COMMON = 100  # with more marks than this, a kind of row would hide the others
# With more text than this, names would hide the data, and row numbers have to do.
_NAME_CHARACTERS = 100
_LONGEST_NAME = 22
# A limit further than this many data ranges away would flatten the data, and is left off.
_REACH = 3.0
_WIDE_RANGE = 100  # over a greater ratio, small values show only on a log scale


@dataclass(frozen=True)
class PanelSize:
    """How large a panel's marks are, and how much text it has room for."""

    marker_scale: float
    most_labels: int
    # How many characters of tick labels fit across.
    characters: int
    # Whether there is room for a row's name beside its number.
    named_labels: bool = False


class Panel:
    """Axes that collect rows, limits and curves, and draw them once their range is known."""

    def __init__(self, subject: Subject, axes: Axes, size: PanelSize, legend: Legend) -> None:
        self.subject, self.axes, self.size, self.legend = subject, axes, size, legend
        self._curves: list[tuple[Callable[[Floats], Floats], dict[str, Any]]] = []
        self._lines: list[tuple[Floats, Floats, dict[str, Any]]] = []
        self._bands: list[tuple[Floats, Floats, Floats]] = []
        self._scatter: Scatter | None = None
        self._labelled: Ints | None = None
        self._shown = self._flagged = np.empty((0, 2))
        self._diagnostic: str | None = None
        self._chosen: RowSet | None = None
        self._traced = False
        self._used: Counter[str] = Counter()

    def points(self, x: Floats, y: Floats, diagnostic: str | None = None) -> None:
        """One point per row. Those that `diagnostic` flags are labelled too."""
        self._scatter, self._diagnostic = Scatter(self.subject, x, y), diagnostic
        if self._scatter.corners is not None:
            self.axes.update_datalim(self._scatter.corners)

    def by_row(self, y: Floats, diagnostic: str | None = None) -> None:
        """An index graph: `points` against the number of each row."""
        self.points(self.subject.rows.astype(float), y, diagnostic)
        self.axes.locator_params(axis="x", integer=True)

    def also_label(self, rows: RowSet) -> None:
        """Label these rows too, ahead of those that are flagged."""
        self._chosen = rows

    def trace(self, x: Floats, y: Floats, label: str = "", **look: Any) -> None:
        """A line that is the panel's subject, and so sets its range."""
        self.mark(label, x, y, **look)
        self.axes.update_datalim(np.column_stack([x, np.zeros(len(x))]), updatey=False)
        self._traced |= bool(np.isfinite(y).any())

    def mark(self, label: str, x: Floats, y: Floats, **look: Any) -> None:
        """Anything beside the rows that has to be in sight."""
        look.setdefault("color", style.INK)
        look.setdefault("zorder", 3)
        self.axes.plot(x, y, **look)
        if label:
            self.legend.lines[label] = look

    def describe(self, x: str = "", y: str = "", title: str = "") -> None:
        """Name the axes, and give the panel a title."""
        self.axes.set_xlabel(x)
        self.axes.set_ylabel(y)
        self.axes.set_title(title)

    def headline(self, words: str, colour: str, detail: str) -> None:
        """In place of a title: a line in bold, and a plain one below it."""
        axes = self.axes
        axes.set_title(detail, loc="left", color=style.INK)
        bold = axes.set_title(words, loc="center", x=0, ha="left", color=colour)
        bold.set(fontsize=9.5, fontweight="bold")
        bold.set_transform(offset_copy(axes.transAxes, axes.figure, y=19, units="points"))  # type: ignore[arg-type]

    def readable(self, values: Floats) -> Floats:
        """Positive values for the vertical axis: logarithms, if one would flatten the rest."""
        usual = values[np.isfinite(values) & (values > 0)]
        if not len(usual) or usual.max() < _WIDE_RANGE * usual.min():
            return values
        logarithmic_ticks(self.axes.yaxis)
        with np.errstate(divide="ignore"):
            return np.log10(values)

    def name_levels(self, levels: Sequence[str], vertical: bool = False) -> None:
        """Put a factor's levels at 0, 1, 2, ... along one axis."""
        axes, ends = self.axes, [(-0.4, -0.4), (len(levels) - 0.6,) * 2]
        axes.update_datalim(ends, updatex=not vertical, updatey=vertical)
        room = None if vertical else self.size.characters
        level_ticks(axes.yaxis if vertical else axes.xaxis, levels, room)

    def zero_line(self, height: float = 0) -> None:
        """A thin horizontal line of reference, at 0 or another height."""
        self.axes.axhline(height, color=style.GREY, linewidth=0.6, zorder=1)

    def reach(self, x: float = math.nan, y: float = math.nan) -> bool:
        """Widen the axes to show a limit, unless it is too far from the data."""
        value, (low, high) = (
            (y, self.axes.dataLim.intervaly) if math.isnan(x) else (x, self.axes.dataLim.intervalx)
        )
        span = (high - low) or abs(high)
        if not (math.isfinite(span) and low - _REACH * span <= value <= high + _REACH * span):
            return False
        self.axes.update_datalim([(value, value)], updatex=not math.isnan(x), updatey=math.isnan(x))
        return True

    def reach_ends(self, y: Floats) -> None:
        """`reach` the lowest and the highest of these heights, if any is finite."""
        if np.isfinite(y).any():
            self.reach(y=float(np.nanmin(y)))
            self.reach(y=float(np.nanmax(y)))

    def limit(
        self, label: str, x: Sequence[float] = (), y: Sequence[float] = (), colour: str = ""
    ) -> bool:
        """Vertical or horizontal lines for one limit. False if all are off the scale."""
        xs, ys = [v for v in x if self.reach(x=v)], [v for v in y if self.reach(y=v)]
        # With too few rows, a limit is undefined, and then has no place in the legend.
        label = "" if np.isnan([*x, *y]).any() else label
        look = self._look(label, colour or (style.BLUE if x else style.VERMILION), bool(xs or ys))
        for value in xs:
            self.axes.axvline(value, **look)
        for value in ys:
            self.axes.axhline(value, **look)
        return bool(xs or ys)

    def curve(
        self,
        label: str,
        function: Callable[[Floats], Floats],
        colour: str = style.INK,
        solid: bool = False,
    ) -> None:
        """A curve across the axes, which does not widen them."""
        self._curves.append((function, self._look(label, colour, True, solid)))

    def line(
        self, label: str, x: Floats, y: Floats, colour: str = style.INK, solid: bool = False
    ) -> None:
        """A line through given points, which does not widen the axes either."""
        self._lines.append((x, y, self._look(label, colour, True, solid)))

    def envelope(self, label: str, x: Floats, low: Floats, high: Floats, colour: str) -> None:
        """Two lines of one look, such as the limits about a curve, unless neither is defined."""
        if np.isfinite(y := np.r_[low, np.nan, high]).any():
            self.line(label, np.r_[x, np.nan, x], y, colour)

    def level_lines(self, places: Floats, heights: Floats) -> None:
        """A short horizontal line at each level of a factor."""
        half = style.HALF_LEVEL
        self.axes.hlines(heights, places - half, places + half, color=style.INK, zorder=4)

    def band(self, label: str, x: Floats, low: Floats, high: Floats) -> None:
        """A pale band behind all else. It does not widen the axes."""
        self._bands.append((x, low, high))
        self.legend.lines[label] = {"color": style.PALE, "linewidth": 7, "solid_capstyle": "butt"}

    def _look(self, label: str, colour: str, shown: bool, solid: bool = False) -> dict[str, Any]:
        look = {"color": colour, "linestyle": "-", "zorder": 4}
        if not solid:
            look["linestyle"] = style.DASHES[colour][self._used[colour]]
            self._used[colour] += 1
        if label:
            self.legend.lines[label + (" (off the scale)" if not shown else "")] = look
        return look

    def condense(self) -> None:
        """Frees the memory of the rows. After this, no more can be chosen for a label."""
        if self._scatter and self._labelled is None:
            most = self.size.most_labels
            self._labelled = self.subject.to_label(self._diagnostic, most, self._chosen)
            self._scatter.condense(self._labelled)

    def draw(self) -> None:
        """Fix the range, and draw the curves, bands and rows, or say that none is defined."""
        self.condense()
        axes = self.axes
        axes.autoscale_view()
        x_range, y_range = axes.get_xlim(), axes.get_ylim()
        axes.set(xlim=x_range, ylim=y_range)
        grid = np.linspace(*x_range, style.CURVE_POINTS)
        with np.errstate(all="ignore"):
            for function, look in self._curves:
                axes.plot(grid, function(grid), **look)
        for x, y, look in self._lines:
            axes.plot(x, y, **look)
        for band in self._bands:
            axes.fill_between(*band, color=style.PALE, linewidth=0, zorder=0.5)
        if self._traced:
            return
        if self._scatter and self._scatter.corners is not None:
            self._draw_rows(self._scatter)
            return
        axes.set_yticks([])
        if self._scatter:
            axes.set_xticks([])
        axes.text(0.5, 0.5, "undefined for this fit", ha="center", transform=axes.transAxes)

    def _draw_rows(self, scatter: Scatter) -> None:
        look_of, legend = self.subject.marks.look, self.legend
        legend.undefined |= set(self.subject.rows[scatter.undefined].tolist())
        legend.has_infinite |= scatter.has_infinite
        groups = [self._in_sight(scatter.at(positions)) for positions in scatter.marked]
        for kind, group in enumerate(groups):
            if len(group) or kind in scatter.crowded:
                legend.symbols[kind] = look_of(kind)
            if len(group):
                scale = (
                    0.6 if kind in scatter.crowded else np.clip((60 / len(group)) ** 0.25, 0.35, 1)
                )
                # A kind of row that is common gets small marks, behind the bulk of the data.
                zorder = 3 if kind == 0 else 2 if len(group) > _COMMON else 5
                look = look_of(kind).look(scale * self.size.marker_scale)
                self.axes.add_line(Line2D(*group.T, zorder=zorder, **look))
        self._flagged = np.vstack(groups[1:])
        if scatter.density:
            legend.densities |= set(scatter.crowded)
            colours = {
                kind: look_of(kind).colour if kind else style.INK for kind in scatter.crowded
            }
            groups.append(scatter.density.draw(self.axes, colours))
            # A figure refers to itself, and so lingers long after it has been saved.
            scatter.density = None
        self._shown = np.vstack(groups)

    def _in_sight(self, xy: Floats) -> Floats:
        """With infinite values at the edge."""
        low, high = self.axes.viewLim.get_points()
        margin = 0.025 * (high - low)
        return np.where(np.isinf(xy), np.where(xy > 0, high - margin, low + margin), xy)

    def places(self, positions: Ints) -> Floats | None:
        """Where these rows stand, in the figure's pixels. None if the panel shows no rows."""
        if not (self._scatter and len(self._shown)):
            return None
        return self.axes.transData.transform(self._in_sight(self._scatter.at(positions)))

    def label(self) -> None:
        """Write the numbers or names of the chosen rows. Call it once the layout is final."""
        subject, positions = self.subject, self._labelled
        if not (self._scatter and len(self._shown)) or positions is None:
            return
        rows = subject.rows[positions]
        names = subject.model.labels(rows) if self.size.named_labels else [None] * len(rows)
        lengths = [len(name or "") for name in names]
        roomy = sum(lengths) <= _NAME_CHARACTERS and max(lengths, default=0) <= _LONGEST_NAME
        labels, given = [], self._scatter.at(positions)
        for xy, shown, row, name in zip(given, self._in_sight(given), rows, names, strict=True):
            text = f"{row}: {printable(name)}" if name and roomy else str(row)
            if not np.isnan(xy).any():
                labels.append(Label(text + " (infinite)" * bool(np.isinf(xy).any()), *shown))
        place_labels(self.axes, labels, self._shown, self._flagged, self._strokes())

    def _strokes(self) -> list[Floats]:
        """The vertices of the limits and curves, in the figure's pixels."""
        strokes = []
        for line in self.axes.lines:
            if line.get_linestyle() != "None":
                xy = line.get_transform().transform(line.get_xydata())
                strokes.append(
                    np.linspace(xy[0], xy[1], style.CURVE_POINTS) if len(xy) == 2 else xy
                )
        return strokes
