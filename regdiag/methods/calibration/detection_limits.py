"""Limits of decision, detection and quantification (DIN 32645, ISO 11843-2, ICH Q2)."""

import math
from collections.abc import Callable

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.methods.calibration.curve import Curve
from regdiag.model.distributions import t_upper_quantile

DECISION, DETECTION, QUANTIFICATION = "decision", "detection_band", "quantification"
_NAMES = (DECISION, "detection", DETECTION, QUANTIFICATION, "ich_detection", "ich_quantification")
# A limit may lie decades below the top. Finer grids follow, as bisection takes 20 times the calls.
_GRID, _STEPS = np.geomspace(1e-15, 1, 400), np.linspace(0, 1, 150)


def no_limits() -> dict[str, float]:
    """Every limit as NaN, for a curve without a blank."""
    return dict.fromkeys(_NAMES, math.nan)


def limits_of(curve: Curve, alpha: float, beta: float, k: float) -> dict[str, float]:
    """The limits of DIN 32645, of Hubaux and Vos, and of ICH Q2, for one reading of a sample.

    alpha and beta are the risks of a false positive and of a false negative, and at the limit of
    quantification the interval is ±1/k. NaN for a limit that the curve does not reach.
    """
    zero, sign, df = np.zeros(1), curve.sign, curve.df
    blank, at_zero, slope = curve.height(zero), curve.uncertainty(zero), curve.slope(zero)[0]
    t_alpha, t_beta, t_both = (t_upper_quantile(tail, df) for tail in (alpha, beta, alpha / 2))

    def band(x: Floats) -> Floats:
        return sign * (curve.height(x) - blank) - t_beta * curve.uncertainty(x) - t_alpha * at_zero

    def precision(x: Floats) -> Floats:
        return x * sign * curve.slope(x) - k * t_both * curve.uncertainty(x)

    steps = curve.inverse(blank + sign * at_zero * np.array([t_alpha, t_alpha + t_beta]))
    noise = curve.sigma * math.sqrt(curve.reading_variance(zero)[0])
    ich = noise / abs(float(slope)) if slope else math.nan
    roots = [_first_root(function, curve.high) for function in (band, precision)]
    return dict(zip(_NAMES, [*steps.tolist(), *roots, 3.3 * ich, 10 * ich], strict=True))


def _first_root(function: Callable[[Floats], Floats], top: float) -> float:
    """Where it first turns positive, between 0 and the top."""
    grid = np.r_[0.0, top * _GRID]
    for _ in range(3):
        heights = function(grid)
        first = int(np.argmax(heights > 0))
        if not first:
            return math.nan
        (left, right), (under, over) = grid[first - 1 : first + 1], heights[first - 1 : first + 1]
        grid = left + (right - left) * _STEPS
        grid[-1] = right
    return float(left + (right - left) * under / (under - over))
