"""Calibration: the x that gives a measured response, by inverting the prediction band.

For a straight line this is Fieller's interval. Curves take the same path, along a grid.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.arrays import Floats
from regdiag.estimators.search import boundary
from regdiag.model.build import Model
from regdiag.model.design import Values
from regdiag.prediction.points import Points
from regdiag.prediction.predictor import Predictor

# How far beyond the standards x is followed, in their ranges.
_REACH = np.geomspace(1e-3, 1e12, 1500)


@dataclass(frozen=True)
class Solution:
    estimate: float = math.nan
    std_error: float = math.nan
    # Both NaN where the data set no limit on one side.
    ci_low: float = math.nan
    ci_high: float = math.nan
    extrapolation: bool | None = None
    # Whether values of x among the standards, apart from this interval, suit the reading too.
    ambiguous: bool = False


class Calibration:
    def __init__(self, model: Model, predictor: Predictor, name: str, held: Points | None) -> None:
        """`held` is one point, with the other predictors and perhaps the readings' weight."""
        self.predictor, self.name, self._held = predictor, name, held
        self._variables, self.standards = model.design.variables, model.used_values(name)
        self.low, self.high = float(self.standards.min()), float(self.standards.max())
        self.weight = 1.0 if held is None or held.weights is None else float(held.weights[0])

    def values(self, x: Floats) -> Values:
        columns = self._held.columns.items() if self._held else ()
        sources = {name: np.full(len(x), column.numbers[0]) for name, column in columns}
        sources[self.name], held = x, self._held.values if self._held else {}
        return {
            v: np.full(len(x), held[v][0]) if v in held else v.values(sources)
            for v in self._variables
        }

    def curve(self, x: Floats) -> Floats:
        return self.predictor.fitted(self.values(x), len(x))

    def _spread(self, x: Floats, readings: int) -> Floats:
        """The standard deviation of the mean reading about the fitted curve."""
        variance = self.predictor.variance(self.values(x), len(x)) + 1 / (readings * self.weight)
        return self.predictor.sigma * np.sqrt(variance)

    @cached_property
    def _grid(self) -> Floats:
        """Outward from the standards, for as long as the model has a value."""
        low, high = self.low, self.high
        quantiles = np.quantile(self.standards, np.linspace(0, 1, 500), method="lower")
        # Logarithms and reciprocals do much of their work close to zero.
        nearest = low if low > 0 else high if high < 0 else 0.0
        parts = [np.linspace(low, high, 2000), quantiles, nearest * np.geomspace(1e-100, 1, 1000)]
        parts += [low - (high - low) * _REACH, high + (high - low) * _REACH, np.zeros(1)]
        grid = np.unique(np.concatenate(parts))
        gaps = grid[~np.isfinite(self.curve(grid) + self._spread(grid, 1))]
        first, last = gaps[gaps < low].max(initial=-np.inf), gaps[gaps > high].min(initial=np.inf)
        return np.asarray(grid[(grid > first) & (grid < last)])

    @property
    def is_flat(self) -> bool:
        """Or undefined somewhere among the standards."""
        heights = self.curve(self._grid[(self._grid >= self.low) & (self._grid <= self.high)])
        return not np.ptp(heights) > 1e-11 * np.ptp(self.predictor.ols.design.y)

    def solve(self, level: float, readings: int) -> list[Solution]:
        """Every solution among the standards or, failing that, the nearest beyond them."""
        roots = self._roots(level)
        room = 1e-9 * (self.high - self.low)
        inside = [x for x in roots if self.low - room <= x <= self.high + room]
        chosen = inside or self._on_the_same_branch(roots)
        return [self._solution(x, level, readings, not inside) for x in chosen] or [Solution()]

    def _roots(self, level: float) -> list[float]:
        grid = self._grid
        signs = np.sign(self.curve(grid) - level)
        roots = grid[signs == 0].tolist()
        for i in np.flatnonzero(signs[:-1] * signs[1:] < 0).tolist():
            under, over = grid[i : i + 2][:: int(signs[i + 1])]
            roots.append(_edge(lambda x: self.curve(x) - level, under, over))
        # Rounding can make a slow crossing several.
        roots.sort()
        room = 1e-9 * (self.high - self.low)
        return [x for i, x in enumerate(roots) if not i or x - roots[i - 1] > room]

    def _on_the_same_branch(self, roots: list[float]) -> list[float]:
        """The nearest root that the curve reaches from the standards without turning."""
        grid, found = self._grid, []
        for x in roots:
            edge = self.low if x < self.low else self.high
            between = grid[(grid >= min(x, edge)) & (grid <= max(x, edge))]
            heights = self.curve(between)
            steps, rounding = np.diff(heights), 1e-13 * np.abs(heights).max()
            # Of two, the one at the end where the curve is nearer to the reading.
            if (steps >= -rounding).all() or (steps <= rounding).all():
                ends = self.curve(np.array([x, edge]))
                found.append((abs(ends[0] - ends[1]), x))
        return [min(found)[1]] if found else []

    def _solution(self, x: float, level: float, readings: int, outside: bool) -> Solution:
        point = np.array([x])
        outside |= bool(self.predictor.extrapolates(self.values(point), 1)[0])
        if not self.predictor.sigma:
            return Solution(x, extrapolation=outside)

        def excess(at: Floats) -> Floats:
            band = self.predictor.t_critical * self._spread(at, readings)
            return np.abs(self.curve(at) - level) - band

        grid = self._grid
        low, high = (
            _limit(excess, np.r_[x, side]) for side in (grid[grid < x][::-1], grid[grid > x])
        )
        if math.isnan(low + high):
            return Solution(x, extrapolation=outside)
        step = 1e-4 * min(x - low, high - x) or 1e-8 * (high - low)
        ends = np.array([x - step, x + step]).clip(low, high)
        slope = abs(float(np.diff(self.curve(ends))[0] / np.diff(ends)[0]))
        error = float(self._spread(point, readings)[0]) / slope if slope else math.nan
        others = grid[(grid >= self.low) & (grid <= self.high) & ((grid < low) | (grid > high))]
        ambiguous = bool(len(others) and (excess(others) < -1e-6 * self.predictor.sigma).any())
        return Solution(x, error, low, high, outside, ambiguous)


def _edge(excess: Callable[[Floats], Floats], inside: float, outside: float) -> float:
    return float(boundary(lambda x: bool(excess(np.array([x]))[0] <= 0), inside, outside, 60))


def _limit(excess: Callable[[Floats], Floats], path: Floats) -> float:
    """Where the reading first leaves the band along the path. A root's path may end at zero."""
    beyond = np.flatnonzero(excess(path)[1:] > 0).tolist()
    if beyond:
        return _edge(excess, path[beyond[0]], path[beyond[0] + 1])
    return 0.0 if path[-1] == 0 else math.nan
