"""The S and MM estimates with Tukey's bisquare (Rousseeuw and Yohai; Yohai), on plain arrays.

The constants, the scale's divisor and the covariance are those of robustbase's lmrob.
"""

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats
from regdiag.methods.robust.columns import Columns, cross_products
from regdiag.methods.robust.concentration import with_ridge
from regdiag.methods.robust.trimmed import TINY, TrimmedRegression

# For a breakdown point of a half, and for 95% efficiency.
_S_TUNING, _M_TUNING = 1.54764, 4.685061
# Newton's step is taken if it is at most this many times as long as that of reweighting, and moves
# no residual by more than this share of the scale.
_MOST_GAIN, _MOST_MOVE = 10.0, 0.3
# The median size of a standard normal error.
_NORMAL_MAD = 0.6745
# Newton's steps square their error, so one this small in ln s leaves only rounding.
_SCALE_TOLERANCE = 1e-7
# In scales. IRLS converges only linearly, so it goes on far beyond the digits shown.
_MM_TOLERANCE = 1e-10


def _complement(scaled: Floats, width: float) -> Floats:
    return np.asarray(1 - np.minimum(np.abs(scaled) / width, 1.0) ** 2)


def _rest(residuals: Floats, scales: Floats | float, width: float) -> Floats:
    return _complement(np.minimum(np.abs(residuals), 9 * scales) / scales, width)


class SEstimator(TrimmedRegression):
    """Bisquare S-estimation with 50% breakdown: the objective is the M-scale of the residuals."""

    def scales(self, residuals: Floats) -> Floats:
        """Each fit's M-scale s, for which Σrho(e/s) = (n - m)/2, by Newton's steps in ln s."""
        some = residuals[:, self.columns.pilot[0]] if self.columns.is_long else residuals
        scales = np.median(np.abs(some), axis=1, keepdims=True) / _NORMAL_MAD + TINY
        for _ in range(100):
            excess, slope = np.full_like(scales, (self.width - self.n) / 2), np.zeros_like(scales)
            for rows in storage.chunks(self.n):
                rest = _rest(residuals[:, rows], scales, _S_TUNING)
                excess += np.sum(1 - rest**3, axis=1, keepdims=True)
                slope += 6 * np.sum(rest**2 * (1 - rest), axis=1, keepdims=True)
            steps = (excess / (slope + 1e-9)).clip(-1, 1)
            scales = np.maximum(scales * np.exp(steps), TINY)
            if np.abs(steps).max() < _SCALE_TOLERANCE:
                break
        return scales

    def step(self, fits: Floats) -> tuple[Floats, Floats]:
        """A step of IRLS for each fit, and the log of its M-scale before that."""
        residuals = self.residuals(fits)
        scales = self.scales(residuals)
        return self._improved(fits, residuals, scales, _S_TUNING), np.log(scales[:, 0])

    def mm_estimate(self, fit: Floats, scale: float) -> Floats:
        """The MM estimate, by IRLS from the S estimate with its scale held fixed."""
        fits, scales = fit[None], np.array([[scale]])
        for _ in range(500):
            fits, last = self._improved(fits, self.residuals(fits), scales, _M_TUNING), fits
            if np.abs(fits - last).max() < _MM_TOLERANCE * scale:
                break
        return np.asarray(fits[0])

    def _improved(self, fits: Floats, residuals: Floats, scales: Floats, width: float) -> Floats:
        if not self.columns.is_long:
            return self.corrected(fits, _rest(residuals, scales, width) ** 2, residuals)
        pairs = zip(residuals, scales[:, 0].tolist(), strict=True)
        return np.asarray(fits + [self._move(own, scale, width) for own, scale in pairs])

    def _move(self, residuals: Floats, scale: float, width: float) -> Floats:
        """Reweighting takes dozens of passes, so Newton's step takes over near the end."""
        sums, pull = np.zeros((2, self.width, self.width)), np.zeros(self.width)
        mass = longest = 0.0
        for rows, block in self.columns.blocks():
            rest = _rest(residuals[rows], scale, width)
            weights = rest * rest
            sums += cross_products(block, weights), cross_products(block, rest * (5 * rest - 4))
            pull += (weights * residuals[rows]) @ block
            mass += float(weights.sum())
            longest = max(longest, np.max(np.einsum("ij,ij->i", block, block) * (rest > 0)))
        moments, bends = with_ridge(sums, mass)
        if np.linalg.eigvalsh(_MOST_GAIN * bends - moments)[0] > 0:
            move = np.linalg.solve(bends, pull)
            if longest * (move @ move) < (_MOST_MOVE * scale) ** 2:
                return np.asarray(move, float)
        return np.asarray(np.linalg.solve(moments, pull), float)


def robustness_weights(scaled: Floats) -> Floats:
    """Tukey's bisquare weights (1 - (r/c)²)² of scaled residuals, for 95% efficiency."""
    return _complement(scaled, _M_TUNING) ** 2


def mm_covariance(columns: Columns, first: Floats, final: Floats) -> Floats:
    """The covariance of the MM estimate over the squared scale (Croux, Dhaene and Hoorelbeke).

    `first` and `final` are the scaled residuals of the S and the MM estimate.
    """
    width, n = columns.width, columns.n
    (bent, meat), (pull, cross) = np.zeros((2, width, width)), np.zeros((2, width))
    slope = excess = 0.0
    for rows, block in columns.blocks():
        inner, outer = _complement(first[rows], _S_TUNING), _complement(final[rows], _M_TUNING)
        rho, psi, bend = 1 - inner**3, final[rows] * outer**2, outer * (5 * outer - 4)
        bent += cross_products(block, bend)
        meat += cross_products(block, psi**2)
        pull += (bend * final[rows]) @ block
        cross += (psi * rho) @ block
        slope += float(np.sum(6 * inner**2 * (1 - inner))) / n
        excess += float(np.sum(rho**2 - 0.25)) / n
    bread = np.linalg.pinv(bent)
    by_scale = bread @ pull / slope
    crossed, of_scale = np.outer(by_scale, bread @ cross), excess * np.outer(by_scale, by_scale)
    return np.asarray(bread @ meat @ bread + (of_scale - crossed - crossed.T) / n)
