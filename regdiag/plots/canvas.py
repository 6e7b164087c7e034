"""A figure of one or more panels, in which each row looks as its verdict says."""

import math
import textwrap
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from regdiag.arrays import Floats, Ints
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.rowset import RowSet
from regdiag.model.build import Model
from regdiag.plots import style
from regdiag.plots.labels import Label, place_labels
from regdiag.safe_text import printable
from regdiag.wording import row_listing, shortened

# Beyond this many points, those that fall on the same spot of a fine grid are drawn once.
_MANY_POINTS = 2_000
_GRID_CELLS = 300
# A limit further than this many data ranges away would flatten the data, and is left off.
_REACH = 3.0


def name_text(name: str) -> str:
    """A name from the data, fit for an axis."""
    return shortened(printable(name), 34)


class Subject:
    """What is drawn: a diagnosed fit and the model it came from."""

    def __init__(self, model: Model, diagnosis: Diagnosis) -> None:
        self.model, self.diagnosis = model, diagnosis
        self.measures, self.limits = diagnosis.measures, diagnosis.limits
        self.fit, self.design, self.rows = diagnosis.fit, diagnosis.design, diagnosis.design.rows
        self.response = name_text(self.design.response)
        self.weighted = "" if self.design.weights is None else " (weighted)"

    @cached_property
    def symbols(self) -> Ints:
        """For each row, its position in `style.SYMBOLS`."""
        verdict = self.diagnosis.verdict
        symbols = np.isin(self.rows, verdict.influential.rows).astype(np.int8)
        symbols[verdict.high_leverage.positions(self.rows)] += 1
        symbols[verdict.outliers.positions(self.rows)] += 2
        return symbols

    def to_label(self, diagnostic: str | None, most: int) -> Ints:
        """Positions of the rows worth a label, the worst of each kind first."""
        verdict, line = self.diagnosis.verdict, self.diagnosis.survey.get(diagnostic or "")
        kinds: list[RowSet | None] = [line.influential if line else None, verdict.outliers]
        kinds += [verdict.influential, verdict.high_leverage]
        rankings = [rows.ranked(most).tolist() for rows in kinds if rows]
        in_turn = (rows[rank] for rank in range(most) for rows in rankings if rank < len(rows))
        return np.searchsorted(self.rows, list(dict.fromkeys(in_turn))[:most])


class Panel:
    def __init__(self, canvas: "Canvas", axes: Axes) -> None:
        self.canvas, self.axes, self._subject = canvas, axes, canvas.subject
        self._curves: list[tuple[Callable[[Floats], Floats], dict[str, Any]]] = []
        self._lines: list[tuple[Floats, Floats, dict[str, Any]]] = []
        self._x = self._y = np.empty(0)
        self._xy = self._shown = self._flagged = np.empty((0, 2))
        self._diagnostic: str | None = None
        self._dashes = iter(style.DASHES)

    def points(self, x: Floats, y: Floats, diagnostic: str | None = None) -> None:
        """One point per row. Those that `diagnostic` flags are labelled too."""
        self._x, self._y, self._diagnostic = x, y, diagnostic
        defined = ~np.isnan(x) & ~np.isnan(y)
        if defined.any():
            corners = [_finite_range(values[defined]) for values in (x, y)]
            self.axes.update_datalim(np.column_stack(corners))

    def describe(self, x: str = "", y: str = "", title: str = "") -> None:
        self.axes.set_xlabel(x)
        self.axes.set_ylabel(y)
        self.axes.set_title(title)

    def zero_line(self) -> None:
        self.axes.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)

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

    def limit(self, label: str, x: Sequence[float] = (), y: Sequence[float] = ()) -> bool:
        """Vertical or horizontal lines for one limit. False if all are off the scale."""
        xs, ys = [v for v in x if self.reach(x=v)], [v for v in y if self.reach(y=v)]
        look = self._look(label, style.BLUE if x else style.VERMILION, bool(xs or ys))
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

    def _look(self, label: str, colour: str, shown: bool, solid: bool = False) -> dict[str, Any]:
        look = {"color": colour, "linestyle": "-" if solid else next(self._dashes), "zorder": 4}
        if label and "undefined" not in label:
            self.canvas.lines[label + " (off the scale)" * (not shown)] = look
        return look

    def draw(self) -> None:
        axes = self.axes
        axes.autoscale_view()
        x_range, y_range = axes.get_xlim(), axes.get_ylim()
        axes.set(xlim=x_range, ylim=y_range)
        grid = np.linspace(*x_range, 400)
        with np.errstate(all="ignore"):
            for function, look in self._curves:
                axes.plot(grid, function(grid), **look)
        for x, y, look in self._lines:
            axes.plot(x, y, **look)
        defined = ~np.isnan(self._x) & ~np.isnan(self._y)
        if not defined.any():
            axes.set(xticks=[], yticks=[])
            axes.text(0.5, 0.5, "undefined for this fit", ha="center", transform=axes.transAxes)
            return
        symbols = self._subject.symbols
        self.canvas.undefined |= set(self._subject.rows[~defined & (symbols > 0)].tolist())
        xy = np.column_stack([_inside(self._x, *x_range), _inside(self._y, *y_range)])
        self.canvas.has_infinite |= bool(
            np.isinf(self._x[defined]).any() or np.isinf(self._y[defined]).any()
        )
        drawn = []
        for index in range(len(style.SYMBOLS)):
            group = xy[defined & (symbols == index)]
            if len(group):
                self.canvas.symbols.add(index)
                # Many rows of one kind get smaller marks, so that the rare kinds still show.
                scale = max(0.35, min(1.0, (60 / len(group)) ** 0.25)) * self.canvas.scale
                many = len(group) > _MANY_POINTS
                group = _thinned(group, x_range, y_range) if many else group
                look = _marker(style.SYMBOLS[index], scale)
                axes.plot(*group.T, zorder=2 + (index > 0) * 3, rasterized=many, **look)
            drawn.append(group)
        self._xy, self._shown, self._flagged = xy, np.vstack(drawn), np.vstack(drawn[1:])

    def label(self) -> None:
        subject, canvas = self._subject, self.canvas
        if not len(self._shown):
            return
        positions = subject.to_label(self._diagnostic, canvas.most_labels)
        rows = subject.rows[positions]
        names = subject.model.labels(rows) if canvas.is_single else [None] * len(rows)
        labels = [
            Label(f"{row}: {shortened(printable(name), 16)}" if name else str(row), *self._xy[i])
            for i, row, name in zip(positions, rows, names, strict=True)
            if not np.isnan(self._xy[i]).any()
        ]
        place_labels(self.axes, labels, self._shown, self._flagged)


