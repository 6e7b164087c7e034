"""Which rows are nearest to a fit, without looking at all of a long table in every step.

Late steps move the fit so little that most rows cannot change sides. One pass sums those that are
sure to stay inside, and keeps the band that is undecided. Each step checks that this still holds.
"""

import math
from collections.abc import Iterable

import numpy as np

from regdiag.core.arrays import Floats, Mask
from regdiag.methods.robust.columns import chosen_rows, cross_products

_SHARE, _MOST_NUMBERS = 0.12, 6_000_000


def band_share(n: int, width: int) -> float:
    return min(_SHARE, _MOST_NUMBERS / width / n)


def sampling_error(count: int) -> float:
    """A share of a sample this large is all but certain to be closer to that of the table."""
    return 2.2 / math.sqrt(count)


def smallest_of(squares: Floats, count: int) -> Mask:
    """In each line. Ties go to the earlier."""
    edge = np.partition(squares, count - 1, axis=1)[:, count - 1, None].copy()
    chosen = squares <= edge
    if (tied := np.count_nonzero(chosen, axis=1) > count).any():
        level, below = (squares == edge)[tied], (squares < edge)[tied]
        room = count - np.count_nonzero(below, axis=1)[:, None]
        chosen[tied] = below | (level & (np.cumsum(level, axis=1) <= room))
    return np.asarray(chosen)


class Band:
    def __init__(self, blocks: Iterable[tuple[Floats, Mask, Mask]]) -> None:
        """Each block comes with its rows that are sure to be inside, and sure to be outside."""
        self._count, self._sums, undecided = 0, np.zeros((1, 1)), []
        for block, inside, outside in blocks:
            self._count += int(np.count_nonzero(inside))
            self._sums = self._sums + cross_products(block, inside)
            undecided.append(chosen_rows(block, ~(inside | outside)))
        self.rows: Floats = np.concatenate(undecided)

    def sums(self, sizes: Floats, h: int, low: float, high: float) -> Floats | None:
        """The cross-products of the h nearest rows, given the `sizes` of the band's own, and that
        the others lie below `low` or above `high`. None if that does not decide it.
        """
        if not 0 < (wanted := h - self._count) <= len(sizes):
            return None
        chosen = smallest_of(sizes[None], wanted)[0]
        if not low <= (sizes * chosen).max() <= high:
            return None
        return self._sums + cross_products(self.rows, chosen)
