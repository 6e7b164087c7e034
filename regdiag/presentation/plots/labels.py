"""Place row labels inside the axes, clear of each other and of the points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from regdiag.core.arrays import Floats
from regdiag.presentation.plots.style import GREY, INK
from regdiag.presentation.plots.text_metrics import text_width

FONT_SIZE = 7.5
# All in points. A label tries the nearest ring first, and gets a leader line beyond it.
_RINGS = (4.5, 11.0, 19.0, 29.0, 41.0, 56.0)
_ANGLES = np.radians([45, 135, 0, 180, 90, -45, -135, -90, 22, 158, 68, 112, -22, -158, -68, -112])
_MARKER_RADIUS = 3.5
_PADDING = 1.0
_BORDER = 8


@dataclass(frozen=True)
class Label:
    """A text for the point at x and y, in the units of the data."""

    text: str
    x: float
    y: float


def place_labels(
    axes: Axes, labels: Sequence[Label], points: Floats, flagged: Floats, strokes: Sequence[Floats]
) -> None:
    """Put each label, greedily, where it hides least.

    Call it once the layout is final. The labels come in order of importance.
    """
    if not labels:
        return
    to_points = 72 / axes.figure.dpi
    low, high = axes.get_window_extent().get_points() * to_points
    crowd, marked = (
        _SummedAreaTable(axes.transData.transform(xy) * to_points, low, high)
        for xy in (points, flagged)
    )
    lines = _SummedAreaTable(np.vstack([np.empty((0, 2)), *strokes]) * to_points, low, high)
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    rings = np.repeat(_RINGS, len(directions))
    directions = np.tile(directions, (len(_RINGS), 1))
    outward = directions / np.abs(directions).max(axis=1, keepdims=True)
    taken: list[tuple[Floats, Floats]] = []
    leaders = []
    for label in labels:
        anchor = axes.transData.transform((label.x, label.y)) * to_points
        width = text_width(label.text, FONT_SIZE) * to_points
        half = np.array([width, FONT_SIZE]) / 2 + _PADDING
        centres = anchor + rings[:, None] * directions + outward * (half - _PADDING)
        free = ((centres - half >= low) & (centres + half <= high)).all(axis=1)
        for centre, other_half in taken:
            free &= (np.abs(centres - centre) >= half + other_half).any(axis=1)
        if not free.any():
            continue
        cost = rings + 0.01 * np.arange(len(rings))
        cost += 12 * np.minimum(crowd.covered(centres, half + 2), 4)
        cost += 5 * (lines.covered(centres, half) > 0)
        cost += 60 * np.minimum(marked.covered(centres, half + _MARKER_RADIUS - _PADDING), 2)
        # Without a leader line, a label must not sit nearer to another flagged row than to its own.
        cost += 10 * (rings == _RINGS[0]) * (marked.covered(centres, half + _RINGS[0] + 1) > 1)
        best = int(np.where(free, cost, np.inf).argmin())
        taken.append((centres[best], half))
        if rings[best] > _RINGS[0]:
            leaders.append(_leader(anchor, centres[best], half - _PADDING / 2))
        axes.annotate(
            label.text,
            (label.x, label.y),
            xytext=tuple(centres[best] - anchor),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=FONT_SIZE,
            color=INK,
            annotation_clip=False,
            bbox={
                "boxstyle": "square,pad=0.05",
                "facecolor": "white",
                "alpha": 0.7,
                "linewidth": 0,
            },
            zorder=6,
        )
    if leaders:
        # An annotation's own arrow is clipped by bisection, which takes longer than all else here.
        back = axes.transData.inverted()
        ends = [back.transform(leader / to_points) for leader in leaders]
        axes.add_collection(LineCollection(ends, colors=GREY, linewidths=0.5, zorder=6), False)


def _leader(anchor: Floats, centre: Floats, half: Floats) -> Floats:
    """From the edge of the mark to that of the label."""
    way = centre - anchor
    start = anchor + way * _MARKER_RADIUS / np.hypot(*way)
    return np.array([start, centre - way / np.abs(way / half).max()])


class _SummedAreaTable:
    """Marks counted on a grid, so that a box costs the same however many there are."""

    def __init__(self, points: Floats, low: Floats, high: Floats) -> None:
        self._low, self._size = low - _BORDER, np.ceil(high - low).astype(int) + 2 * _BORDER
        cells = (
            points[((points > self._low) & (points < self._low + self._size)).all(axis=1)]
            - self._low
        )
        sums = self._sums = np.zeros(self._size + 1, np.int32)
        np.add.at(sums, tuple(np.ceil(cells).astype(int).T), 1)
        for axis in (0, 1):
            np.add.accumulate(sums, axis, out=sums)

    def covered(self, centres: Floats, half: Floats) -> Floats:
        """For each box, how many points it would hide."""
        (left, bottom), (right, top) = (
            np.rint(corner - self._low).astype(int).clip(0, self._size).T
            for corner in (centres - half, centres + half)
        )
        sums = self._sums
        return np.asarray(
            sums[right, top] - sums[left, top] - sums[right, bottom] + sums[left, bottom]
        )
