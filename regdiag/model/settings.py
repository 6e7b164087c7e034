"""Tell a column of settings or of codes, which someone chose, from one that was measured."""

from enum import Enum, auto

import numpy as np

from regdiag.core.arrays import Floats

# In fewer rows, any pattern can be chance.
_FEWEST_ROWS = 8
# Codes and settings seldom have more values.
_MOST_LEVELS = 12
# A column with no more values than this may hold codes or ratings.
_MOST_CODES = 6
# Steps count as equal if they differ by less than this share, which allows for a rounded 1/12.
_EQUAL_STEPS = 0.02
# Of the steps from row to row that a shuffled column would have, a column in blocks
# has less than this share.
_ORDERLY = 0.4
# In series, at least this share of the rows follow in order. The rest allows for lost rows.
_IN_ORDER = 0.9


class Pattern(Enum):
    """Why a column looks set rather than measured."""

    # Sorted, with equal differences or equal ratios between its values.
    STEPS = auto()
    # A few values, each equally often.
    GRID = auto()
    # Equal values stand together, in blocks of rows.
    BLOCKS = auto()
    # The same few values are gone through in order, again and again.
    SERIES = auto()


def pattern_of(values: Floats) -> Pattern | None:
    """The pattern that a column has and that measurements would lack, if there is one.

    Two values may be the outcomes of a trial, and a table may be sorted by its results, so
    neither counts as a pattern alone.
    """
    levels, counts = np.unique(values, return_counts=True)
    n, steps = len(values), np.diff(values)
    if n < _FEWEST_ROWS or len(levels) < 3:
        return None
    repeats, turns = 2 * len(levels) <= n, min(np.sum(steps > 0), np.sum(steps < 0))
    if repeats and not np.ptp(counts):
        return Pattern.GRID
    if not turns:
        return Pattern.STEPS if not np.ptp(counts) and _is_even(levels) else None
    # A shuffled column changes so often from row to row, and half of the changes are falls.
    changes = n * (1 - float(np.sum((counts / n) ** 2)))
    if not repeats or changes < 2 * _FEWEST_ROWS:
        return None
    if np.count_nonzero(steps) < _ORDERLY * changes:
        return Pattern.BLOCKS
    return Pattern.SERIES if _is_series(values, levels) else None


def _is_even(levels: Floats) -> bool:
    positive = levels[levels > 0]
    scales = [levels, np.log(positive)] if len(positive) >= max(len(levels) - 1, 4) else [levels]
    return any(np.ptp(np.diff(each)) <= _EQUAL_STEPS * np.diff(each).mean() for each in scales)


def _is_series(values: Floats, levels: Floats) -> bool:
    """Whether most rows hold the next level, and nearly all others start again at the first."""
    ranks = np.searchsorted(levels, values)
    rises = np.diff(ranks) == 1
    return bool(rises.mean() > 0.5 and np.mean(rises | (ranks[1:] == 0)) > _IN_ORDER)


def has_round_values(values: Floats) -> bool:
    """Whether someone may have chosen the values: they are evenly spaced, or have few digits."""
    levels = np.unique(values)
    return _is_even(levels) or all(x == float(f"{x:.2g}") or x == round(x) for x in levels.tolist())


def looks_measured(values: Floats, setting: Floats) -> bool:
    """Whether a column has more values than codes do, no pattern, and scatter at one setting."""
    values, setting = values[~np.isnan(values)], setting[~np.isnan(values)]
    if len(levels := np.unique(values)) <= _MOST_CODES or pattern_of(values):
        return False
    # Months and years run in order, though not each for as many rows.
    if (np.diff(values) >= 0).all() and _is_even(levels):
        return False
    pairs = len(np.unique(np.column_stack([setting, values]), axis=0))
    return pairs == len(values) or pairs > len(np.unique(setting))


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
