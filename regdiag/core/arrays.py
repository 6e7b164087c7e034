"""Names for the array types used throughout, their precision, and samples of their positions."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

# The relative error of a value that was read from decimal text and combined a few times.
ROUNDING = 4 * np.finfo(float).eps
# The relative size that counts as zero after a short formula, after sums over rows or columns, and
# after a whole fit. Each is allowed to lose one digit more than the last.
ROUNDING_OF_FORMULA, ROUNDING_OF_SUMS, ROUNDING_OF_FIT = 1e-13, 1e-12, 1e-11


def mask_of(positions: Ints, count: int) -> Mask:
    """The mask over `count` rows that holds at these positions."""
    mask = np.zeros(count, dtype=bool)
    mask[positions] = True
    return mask


def stretches(n: int, count: int, length: int) -> Ints:
    """The positions of `count` runs of `length` rows: a stratified sample that keeps neighbours.

    Each starts at random within its stratum, as even spacing could fall on one phase of a cycle.
    """
    edges = np.linspace(0, n, count + 1).astype(int)
    starts = np.random.default_rng(0).integers(edges[:-1], edges[1:] - length + 1)
    return np.asarray((starts[:, None] + np.arange(length)).ravel())
