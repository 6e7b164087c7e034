"""Two methods on the same samples: the four lines, which of them suits, and the outliers."""

import math
from functools import cached_property

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import ROUNDING_OF_FIT, Floats, Ints, Mask
from regdiag.methods.comparison.deming import Jackknifed, deming
from regdiag.methods.comparison.passing_bablok import Line, bootstrap_lines, passing_bablok
from regdiag.model.distributions import t_upper_quantile

OLS, DEMING, WEIGHTED, PASSING_BABLOK = "ols", "deming", "weighted_deming", "passing_bablok"
# An outlier changes the choice of line, so Rosner's test is strict. Each step is a pass.
_OUTLIER_RISK, _MOST_OUTLIERS = 0.01, 20
# In log-likelihood: what a growing scatter must gain, and how far behind a power is ruled out.
_GROWTH_PENALTY, _RULED_OUT = 1.0, 2.0
# Amounts may fall below 0 by this share of the largest, as a blank does.
_BELOW_ZERO = 0.02
# From all of the error in the new method, to all of it in the reference.
_RATIOS = (1e-6, 1e6)
# Limits closer than this share of the slope are one tied slope, as decimal readings round it.
_NO_WIDTH = 1e-9


class Comparison:
    """Paired readings of a reference x and a new method y, whose error variances have `ratio`."""

    def __init__(self, x: Floats, y: Floats, ratio: float, alpha: float) -> None:
        self.x, self.y, self.ratio, self.alpha, self.n = x, y, ratio, alpha, len(x)
        self.t = t_upper_quantile(alpha / 2, self.n - 2)
        self.is_positive = bool(min(x.min(), y.min()) > 0)

    def without(self, positions: Ints) -> "Comparison":
        """The comparison of the other pairs."""
        x, y = (np.delete(values, positions) for values in (self.x, self.y))
        return Comparison(x, y, self.ratio, self.alpha)

    @cached_property
    def _deming(self) -> Jackknifed:
        return deming(self.x, self.y, self.ratio)

    @cached_property
    def _weighted(self) -> Jackknifed:
        if not self.is_positive:
            return Jackknifed(math.nan, math.nan, *np.broadcast_to(np.nan, (2, self.n)))
        return deming(self.x, self.y, self.ratio, self._deming)

    @cached_property
    def _passing_bablok(self) -> Line:
        return passing_bablok(self.x, self.y, self.alpha)

    def jackknifed(self, method: str) -> Jackknifed:
        """The weighted Deming line if `method` names it, and else the plain one."""
        return self._weighted if method == WEIGHTED else self._deming

    def line(self, method: str) -> Line:
        """The Passing-Bablok line or a Deming line, with its intervals."""
        if method == PASSING_BABLOK:
            return self._passing_bablok
        found = self.jackknifed(method)
        b, a = found.slope, found.intercept
        by_b, by_a = self.t * found.slope_error, self.t * found.error_at(0.0)
        return Line(b, b - by_b, b + by_b, a, a - by_a, a + by_a)

    @cached_property
    def _bootstrap(self) -> Floats:
        return bootstrap_lines(self.x, self.y, self._passing_bablok)

    def bias_at(self, method: str, level: float) -> tuple[float, float, float]:
        """The bias a + (b - 1)x at a level, and its jackknife or bootstrap interval."""
        line = self.line(method)
        bias = line.intercept + (line.slope - 1) * level
        if method != PASSING_BABLOK or math.isnan(bias):
            reach = self.t * self.jackknifed(method).error_at(level)
            return bias, bias - reach, bias + reach
        biases = self._bootstrap[0] + (self._bootstrap[1] - 1) * level
        if np.isnan(biases).mean() > self.alpha / 2:
            return bias, math.nan, math.nan
        low, high = np.nanquantile(biases, [self.alpha / 2, 1 - self.alpha / 2]).tolist()
        return bias, low, high

    @cached_property
    def residuals(self) -> Floats:
        """The vertical distances from the Passing-Bablok line or, failing that, Deming's."""
        line = self._passing_bablok
        line = self.line(DEMING) if math.isnan(line.slope) else line
        residuals = self.y - line.intercept - line.slope * self.x
        return np.where(np.abs(residuals) > ROUNDING_OF_FIT * np.abs(self.y).max(), residuals, 0.0)

    @cached_property
    def _are_positive(self) -> Mask:
        return np.asarray(np.minimum(self.x, self.y) > 0)

    def scale(self, power: float, rows: slice = slice(None)) -> Floats:
        """A power of each pair's level. A pair with a zero counts as the lowest without one."""
        levels = self.x + self.y
        floor = levels.min(initial=np.inf, where=self._are_positive) if power else 0.0
        return np.asarray(np.maximum(levels[rows], floor) ** power)

    @cached_property
    def _likelihoods(self) -> dict[float, float]:
        """Of a scatter that grows as each power of the level."""
        some = slice(None, None, 1 + self.n // sizes.SUMMARY_SAMPLE)
        positive = self._are_positive[some]
        residuals = self.residuals[some][positive]
        # A zero, or a blank that noise has put below it, does not undo a scale of amounts.
        low, high = min(self.x.min(), self.y.min()), max(self.x.max(), self.y.max())
        if low < -_BELOW_ZERO * high or 2 * np.count_nonzero(residuals) <= len(positive):
            return {0.0: 0.0}
        scales = {power: self.scale(power, some)[positive] for power in (0.0, 0.5, 1.0)}
        return {
            power: _log_likelihood(residuals / scale) - float(np.log(scale).sum())
            for power, scale in scales.items()
        }

    @cached_property
    def grows(self) -> bool:
        """Whether a constant CV suits better than a constant scatter, by more than a hair."""
        found = self._likelihoods
        return found.get(1.0, -math.inf) > found[0.0] + _GROWTH_PENALTY

    @property
    def growth(self) -> float:
        """The likeliest of 0, 1/2 and 1 as the power of the level by which the scatter grows."""
        found = self._likelihoods
        return max(found, key=lambda power: found[power] + _GROWTH_PENALTY * (power == 0))

    @cached_property
    def outliers(self) -> Mask:
        """The pairs that Rosner's generalized ESD test flags, however the scatter may grow."""
        return self.far_out(self.residuals)

    def far_out(self, residuals: Floats, tested: Mask | bool = True) -> Mask:
        """Which of the `tested` pairs have an extreme one of these residuals."""
        found = self._likelihoods
        powers = [power for power in found if found[power] > max(found.values()) - _RULED_OUT]
        # Two methods that both find nothing agree, but say nothing of the scatter.
        tested = ((self.x != 0) | (self.y != 0)) & tested
        far = np.zeros(self.n, bool)
        masks = [_generalized_esd((residuals / self.scale(power))[tested]) for power in powers]
        far[tested] = np.all(masks, axis=0)
        step = np.diff(np.unique(self.y[: sizes.SUMMARY_SAMPLE])).min(initial=np.inf)
        # With coarse readings most pairs agree exactly, and the rest would all seem far out.
        return np.asarray(far & (np.abs(residuals) > 2 * step))

    @property
    def least_squares_kind(self) -> str:
        """The Deming line that suits the scatter, if there is a weighted one."""
        return WEIGHTED if self.grows and not math.isnan(self._weighted.slope) else DEMING

    @property
    def lacks_weights(self) -> bool:
        """Whether the scatter grows, but there is no weighted Deming line, as with a zero."""
        return self.grows and self.least_squares_kind != WEIGHTED

    def slopes_by_ratio(self) -> list[float]:
        """The least and the largest slope of that Deming line, over all ratios of the errors."""
        unit = float(self.x.var() / self.y.var())
        others = (Comparison(self.x, self.y, unit * ratio, self.alpha) for ratio in _RATIOS)
        slopes = [each.jackknifed(self.least_squares_kind).slope for each in (self, *others)]
        return [float(np.nanmin(slopes)), float(np.nanmax(slopes))]

    @cached_property
    def suited(self) -> str:
        """The line to go by: Deming's or, where that does not suit, Passing-Bablok with limits."""
        line = self._passing_bablok
        is_whole = not (math.isnan(line.slope_low + line.slope_high) or self.is_tied)
        is_needed = self.outliers.any() or self.lacks_weights
        return PASSING_BABLOK if is_whole and is_needed else self.least_squares_kind

    @property
    def is_tied(self) -> bool:
        """Whether rounded readings leave the interval of Passing-Bablok no width."""
        line = self._passing_bablok
        is_point = line.slope_high - line.slope_low <= _NO_WIDTH * abs(line.slope)
        return is_point and bool(self.residuals.any())

    @cached_property
    def regular(self) -> "Comparison":
        """The comparison without its outliers."""
        return self.without(np.flatnonzero(self.outliers)) if self.outliers.any() else self

    @cached_property
    def pulls(self) -> Floats:
        """What each pair adds to the Deming slope, in the standard error that the others give."""
        found = self.jackknifed(self.least_squares_kind)
        squares = (found.slopes - found.slopes.mean()) ** 2
        others = np.maximum(squares.sum() - squares * self.n / (self.n - 1), 0.0)
        # For the strongest pair that difference may cancel.
        strongest = squares.argmax()
        others[strongest] = (self.n - 1) * np.delete(found.slopes, strongest).var()
        error = np.sqrt(others)
        return (found.slope - found.slopes) / np.where(
            error > ROUNDING_OF_FIT * abs(found.slope), error, np.nan
        )

    @property
    def pull_sizes(self) -> Floats:
        """The pulls without their signs; infinite for a pair without which the line is lost."""
        found = self.jackknifed(self.least_squares_kind)
        is_needed = np.isnan(found.slopes) & np.isfinite(found.slope)
        return np.where(is_needed, np.inf, np.abs(np.nan_to_num(self.pulls)))


def _log_likelihood(errors: Floats) -> float:
    """By Student's law with 3 degrees of freedom, so that an outlier does not decide it."""
    squares = errors**2
    variance = float(np.median(squares))
    for _ in range(20):
        variance *= float(np.mean(4 * squares / (3 * variance + squares)))
    return float(-len(errors) * math.log(variance) / 2 - 2 * np.log1p(squares / variance / 3).sum())


def _generalized_esd(values: Floats) -> Mask:
    """Rosner's test, which finds several outliers though they hide each other."""
    n, found = len(values), np.zeros(len(values), dtype=bool)
    most = min(_MOST_OUTLIERS, max(1, n // 5), n - 5)
    if most < 1:
        return found
    order = np.argsort(values)
    ordered, low, high = values[order], 0, n
    for m in range(n, n - most, -1):
        rest = ordered[low:high]
        mean, sd = rest.mean(), rest.std(ddof=1)
        below, above = mean - rest[0], rest[-1] - mean
        low, high = (low, high - 1) if above > below else (low + 1, high)
        t = t_upper_quantile(_OUTLIER_RISK / (2 * m), m - 2)
        if max(below, above) > sd * (m - 1) * t / math.sqrt((m - 2 + t * t) * m):
            found[order[:low]] = found[order[high:]] = True
    return found
