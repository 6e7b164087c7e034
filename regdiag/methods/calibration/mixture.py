"""How a new reading scatters, allowing for doubt about the weights.

Under each weighting it follows Student's t about that weighting's curve. Where the standards
cannot tell which is right, it follows the mixture of those distributions.
"""

from collections.abc import Sequence

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.core.scalar_search import bisect
from regdiag.methods.calibration.curve import StandardCurve
from regdiag.methods.calibration.standards import Standards
from regdiag.model.distributions import t_lower_tail, t_upper_quantile

# A weighting with a smaller share cannot move a tail of 1% by more than a tenth of that.
_NEGLIGIBLE = 1e-3
# The weightings' quantiles may differ a thousandfold, and seven digits are then left.
_HALVINGS = 34


class Mixture:
    """The curve in use, and the curves that may be right, each with its share."""

    def __init__(
        self, curve: StandardCurve, parts: Sequence[tuple[float, StandardCurve]] = ()
    ) -> None:
        shares, curves = zip(*(parts or [(1.0, curve)]), strict=True)
        self.curve, self._curves = curve, curves
        self._shares = np.array(shares) / sum(shares)
        self._df = np.array([[each.df] for each in curves])

    @staticmethod
    def of(standards: Standards, curve: StandardCurve) -> "Mixture":
        """The mixture of `auto`'s weightings, in proportion to their restricted likelihoods."""
        likely = {name: share for name, share in standards.shares.items() if share > _NEGLIGIBLE}
        parts = [
            (share, each) for name, share in likely.items() if (each := standards.attempt(name))
        ]
        return Mixture(curve, parts)

    def _chance_below(self, value: Floats, centres: Floats, scales: Floats) -> Floats:
        return np.asarray(self._shares @ t_lower_tail((value - centres) / scales, self._df))

    def _quantile(self, share: float, centres: Floats, scales: Floats) -> Floats:
        t = np.array([[-t_upper_quantile(share, each.df)] for each in self._curves])
        ends = centres + t * scales
        return bisect(
            lambda value: self._chance_below(value, centres, scales) < share,
            ends.min(axis=0),
            ends.max(axis=0),
            _HALVINGS * (len(ends) > 1),
        )[0]

    def _readings(self, x: Floats) -> tuple[Floats, Floats]:
        heights = [self.curve.sign * each.height(x) for each in self._curves]
        return np.array(heights), np.array([each.uncertainty(x) for each in self._curves])

    def chances_short_of(self, x: Floats, *signals: Floats) -> list[Floats]:
        """For each signal, the chance that one reading at x falls on the blank's side of it."""
        readings = self._readings(x)
        return [self._chance_below(self.curve.sign * each, *readings) for each in signals]

    def signal_beyond(self, x: Floats, share: float) -> Floats:
        """The signal that has this share of single readings at x on the blank's side of it."""
        return self.curve.sign * self._quantile(share, *self._readings(x))

    def read_off(self, y: Floats, readings: Floats, alpha: float) -> tuple[Floats, ...]:
        """The amounts by the curve in use, their standard errors, and the ends of their intervals.

        Under one weighting those are Wald's. Else the error is the one that gives the same width.
        """
        curve, own = self.curve, np.array(self.curve.read_off(y, readings))
        each = np.array([one.read_off(y, readings) for one in self._curves])
        centres, scales = np.where(np.isnan(each), own, each).transpose(1, 0, 2)
        low, high = (self._quantile(share, centres, scales) for share in (alpha / 2, 1 - alpha / 2))
        error = own[1]
        if self._curves != (curve,):
            error = (high - low) / (2 * t_upper_quantile(alpha / 2, curve.df))
        return own[0], *np.where(
            np.isnan(own[0]), np.nan, [error, *curve.interval(own[0], np.array([low, high]))]
        )
