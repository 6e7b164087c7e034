"""Groups of rows that a clear gap in the predictors parts from the majority."""

from collections.abc import Iterator, Sequence

import numpy as np

from regdiag.system.arrays import Floats, Mask

_LARGEST_SHARE = 0.45
# A gap is clear if it is this many standard deviations of the majority, and among a few levels
# this many times their widest gap. The second keeps the top of a dilution series with the rest.
_DEVIATIONS, _WIDER = 1.5, 1.8
# With fewer distinct values, the majority could not show a curve.
_FEWEST_VALUES, _MOST_LEVELS = 5, 12


def groups_apart(columns: Floats, hints: Sequence[Mask]) -> list[Mask]:
    """Along each column, and along the directions that best tell each hint from the other rows."""
    varying = columns[:, np.ptp(columns, axis=0) > 0]
    found = [group for values in varying.T for group in _beyond_gaps(values)]
    if varying.shape[1] > 1:
        spanned = np.linalg.qr(varying - varying.mean(axis=0)).Q
        # A minority far out makes the rows skew in its direction.
        skew = spanned @ (spanned.T @ np.sum(spanned**2, axis=1))
        for hint in (*hints, skew > skew.std()):
            for _ in range(4):
                if hint.all() or not hint.any():
                    break
                along = spanned @ (spanned.T @ hint)
                found += _beyond_gaps(along)
                hint, last = along > (along[hint].mean() + along[~hint].mean()) / 2, hint
                if np.array_equal(hint, last):
                    break
    distinct = {group.tobytes(): group for group in found}
    return sorted(distinct.values(), key=lambda group: -group.sum())


def _beyond_gaps(values: Floats) -> Iterator[Mask]:
    """On either side, the largest such group that is itself no wider than its gap."""
    n = len(values)
    for signed in (values, -values):
        ordered = np.sort(signed)
        gaps = np.diff(ordered)
        counts = np.arange(1, n)
        spreads = np.maximum(
            _DEVIATIONS**2 * _variances(ordered[:-1]), _variances(ordered[:0:-1])[::-1]
        )
        widest = np.maximum.accumulate(np.r_[0.0, gaps[:-1]])
        distinct = np.cumsum(np.r_[True, gaps[:-1] > 1e-12 * np.abs(ordered[1:-1])])
        clear = (gaps**2 > spreads) & ((gaps > _WIDER * widest) | (distinct > _MOST_LEVELS))
        clear &= (counts >= (1 - _LARGEST_SHARE) * n) & (distinct >= _FEWEST_VALUES)
        if clear.any():
            yield signed > ordered[clear.argmax()]


def _variances(values: Floats) -> Floats:
    """Of the first value, the first two, and so on."""
    centred, counts = values - values[0], np.arange(1, len(values) + 1)
    return np.asarray(np.cumsum(centred**2) / counts - (np.cumsum(centred) / counts) ** 2)
