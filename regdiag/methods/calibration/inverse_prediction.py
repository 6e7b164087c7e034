"""Inverse prediction: the x at which a fitted curve f gives a measured response y₀.

A mean of new readings scatters about f(x) by u(x). Wald's interval takes u and the slope at the
estimate, and is x₀ ± t·u/|f'|. Fieller's holds every x for which |f(x) - y₀| ≤ t·u(x).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from regdiag.core.arrays import ROUNDING_OF_FIT, ROUNDING_OF_FORMULA, Floats
from regdiag.core.scalar_search import ALL_BITS, bisect
from regdiag.methods.prediction.points import Points, new_weights
from regdiag.methods.prediction.predictor import Predictor
from regdiag.model.build import Model
from regdiag.model.design import Values

# How far beyond the standards x is followed, in their ranges.
_REACH = np.geomspace(1e-3, 1e12, 1500)
# Values of x closer than this share of the standards' range differ only by rounding.
_SAME_X = 1e-9
# The slope is a central difference over this share of the interval: too short for curvature, and
# too long for rounding, to matter. Of an interval without width, the second share of the range.
_STEP, _LEAST_STEP = 1e-4, 1e-8
# The grid follows a logarithm or a reciprocal down to this share of the standard nearest to zero.
_NEAREST_ZERO = 1e-100
# Another stretch of the curve must enter the band by this share of s, or it is only rounding.
_INSIDE_BAND = 1e-6


@dataclass(frozen=True)
class InverseEstimate:
    """An x that gives the reading, with Wald's standard error and Fieller's interval."""

    estimate: float = math.nan
    std_error: float = math.nan
    # NaN where the data set no limit; both, if the slope is too weak.
    ci_low: float = math.nan
    ci_high: float = math.nan
    extrapolation: bool | None = None
    # Whether values of x among the standards, apart from this interval, suit the reading too.
    ambiguous: bool = False


class CalibrationFunction(ABC):
    """A fitted model as a function of one predictor, whose standards run from `low` to `high`."""

    def __init__(self, standards: Floats, sigma: float) -> None:
        self.x, self.low, self.high = standards, float(standards.min()), float(standards.max())
        # An exact fit has no scatter to judge by.
        self.sigma = sigma or math.nan

    @abstractmethod
    def height(self, x: Floats) -> Floats:
        """The fitted response f(x)."""

    @abstractmethod
    def leverage(self, x: Floats) -> Floats:
        """The variance h of the fitted response, over s²."""

    def prediction_error(self, x: Floats, variance: Floats | float) -> Floats:
        """u = s√(h + v), for a mean of new readings whose own variance is s²v."""
        return self.sigma * np.sqrt(self.leverage(x) + variance)

    def wald_error(self, x: Floats, variance: Floats | float, slope: Floats | float) -> Floats:
        """The standard error u/|f'| of an estimated x, by the delta method."""
        with np.errstate(all="ignore"):
            return np.asarray(self.prediction_error(x, variance) / np.abs(slope))

    def fieller_excess(self, x: Floats, variance: float, level: float, t: float) -> Floats:
        """|f(x) - y₀| - t·u(x), which is positive outside Fieller's interval."""
        return np.abs(self.height(x) - level) - t * self.prediction_error(x, variance)


