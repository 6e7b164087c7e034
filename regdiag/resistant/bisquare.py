"""The S and MM estimates with Tukey's bisquare (Rousseeuw and Yohai; Yohai), on plain arrays.

The constants, the scale's divisor and the covariance are those of robustbase's lmrob.
"""

import numpy as np

from regdiag.resistant.trimmed import Trimmed
from regdiag.system.arrays import Floats

# For a breakdown point of a half, and for 95% efficiency.
_S_WIDTH, _M_WIDTH = 1.54764, 4.685061
_TINY = 1e-300


def _complement(scaled: Floats, width: float) -> Floats:
    return np.asarray(1 - np.minimum(np.abs(scaled) / width, 1.0) ** 2)


class Smooth(Trimmed):
    """The objective is the M-scale of the residuals."""

    def scales(self, residuals: Floats) -> Floats:
        """Each makes the mean of rho a half: by Newton's steps in its logarithm."""
        scales = np.median(np.abs(residuals), axis=1, keepdims=True) / 0.6745 + _TINY
        for _ in range(100):
            rest = _complement(np.minimum(np.abs(residuals), 9 * scales) / scales, _S_WIDTH)
            excess = np.sum(1 - rest**3, axis=1, keepdims=True) - (self.n - self.width) / 2
            slope = 6 * np.sum(rest**2 * (1 - rest), axis=1, keepdims=True)
            steps = (excess / (slope + 1e-9)).clip(-1, 1)
            scales = np.maximum(scales * np.exp(steps), _TINY)
            if np.abs(steps).max() < 1e-7:
                break
        return scales

    def step(self, fits: Floats) -> tuple[Floats, Floats]:
        residuals = self.residuals(fits)
        scales = self.scales(residuals)
        weights = _complement(np.minimum(np.abs(residuals), 9 * scales) / scales, _S_WIDTH) ** 2
        return self.corrected(fits, weights, weights * residuals), np.log(scales[:, 0])

    def efficient(self, fit: Floats, scale: float) -> Floats:
        """From the S estimate to the MM estimate, at that scale."""
        fits = fit[None]
        for _ in range(500):
            residuals = self.residuals(fits)
            weights = robustness_weights(residuals / scale)
            fits, last = self.corrected(fits, weights, weights * residuals), fits
            if np.abs(fits - last).max() < 1e-10 * scale:
                break
        return np.asarray(fits[0])


def robustness_weights(scaled: Floats) -> Floats:
    return _complement(scaled, _M_WIDTH) ** 2


def unit_covariance(columns: Floats, first: Floats, final: Floats) -> Floats:
    """Over the squared scale, from the scaled residuals of S and MM (Croux, Dhaene, Hoorelbeke)."""
    inner, outer = _complement(first, _S_WIDTH), _complement(final, _M_WIDTH)
    rho, psi, bend = 1 - inner**3, final * outer**2, outer * (5 * outer - 4)
    bread = np.linalg.pinv(columns.T @ (columns * bend[:, None]))
    by_scale = bread @ (columns.T @ (bend * final)) / np.mean(6 * inner**2 * (1 - inner))
    crossed = np.outer(by_scale, bread @ (columns.T @ (psi * rho)))
    of_scale = np.mean(rho**2 - 0.25) * np.outer(by_scale, by_scale)
    sandwich = bread @ (columns.T @ (columns * psi[:, None] ** 2)) @ bread
    return np.asarray(sandwich + (of_scale - crossed - crossed.T) / len(first))
