"""The criteria by which models on the same rows are compared."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Floats, Ints
from regdiag.model.formula.terms import Term
from regdiag.model.ols.anova import regression_test
from regdiag.model.ols.inference import selection_criteria
from regdiag.model.ols.least_squares import Fit

CRITERION_NAMES = {"mep": "MEP", "aic": "AIC", "bic": "BIC", "cp": "Cp", "adj-r2": "adjusted R²"}


@dataclass(frozen=True)
class Score:
    """A submodel with its rank, its residual sum of squares and, once computed, its PRESS."""

    # Without the intercept.
    terms: tuple[Term, ...]
    m: int
    rss: float
    press: float = math.nan


class Criteria:
    """Scores the submodels of `largest`, which gives Mallows's Cp its variance."""

    def __init__(self, largest: Fit) -> None:
        self._design = largest.design
        self._total = regression_test(largest).sum_sq + largest.rss
        self.variance = largest.rss / largest.df if largest.rss and largest.df else math.nan

    def statistics(self, score: Score) -> dict[str, float]:
        """R² in three forms, s², Mallows's Cp, MEP, AIC and BIC of a submodel."""
        n, m, rss = self._design.n, score.m, score.rss
        left = min(rss / self._total, 1.0) if score.terms else 1.0
        return {
            "r_squared": 1 - left,
            "adj_r_squared": 1 - left * (n - self._design.has_intercept) / (n - m),
            "r_squared_pred": 1 - score.press / self._design.variation,
            "mse": rss / (n - m),
            "cp": rss / self.variance - n + 2 * m,
            **selection_criteria(rss, score.press, n, m),
        }

    def value(self, score: Score, criterion: str) -> float:
        """One criterion, lowest for the best. An exact fit is best, and NaN is worst."""
        if not score.rss:
            return -math.inf
        statistics = self.statistics(score)
        if criterion == "adj-r2":
            return statistics["mse"]
        # Where the largest model is exact, so is the best, and Cp has no scale.
        value = (
            score.rss if criterion == "cp" and math.isnan(self.variance) else statistics[criterion]
        )
        return math.inf if math.isnan(value) else value

    def as_good(self, criterion: str, rss: Floats, m: Ints, other_m: Ints) -> Floats:
        """The sums of squares that would score the same at `other_m`. AIC stands in for MEP."""
        n = self._design.n
        if criterion == "adj-r2":
            return np.asarray(rss * (n - other_m) / np.maximum(n - m, 1))
        if criterion == "cp" and not math.isnan(self.variance):
            return np.asarray(rss + 2 * self.variance * (m - other_m))
        return np.asarray(
            rss * np.exp((math.log(n) if criterion == "bic" else 2) * (m - other_m) / n)
        )

    def ranked(self, scores: Iterable[Score], criterion: str) -> list[Score]:
        """The submodels, the best first. Of equals, the smaller and then the earlier leads."""
        return sorted(scores, key=lambda s: (float(f"{self.value(s, criterion):.13g}"), s.m))
