"""Factors that put a scale from trimmed rows right for normal data.

The corrections for small samples are those of Pison, Van Aelst and Willems (2002), with the
constants that R's robustbase uses.
"""

import math

from scipy import special

from regdiag.model.distributions import chi_square_upper_quantile

# An estimate falls short by exp(a)/n^b. For the fewest dimensions these are (a, b).
_FEW = {
    "lts": {0: (0.262024, 0.604757), 1: (0.630869, 0.650789)},
    "lts through the origin": {1: (-0.018178, 0.697630)},
    "mcd": {1: (0.262024, 0.604757), 2: (0.673293, 0.691366)},
    "reweighted mcd": {1: (1.110981, 1.518289), 2: (3.111017, 1.914011)},
}
# For more, two points fix that curve: at n = c·p² it falls short by k/p^e. These are (c, k, e).
_ANCHORS = {
    "lts": ((3, 0.746946, 0.562649), (5, 0.535478, 0.543323)),
    "lts through the origin": ((3, 0.487338, 0.405511), (5, 0.340762, 0.379724)),
    "mcd": ((2, 1.427646, 1.262633), (3, 1.061411, 1.289080)),
    "reweighted mcd": ((2, 1.028426, 1.676599), (3, 0.268003, 1.359686)),
}
# The curves were fitted to samples that are not tiny, and pass zero below them.
_LARGEST_FACTOR = 6.0


def small_sample_factor(kind: str, n: int, p: int) -> float:
    """The factor for the scale of LTS with p slopes, or the covariance of MCD in p dimensions."""
    if p in _FEW[kind]:
        a, b = _FEW[kind][p]
        shortfall = math.exp(a) / n**b
    else:
        (first, near), (second, far) = ((c * p**2, k / p**e) for c, k, e in _ANCHORS[kind])
        slope = max(math.log(near / far) / math.log(second / first), 0.0)
        shortfall = near * (first / n) ** slope
    factor = 1 / max(1 - shortfall, 1 / _LARGEST_FACTOR)
    return float(factor if p else math.sqrt(factor))


def trimmed_variance(share: float, dimensions: int = 1) -> float:
    """The variance of the central share of a standard normal: 1 over the consistency factor."""
    if share >= 1:
        return 1.0
    edge = chi_square_upper_quantile(1 - share, dimensions)
    return float(special.chdtr(dimensions + 2, edge)) / share
