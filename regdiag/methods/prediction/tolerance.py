"""The exact factor k of a two-sided tolerance interval, fitted ± k·s."""

import math

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from regdiag.core.arrays import Floats, Mask
from regdiag.core.scalar_search import bisect

# With more distinct points than this, k is interpolated between as many.
_NODES = 32
# Of ln k, so that the search for the factor adds nothing to the error of the quadrature.
_TOLERANCE = 1e-12


def tolerance_factors(errors: Floats, df: int, share: float, alpha: float) -> Floats:
    """The k for which fitted ± k·s holds this share of new readings, with confidence 1 - alpha.

    `errors` are the standard errors of the fitted values, over that of a new reading.
    """

    def factors(values: Floats) -> Floats:
        return np.array([_factor(error, df, share, alpha) for error in values.tolist()])

    distinct, which = np.unique(errors, return_inverse=True)
    if len(distinct) <= _NODES:
        return factors(distinct)[which]
    scale = np.log1p(errors)
    curve = Chebyshev.interpolate(
        lambda x: np.log(factors(np.expm1(x))), _NODES, [scale.min(), scale.max()]
    )
    return np.asarray(np.exp(curve(scale)))


def _factor(error: float, df: int, share: float, alpha: float) -> float:
    """Averages, over the error of the fitted value, the chance that s is too small."""
    from scipy.optimize import brentq  # slow to import

    # The chance turns from 0 to 1 the more sharply, the better s is known beside the fitted value.
    count = int(np.clip(40 * math.sqrt(df) * min(1.0, 4 * error), 200, 20_000))
    z = (np.arange(count) + 0.5) * 8 / count
    density = np.exp(-(z**2) / 2)
    widths = _half_widths(error * z, share)

    def shortfall(log_k: float) -> float:
        chances = special.chdtr(df, df * (widths / math.exp(log_k)) ** 2)
        return float(np.average(chances, weights=density)) - alpha

    return math.exp(brentq(shortfall, -40, math.log(widths[-1]) + 40, xtol=_TOLERANCE))


def _half_widths(offsets: Floats, share: float) -> Floats:
    """Of intervals that hold this share of a standard normal, though off its centre."""
    centred = float(special.ndtri((1 + share) / 2))
    low, high = np.maximum(offsets + special.ndtri(share), centred), offsets + centred

    def is_short(width: Floats) -> Mask:
        return special.ndtr(offsets - width) + special.ndtr(-offsets - width) > 1 - share

    return bisect(is_short, low, high, halvings=45)[1]
