"""Panels of equal size in a grid, with the margins that their texts need.

matplotlib's constrained layout gives the same, but takes as long as the drawing itself.
"""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from regdiag.core.arrays import Floats
from regdiag.presentation.plots.ruler import Ruler
from regdiag.presentation.plots.text_metrics import GAUGE, POINT, box, shrink

# Around each panel and its texts.
PAD = 6 * POINT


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
    """`places` count along the rows of a grid of this shape, which lies between two heights."""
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
