"""Limits of decision, detection and quantification (DIN 32645, ISO 11843-2, ICH Q2)."""

import math
from collections.abc import Callable

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.methods.calibration.mixture import Mixture

DECISION, DETECTION, QUANTIFICATION = "decision", "detection_band", "quantification"
_NAMES = (DECISION, "detection", DETECTION, QUANTIFICATION, "ich_detection", "ich_quantification")
# A limit may lie decades below the top. Finer grids follow, as bisection takes 10 times the calls.
_GRID = np.r_[0.0, np.geomspace(1e-15, 1e-6, 19)[:-1], np.geomspace(1e-6, 1, 100)]
_STEPS, _ROUNDS = np.linspace(0, 1, 24), 4
# ICH Q2 puts the limits of detection and quantification at so many standard deviations.
SD_TO_DETECT, SD_TO_QUANTIFY = 3.3, 10.0


def no_limits() -> dict[str, float]:
    """Every limit as NaN, for a curve without a blank."""
    return dict.fromkeys(_NAMES, math.nan)


def limits_of(mixture: Mixture, alpha: float, beta: float, k: float) -> dict[str, float]:
    """The limits of DIN 32645, of Hubaux and Vos, and of ICH Q2, for one reading of a sample.

    alpha and beta are the risks of a false positive and of a false negative, and at the limit of
    quantification the interval is ±1/k. NaN for a limit that the curve does not reach.
    """
    curve, zero = mixture.curve, np.zeros(1)
    critical = mixture.signal_beyond(zero, 1 - alpha)
    further = (critical if beta == alpha else mixture.signal_beyond(zero, 1 - beta)) - curve.height(
        zero
    )

    def band(x: Floats) -> Floats:
        return beta - mixture.chances_short_of(x, critical)[0]

    def precision(x: Floats) -> Floats:
        height, reach = curve.height(x), x * np.where(x > 0, curve.slope(x), 0.0) / k
        short, not_beyond = mixture.chances_short_of(x, height - reach, height + reach)
        return alpha - short - (1 - not_beyond)

    steps = curve.inverse(np.r_[critical, critical + further])
    noise, slope = curve.sigma * math.sqrt(curve.reading_variance(zero)[0]), curve.slope(zero)[0]
    ich = noise / abs(float(slope)) if 0 < abs(slope) < math.inf else math.nan
    roots = [_first_root(function, curve.high) for function in (band, precision)]
    found = [*steps.tolist(), *roots, SD_TO_DETECT * ich, SD_TO_QUANTIFY * ich]
    return dict(zip(_NAMES, found, strict=True))


def _first_root(function: Callable[[Floats], Floats], top: float) -> float:
    """Where it first turns positive, between 0 and the top."""
    grid = top * _GRID
    for _ in range(_ROUNDS):
        heights = function(grid)
        first = int(np.argmax(heights > 0))
        if not first:
            return math.nan
        (left, right), (under, over) = grid[first - 1 : first + 1], heights[first - 1 : first + 1]
        grid = left + (right - left) * _STEPS
        grid[-1] = right
    return float(left + (right - left) * under / (under - over))
