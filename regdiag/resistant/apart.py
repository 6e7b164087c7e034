"""Groups of rows that a clear gap in the predictors parts from the majority."""

from collections.abc import Iterator

import numpy as np

from regdiag.system.arrays import Floats, Mask

_LARGEST_SHARE = 0.45
# A gap is clear if it is this many standard deviations of the majority, and this many times the
# majority's own widest gap. The second keeps the top of a dilution series with the rest.
_DEVIATIONS, _WIDER = 1.5, 2.0
# With fewer distinct values, the majority could not show a curve.
_FEWEST_VALUES = 5


def groups_apart(columns: Floats, hint: Mask | None = None) -> list[Mask]:
    """Along each column, and along the direction that best tells `hint` from the other rows."""
    found = [group for values in columns.T for group in _beyond_gaps(values)]
    if hint is not None and columns.shape[1] > 2:
        varying = columns[:, np.ptp(columns, axis=0) > 0]
        spanned = np.linalg.qr(varying - varying.mean(axis=0)).Q
        for _ in range(4):
            along = spanned @ (spanned.T @ hint)
            found += _beyond_gaps(along)
            hint = along > (along[hint].mean() + along[~hint].mean()) / 2
            if hint.all() or not hint.any():
                break
    return list({group.tobytes(): group for group in found}.values())


def _beyond_gaps(values: Floats) -> Iterator[Mask]:
    """On either side, the largest such group."""
    n = len(values)
    for signed in (values, -values):
        ordered = np.sort(signed)
        gaps, centred = np.diff(ordered), ordered[:-1] - ordered[n // 4]
        counts = np.arange(1, n)
        variances = np.cumsum(centred**2) / counts - (np.cumsum(centred) / counts) ** 2
        widest = np.maximum.accumulate(np.r_[0.0, gaps[:-1]])
        distinct = np.cumsum(np.r_[True, gaps[:-1] > 1e-12 * np.abs(ordered[1:-1])])
        clear = (gaps**2 > _DEVIATIONS**2 * variances) & (gaps > _WIDER * widest)
        clear &= (counts >= (1 - _LARGEST_SHARE) * n) & (distinct >= _FEWEST_VALUES)
        if clear.any():
            yield signed > ordered[clear.argmax()]