class InversePrediction(CalibrationFunction):
    """Solves any model for one predictor, along a grid, and gives Fieller's intervals."""

    def __init__(self, model: Model, predictor: Predictor, name: str, held: Points | None) -> None:
        """`held` is one point, with the other predictors and perhaps the readings' weight."""
        super().__init__(model.used_values(name), predictor.sigma)
        self.predictor, self.name, self._held, self._model = predictor, name, held, model
        self._variables = [*model.design.variables, *filter(None, [model.roles.offset])]

    def _sources(self, x: Floats) -> dict[str, Floats]:
        held = self._held.sources.items() if self._held else ()
        return {name: np.full(len(x), numbers[0]) for name, numbers in held} | {self.name: x}

    def weights(self, x: Floats) -> Floats | None:
        """The weights of new readings at these x; None where --weights gives no rule for them."""
        return new_weights(self._model, self._sources(x), self.height(x))

    def weight(self, x: float) -> float:
        """The weight of a reading at x. It is taken as known, so the whole interval has it."""
        if not self._model.design.kind.has_normal_errors:
            return math.inf  # a stated chance or mean has no error of its own
        weights = self.weights(np.array([x]))
        return 1.0 if weights is None else float(weights[0])

    def values(self, x: Floats) -> Values:
        """The model's variables at these x, with the other predictors held."""
        sources, held = self._sources(x), self._held.values if self._held else {}
        return {
            v: np.full(len(x), held[v][0]) if v in held else v.values(sources)
            for v in self._variables
        }

    def height(self, x: Floats) -> Floats:
        """f(x), or NaN where the model has no value."""
        return self.predictor.fitted(self.values(x), len(x))

    def leverage(self, x: Floats) -> Floats:
        """h, by robust standard errors where those were asked for."""
        return self.predictor.variance(self.values(x), len(x))

    @cached_property
    def _grid(self) -> Floats:
        """Outward from the standards, for as long as the curve has a value and does not turn."""
        low, high = self.low, self.high
        quantiles = np.quantile(self.x, np.linspace(0, 1, 500), method="lower")
        # Logarithms and reciprocals do much of their work close to zero.
        nearest = low if low > 0 else high if high < 0 else 0.0
        parts = [
            np.linspace(low, high, 2000),
            quantiles,
            nearest * np.geomspace(_NEAREST_ZERO, 1, 1000),
        ]
        parts += [low - (high - low) * _REACH, high + (high - low) * _REACH, np.zeros(1)]
        grid = np.unique(np.concatenate(parts))
        gaps = grid[~np.isfinite(self.height(grid) + self.leverage(grid))]
        first, last = gaps[gaps < low].max(initial=-np.inf), gaps[gaps > high].min(initial=np.inf)
        grid = grid[(grid > first) & (grid < last)]
        start, stop = np.searchsorted(grid, [low, high]).tolist()
        heights = self.height(grid)
        if stop == len(grid) or start == stop:
            return np.asarray(grid)
        start -= _run(heights[start + 1 :: -1])
        return np.asarray(grid[start : stop + _run(heights[stop - 1 :]) + 1])

    @property
    def _among(self) -> Floats:
        return self._grid[(self._grid >= self.low) & (self._grid <= self.high)]

    @cached_property
    def is_weak(self) -> bool:
        """Whether the curve's rise among the standards is not significant."""
        heights = self.height(self._among)
        ends = self.values(self._among[[heights.argmin(), heights.argmax()]])
        q = self.predictor.fit.locate(ends, 2)
        error = self.sigma * math.sqrt(self.predictor.variance_of(q[1:] - q[:1])[0])
        return bool(np.ptp(heights) <= self.predictor.t_critical * error)

    @property
    def is_flat(self) -> bool:
        """Whether the curve is level among the standards, or undefined somewhere there."""
        heights = self.height(self._among)
        return not np.ptp(heights) > ROUNDING_OF_FIT * np.ptp(self.predictor.fit.design.observed)

    def solve(self, level: float, readings: int) -> list[InverseEstimate]:
        """Every solution among the standards or, failing that, the nearest beyond them."""
        roots = self._roots(level)
        room = _SAME_X * (self.high - self.low)
        inside = [x for x in roots if self.low - room <= x <= self.high + room]
        ends = self.height(np.array([self.low, self.high]))
        # Beyond the standards, from the end at which the curve is nearer to the reading.
        chosen = inside or sorted(roots, key=lambda x: abs(ends[int(x > self.low)] - level))[:1]
        return [self._solution(x, level, readings, not inside) for x in chosen] or [
            InverseEstimate()
        ]

    def _roots(self, level: float) -> list[float]:
        grid = self._grid
        signs = np.sign(self.height(grid) - level)
        steps = np.flatnonzero(signs[:-1] * signs[1:] < 0)
        under, over = grid[steps + (signs[steps] > 0)], grid[steps + (signs[steps] < 0)]
        if len(steps):
            under, _ = bisect(lambda x: self.height(x) <= level, under, over, ALL_BITS)
        # Rounding can make a slow crossing several.
        roots = sorted([*grid[signs == 0].tolist(), *under.tolist()])
        room = _SAME_X * (self.high - self.low)
        return [x for i, x in enumerate(roots) if not i or x - roots[i - 1] > room]

    def _solution(self, x: float, level: float, readings: int, outside: bool) -> InverseEstimate:
        point = np.array([x])
        outside |= bool(self.predictor.extrapolates(self.values(point), 1)[0])
        weight = readings * self.weight(x)
        if math.isnan(self.sigma) or math.isnan(weight):
            return InverseEstimate(x, extrapolation=outside)
        grid, t = self._grid, self.predictor.t_critical
        excess = partial(self.fieller_excess, variance=1 / weight, level=level, t=t)
        low, high = (
            _limit(excess, np.r_[x, side]) for side in (grid[grid < x][::-1], grid[grid > x])
        )
        if math.isnan(low + high) and self.is_weak:
            return InverseEstimate(x, extrapolation=outside)
        step = _STEP * float(np.nanmin([x - low, high - x, self.high - self.low]))
        ends = (x + (step or _LEAST_STEP * (self.high - self.low)) * np.array([-1, 1])).clip(
            grid[0], grid[-1]
        )
        slope = abs(float(np.diff(self.height(ends))[0] / np.diff(ends)[0]))
        error = float(self.wald_error(point, 1 / weight, slope)[0]) if slope else math.nan
        others = self._among[(self._among < low) | (self._among > high)]
        ambiguous = bool(len(others) and (excess(others) < -_INSIDE_BAND * self.sigma).any())
        return InverseEstimate(x, error, low, high, outside, ambiguous)


def _run(heights: Floats) -> int:
    """How many steps after the first go on in its direction."""
    steps = np.diff(heights)
    against = steps * np.sign(steps[0]) < -ROUNDING_OF_FORMULA * np.abs(heights[1:])
    return int(against.argmax() if against.any() else len(steps)) - 1


def _limit(excess: Callable[[Floats], Floats], path: Floats) -> float:
    """Where the reading first leaves the band along the path. A root's path may end at zero."""
    if len(beyond := np.flatnonzero(excess(path)[1:] > 0)[:1]):
        return float(
            bisect(lambda x: excess(x) <= 0, path[beyond], path[beyond + 1], ALL_BITS)[0][0]
        )
    return 0.0 if path[-1] == 0 else math.nan
