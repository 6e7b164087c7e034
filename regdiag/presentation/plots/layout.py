"""Panels of equal size in a grid, with the margins that their texts need.

matplotlib's constrained layout gives the same, but takes as long as the drawing itself.
"""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from regdiag.core.arrays import Floats
from regdiag.presentation.plots.text_metrics import GAUGE, POINT, box, shrink

_PAD, _BETWEEN_LABELS = 4 * POINT, 3 * POINT
# Around each panel and its texts.
PAD = 6 * POINT


class Ruler(Artist):
    """Stands in for an axis whose range is final.

    matplotlib makes five artists for every tick, and measures all of them several times in each
    drawing. Here one tick is stamped at every place.
    """

    zorder = 2.5

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self._axis, self._along = axis, int(axis is axis.axes.yaxis)
        self._tick = axis.get_major_ticks(1)[0]
        values, formatter = np.asarray(axis.get_majorticklocs(), float), axis.get_major_formatter()
        texts = formatter.format_ticks(values.tolist())
        factor = formatter.get_offset()
        taken = axis.axes.get_title("left") if self._along else "\n" in axis.label.get_text()
        if factor and taken:
            # A title or a long name stands where the common factor would.
            axis.label.set_text(f"{axis.label.get_text()}\n{factor}")
        else:
            axis.offsetText.set_text(factor)
        low, high = axis.get_view_interval()
        shares = (values - low) / (high - low)
        shown = np.flatnonzero(np.abs(shares - 0.5) < 0.5 + 1e-9)
        self._values, self._shares = values[shown], shares[shown]
        self.texts = [texts[i] for i in shown]
        # For each text: where it starts and ends along the axis, from its tick.
        self._spans = np.zeros((len(shown), 2))
        self._tick_depth = self._tick.get_tick_padding() * POINT
        gap = self._tick_depth + self._tick.get_pad() * POINT  # type: ignore[func-returns-value, operator]
        for i, text in enumerate(self.texts if self._tick.label1.get_visible() else ()):
            self._tick.label1.set_text(text)
            corners = box(self._tick.label1).get_points()
            self._spans[i] = corners[:, self._along]
            self._tick_depth = max(self._tick_depth, gap - corners[0, 1 - self._along])
        self._name, self._factor = box(axis.label), box(axis.offsetText)
        axis.set_visible(False)
        axis.axes.add_artist(self)

    @property
    def depth(self) -> float:
        """How far it reaches out from the panel."""
        name = self._name.width if self._along else max(self._name.height, self._factor.height)
        return self._tick_depth + (name and _PAD + name)

    def overhang(self, length: float) -> tuple[float, float]:
        """How far its texts pass either end of an axis this long."""
        ends = self._spans + length * self._shares[:, None]
        factor = self._factor.height * self._along
        return -ends.min(initial=0), max(ends.max(initial=0) - length, factor and _PAD + factor)

    def settle(self, slack: float) -> None:
        """Place the axis's name and thin its ticks.

        Once the panel has its place. The name may pass either end by `slack`.
        """
        axis, size = self._axis, self._axis.axes.bbox.size
        length, out = size[self._along], -(self._tick_depth + _PAD) / size[1 - self._along]
        room, middle = length + 2 * slack, 0.5
        if self._factor.width and not self._along:
            # The common factor stands at the right end of the same line.
            room = length - self._factor.width - _PAD
            middle = min(0.5, (room - min(self._name.width, room) / 2) / length)
        places = [(out, 0.5), (0, 1 + _PAD / length)] if self._along else [(middle, out), (1, out)]
        shrink(axis.label, self._name.size[self._along], room)
        for text, place in zip((axis.label, axis.offsetText), places, strict=True):
            text.set_transform(axis.axes.transAxes)
            text.set_position(place)
        self._keep_apart(length)

    def _keep_apart(self, length: float) -> None:
        if len(self.texts) < 2 or self._tick.label1.get_rotation():
            return
        widths = self._spans[:, 1] - self._spans[:, 0]
        needed = (widths[1:] + widths[:-1]) / 2 + _BETWEEN_LABELS
        crowding = float((needed / np.abs(length * np.diff(self._shares))).max())
        if isinstance(self._axis.get_major_locator(), FixedLocator):
            # A name, unlike a number, cannot be told from its neighbours.
            shrink(self._tick.label1, crowding, 1)
        else:
            step = int(np.ceil(crowding))
            self.texts = [text * (i % step == 0) for i, text in enumerate(self.texts)]

    def draw(self, renderer: RendererBase) -> None:
        """Stamp the one tick at every place, then draw the name and the common factor."""
        for value, text in zip(self._values, self.texts, strict=True):
            self._tick.update_position(value)
            self._tick.label1.set_text(text)
            self._tick.draw(renderer)
        self._axis.label.draw(renderer)
        self._axis.offsetText.draw(renderer)


class _Cell:
    def __init__(self, axes: Axes) -> None:
        self.axes, self.rulers = axes, (Ruler(axes.xaxis), Ruler(axes.yaxis))
        texts = (child for child in axes.get_children() if isinstance(child, Text))
        self.titles = [text for text in texts if text.get_text() and text not in axes.texts]
        tops = (title.get_window_extent(GAUGE).y1 - axes.bbox.y1 for title in self.titles)
        # A heading of two lines needs more air, or it would seem to belong to the panel above.
        self._above = max(tops, default=0.0) + PAD * (len(self.titles) > 1)

    def margins(self, size: Floats) -> Floats:
        """Left and right, then below and above."""
        across, up = self.rulers
        (left, right), (below, above) = across.overhang(size[0]), up.overhang(size[1])
        sides = [[max(left, up.depth), right], [max(below, across.depth), max(above, self._above)]]
        return np.add(sides, PAD)


def lay_out(
    figure: Figure, places: Mapping[Axes, int], shape: tuple[int, int], bottom: float, top: float
) -> None:
    """Give the panels one size, and the margins that their texts need.

    `places` count along the rows of a grid of this shape, which lies between two heights.
    """
    rows, columns = shape
    cells = {
        (place % columns, rows - 1 - place // columns): _Cell(axes)
        for axes, place in places.items()
    }
    room, counts = np.array([figure.bbox.width, top - bottom]), np.array([columns, rows])
    size = room / counts
    # The size of a panel decides how far its last tick's text sticks out, and the other way round.
    for _ in range(3):
        margins = [np.zeros((count, 2)) for count in counts]
        for index, cell in cells.items():
            for known, i, own in zip(margins, index, cell.margins(size), strict=True):
                known[i] = np.maximum(known[i], own)
        size = np.maximum(room - [known.sum() for known in margins], 0.2 * room) / counts
    for index, cell in cells.items():
        before = [known[:i].sum() + known[i, 0] for known, i in zip(margins, index, strict=True)]
        corner = np.array([0, bottom]) + before + size * index
        cell.axes.set_position((*corner / figure.bbox.size, *size / figure.bbox.size))
        for ruler, known, i in zip(cell.rulers, margins, index, strict=True):
            ruler.settle(known[i].min() - PAD / 4)
        for title in cell.titles:
            shrink(title, box(title).width, size[0])
