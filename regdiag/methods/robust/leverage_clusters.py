"""Clusters of leverage points: rows that a clear gap in the predictors parts from the majority."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from regdiag.core.arrays import ROUNDING_OF_SUMS, Floats, Ints, Mask
from regdiag.methods.robust.columns import Columns

# A cluster must be a clear minority, or either side could be the wrong one.
_LARGEST_SHARE = 0.45
# A gap is clear if it is this many standard deviations of the majority, and among a few levels
# this many times their widest gap. The second keeps the top of a dilution series with the rest.
_DEVIATIONS, _WIDER = 1.5, 1.8
# With fewer distinct values, the majority could not show a curve.
_FEWEST_VALUES, _MOST_LEVELS = 5, 12
# A sample need show only this share of a gap, as it gets both the gap and the spread wrong.
_SAMPLE_LEEWAY = 0.8
# Lowers the bound that screens out gaps, so that rounding drops none that would pass.
_SCREEN_MARGIN = 0.99


def leverage_clusters(columns: Floats, hints: Sequence[Mask]) -> list[Mask]:
    """Minorities of rows beyond a clear gap in the predictors, the largest first.

    Gaps are sought along each column, and along Fisher's discriminant for each hinted group.
    """
    return _distinct([*columns.T, *_discriminants(columns, hints)])


def large_leverage_clusters(columns: Columns, hint: Mask, share: float) -> list[Mask]:
    """Leverage clusters; in a long table only where a sample suggests one of this share."""
    if not columns.is_long:
        return leverage_clusters(columns.whole, [hint])
    rows, sample = columns.pilot
    centred = sample - sample.mean(axis=0)
    mixes = [
        mix
        for mix, values in zip(np.eye(columns.width), sample.T, strict=True)
        if _may_part(values, share)
    ]
    # Directions that part the sample alike would part the table alike.
    promising = {
        min((side := along > along.mean()).tobytes(), (~side).tobytes()): along
        for along in _discriminants(sample, [hint[rows]])
        if _may_part(along, share)
    }
    mixes += [np.linalg.lstsq(centred, along)[0] for along in promising.values()]
    return _distinct(columns.each(partial(_along, mix)) for mix in mixes)


def _along(mix: Floats, _: slice, block: Floats) -> Floats:
    return np.asarray(block @ mix)


def _may_part(values: Floats, share: float) -> bool:
    """With room for what a sample gets wrong."""
    groups = _beyond_gaps(values, leeway=_SAMPLE_LEEWAY)
    return any(group.mean() > share / 2 for group in groups)


def _discriminants(columns: Floats, hints: Sequence[Mask]) -> Iterator[Floats]:
    varying = columns[:, np.ptp(columns, axis=0) > 0]
    if varying.shape[1] < 2:
        return
    spanned = np.linalg.qr(varying - varying.mean(axis=0)).Q
    # A minority far out makes the rows skew in its direction.
    skew = spanned @ (spanned.T @ np.sum(spanned**2, axis=1))
    for hint in (*hints, skew > skew.std()):
        for _ in range(4):
            if hint.all() or not hint.any():
                break
            along = spanned @ (spanned.T @ hint)
            yield along
            hint, last = along > (along[hint].mean() + along[~hint].mean()) / 2, hint
            if np.array_equal(hint, last):
                break


def _distinct(views: Iterable[Floats]) -> list[Mask]:
    found = {np.packbits(group).tobytes(): group for view in views for group in _beyond_gaps(view)}
    return sorted(found.values(), key=lambda group: -group.sum())


def _beyond_gaps(values: Floats, leeway: float = 1.0) -> Iterator[Mask]:
    """On either side, the largest such group that is itself no wider than its gap."""
    if len(values) <= _FEWEST_VALUES:
        return
    ordered = np.sort(values)
    if (count := _before_gap(ordered, leeway)) is not None:
        yield values > ordered[count - 1]
    ordered = np.negative(ordered, out=ordered)[::-1]
    if (count := _before_gap(ordered, leeway)) is not None:
        yield values < -ordered[count - 1]


def _before_gap(ordered: Floats, leeway: float) -> int | None:
    """How many of these rising values lie before the first clear gap."""
    n, gaps = len(ordered), np.diff(ordered)
    fewest = math.ceil((1 - _LARGEST_SHARE / leeway**0.25) * n)
    # More rows only add to the sum of squares, so hardly any gap needs a closer look.
    least = leeway * _DEVIATIONS * math.sqrt(_SCREEN_MARGIN * fewest / n) * ordered[:fewest].std()
    counts = np.flatnonzero(gaps[fewest - 1 :] > least) + fewest
    if not len(counts):
        return None
    spreads = np.maximum(
        _DEVIATIONS**2 * _variances(ordered, counts),
        _variances(ordered[::-1], n - counts[::-1])[::-1],
    )
    distinct = 1 + np.cumsum(gaps > ROUNDING_OF_SUMS * np.abs(ordered[1:]))[counts - 2]
    widest, gaps = np.maximum.accumulate(gaps)[counts - 2], gaps[counts - 1] / leeway
    clear = (gaps**2 > spreads) & ((gaps > _WIDER * widest) | (distinct > _MOST_LEVELS))
    clear &= distinct >= _FEWEST_VALUES
    return int(counts[clear.argmax()]) if clear.any() else None


def _variances(values: Floats, counts: Ints) -> Floats:
    """Of the first so many values, for each of these rising counts."""
    centred = values[: counts[-1]] - values[0]
    means = np.cumsum(centred)[counts - 1] / counts
    return np.asarray(np.cumsum(np.square(centred, out=centred))[counts - 1] / counts - means**2)