def _finite_range(values: Floats) -> tuple[float, float]:
    """The range of the finite values, with room beyond it for infinite ones."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    if high - low <= 1e-13 * max(abs(low), abs(high)):
        low = high = (low + high) / 2
    room = 0.25 * ((high - low) or abs(high) or 1.0)
    return low - room * np.isneginf(values).any(), high + room * np.isposinf(values).any()


def _inside(values: Floats, low: float, high: float) -> Floats:
    margin = 0.025 * (high - low)
    return np.nan_to_num(values, nan=np.nan, neginf=low + margin, posinf=high - margin)


def _thinned(xy: Floats, x_range: tuple[float, float], y_range: tuple[float, float]) -> Floats:
    low, high = np.transpose([x_range, y_range])
    cells = ((xy - low) / (high - low) * _GRID_CELLS).astype(np.intp).clip(0, _GRID_CELLS - 1)
    holder = np.full((_GRID_CELLS, _GRID_CELLS), -1)
    holder[cells[:, 0], cells[:, 1]] = np.arange(len(xy))
    thinned: Floats = xy[holder[holder >= 0]]
    return thinned


def _marker(symbol: style.Symbol, scale: float) -> dict[str, Any]:
    return {
        "linestyle": "none",
        "marker": symbol.marker,
        "markersize": symbol.size * scale,
        "markerfacecolor": symbol.colour if symbol.filled else "white",
        "markeredgecolor": symbol.colour,
        "markeredgewidth": 0.0 if symbol.filled else 0.9 * scale,
    }


class Canvas:
    """Fill the panels, then call `finish`."""

    def __init__(
        self,
        subject: Subject,
        title: str,
        count: int = 1,
        columns: int | None = None,
        panel_size: tuple[float, float] = style.PANEL_SIZE,
    ) -> None:
        self.subject, self.is_single = subject, count == 1
        self.scale = 1.0 if self.is_single else min(0.85, panel_size[0] / 2.6)
        self.most_labels = 20 if self.is_single else 12 if panel_size == style.PANEL_SIZE else 5
        self.lines: dict[str, dict[str, Any]] = {}
        self.symbols: set[int] = set()
        self.undefined: set[int] = set()
        self.has_infinite = False
        self.remarks: list[str] = []
        columns = columns or (count if count <= 3 else 2 if count == 4 else 3)
        rows = -(-count // columns)
        size = (columns * panel_size[0], rows * panel_size[1] + 0.8)
        self.figure = Figure(style.SINGLE_SIZE if self.is_single else size, layout="constrained")
        FigureCanvasAgg(self.figure)
        self.figure.suptitle(title)
        self._grid = self.figure.add_gridspec(rows, columns)
        self.panels: list[Panel] = []

    def add_panel(self, position: int | None = None) -> Panel:
        cell = self._grid[len(self.panels) if position is None else position]
        self.panels.append(Panel(self, self.figure.add_subplot(cell)))
        self.panels[-1].axes.locator_params(nbins=7 if self.is_single else 5)
        return self.panels[-1]

    def finish(self) -> Figure:
        for panel in self.panels:
            panel.draw()
        self._add_legend()
        self.figure.draw_without_rendering()
        # Labels are placed by their size on the page, so nothing may move after this.
        self.figure.set_layout_engine("none")
        for panel in self.panels:
            panel.label()
        return self.figure

    def _add_legend(self) -> None:
        symbols = [style.SYMBOLS[index] for index in sorted(self.symbols, reverse=True)]
        handles = [Line2D([], [], label=s.label, **_marker(s, 1.0)) for s in symbols]
        handles = handles if self.symbols - {0} else []
        handles += [Line2D([], [], label=label, **look) for label, look in self.lines.items()]
        if self.undefined:
            self.remarks.append(
                f"Not drawn where undefined: {row_listing(sorted(self.undefined))}."
            )
        if self.has_infinite:
            self.remarks.append("An infinite value is drawn at the edge.")
        width = self.figure.get_figwidth()
        remarks = textwrap.fill(" ".join(self.remarks), int(width * 15))
        if handles or remarks:
            longest = max((len(str(handle.get_label())) for handle in handles), default=0)
            fitting = max(1, int(width / (0.65 + 0.062 * longest)))
            self.figure.legend(
                handles=handles,
                loc="outside lower center",
                ncols=-(-len(handles) // -(-len(handles) // fitting)) if handles else 1,
                title=remarks or None,
                title_fontsize=7.5,
                handlelength=2.6,
                columnspacing=1.4,
            )
