"""Results from one pass over the rows, which never holds more than a part of them."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats, Ints


def is_long(count: int) -> bool:
    """Whether so many rows take passes. Up to there, a matrix of all rows is kept and reused."""
    return count > sizes.CHUNK


def filled(
    count: int, values_at: Callable[[slice], NDArray[Any]], dtype: DTypeLike = float
) -> NDArray[Any]:
    """An array of `count` values, worked out a chunk at a time."""
    values = storage.allocate(count, dtype)
    for part in storage.chunks(count):
        values[part] = values_at(part)
    return values


def total(count: int, values_at: Callable[[slice], Floats]) -> float:
    """The sum of `count` values, worked out a chunk at a time."""
    return float(sum(values_at(part).sum() for part in storage.chunks(count)))


def spread_of(values: Floats) -> float:
    """The standard deviation, with the divisor n."""
    mean = values.mean()
    return math.sqrt(total(len(values), lambda part: (values[part] - mean) ** 2) / len(values))


class TopK:
    """The positions of the largest values so far, the largest first. Ties go to the earlier."""

    def __init__(self, count: int) -> None:
        self._count = count
        self.positions: Ints = np.empty(0, np.intp)
        self.values: Floats = np.empty(0)

    @property
    def floor(self) -> float:
        """What a value has to reach to be among the largest."""
        return float(self.values[-1]) if 0 < self._count == len(self.values) else -np.inf

    def add(self, rows: slice | Ints, values: Floats) -> None:
        """Take in the values of these rows."""
        floor = self.floor
        if floor == -np.inf and 0 < self._count < len(values):
            floor = np.partition(values, -self._count)[-self._count]
        if not len(new := np.flatnonzero(values >= floor)):
            return
        places = new + rows.start if isinstance(rows, slice) else rows[new]
        places = np.concatenate([self.positions, places])
        values = np.concatenate([self.values, values[new]])
        order = np.argsort(-values, kind="stable")[: self._count]
        self.positions, self.values = places[order], values[order]


def largest(parts: Iterable[tuple[slice, Floats]], count: int) -> TopK:
    """The top `count` of values that come in parts. NaN counts as 0."""
    leaders = TopK(count)
    for rows, values in parts:
        leaders.add(rows, values if np.isfinite(values).all() else np.nan_to_num(values))
    return leaders
