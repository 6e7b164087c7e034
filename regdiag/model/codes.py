"""Numbers that are no measurements: two outcomes, codes of groups, the levels of a design."""

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats
from regdiag.model.design import Design

# Codes and settings seldom have more values, and in fewer rows any pattern can be chance.
_MOST_LEVELS, _FEWEST_ROWS = 12, 8


def has_two_values(design: Design) -> bool:
    """Whether the response takes no more than two values."""
    if len(np.unique(design.y[:100])) > 2:
        return False
    ends = storage.extremes(design.y)
    return all(np.isin(design.y[part], ends).all() for part in storage.chunks(design.n))


def _levels(values: Floats) -> tuple[Floats, Floats] | None:
    """With their counts, if they are few and repeat. A long column mostly fails at its top."""
    if len(np.unique(values[:100])) > _MOST_LEVELS:
        return None
    levels, counts = np.unique(values, return_counts=True)
    return (
        (levels, counts.astype(float))
        if len(levels) <= min(_MOST_LEVELS, len(values) / 2)
        else None
    )


def holds_codes(values: Floats) -> bool:
    """Whether a few repeated values run 0, 1, 2, ... or 1, 2, 3, ..., as codes of groups do."""
    found = _levels(values)
    if found is None or len(levels := found[0]) < 3:
        return False
    return levels[0] in (0, 1) and bool((np.diff(levels) == 1).all())


def is_designed(values: Floats) -> bool:
    """Whether values look set rather than measured: a few, each equally often, or a row count."""
    if len(values) >= _FEWEST_ROWS and values[1] - values[0] == 1 and (np.diff(values) == 1).all():
        return True
    found = _levels(values)
    if found is None or len(values) < _FEWEST_ROWS or np.ptp(found[1]):
        return False
    # Two equal halves can be chance, unless they are sorted or alternate.
    changes = np.count_nonzero(np.diff(values))
    return len(found[0]) > 2 or changes in (1, len(values) - 1)
