"""One explanation of what is wrong, with what it gains and what it costs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from regdiag.advice.candidate_model import Trial
from regdiag.core.arrays import Floats, Ints
from regdiag.model.distributions import chi_square_upper_quantile
from regdiag.model.formula.terms import Variable

CURVATURE, RESPONSE_SCALE = FORM = ("curvature", "response_scale")
INTERACTION, GROUP, UNEQUAL_VARIANCE = "interaction", "group", "unequal_variance"
AUTOCORRELATION, CLUSTERS = DEPENDENCE = ("autocorrelation", "clusters")
OUTLIERS, INFLUENTIAL = ROWS = ("outliers", "influential")
BINARY, COUNT, COLLINEARITY = "binary_response", "count_response", "collinearity"

# How often one kind of rival wins on a sound table.
LEVEL = 0.002
# A smaller gain for each row, about this share of the variance, is a trifle however certain.
MATTERS = 0.02
# A rival must leave this many degrees of freedom.
LEAST_DF = 3


@dataclass(frozen=True, eq=False)
class Rival:
    cause: str
    columns: tuple[str, ...]
    before: Trial
    after: Trial
    # The fall in -2 log-likelihood, and the fall that chance could give.
    gain: float
    price: float
    # Numbered as in the trial's table.
    rows: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    # Whether a gap in the predictors parts those rows from the others.
    apart: bool = False
    # Whether the options allow for it already, so that it is only applied.
    allowed: bool = False

    @property
    def net(self) -> float:
        return self.gain - self.price


def price(parameters: int, candidates: float = 1) -> float:
    return chi_square_upper_quantile(LEVEL / candidates, parameters)


def priced(trial: Trial, cost: float) -> float:
    return max(cost, MATTERS * trial.fit.df)


def gain(before: Trial, after: Trial) -> float:
    """Of another model for the mean, on the same rows and on the scale of the measurements."""
    ratio = after.rss / before.rss * math.exp(2 * (before.log_stretch - after.log_stretch))
    return before.diagnosis.lr_statistic(after.diagnosis, ratio)


def addition(trial: Trial, columns: Floats) -> tuple[float, int]:
    """The gain from further columns, and how many of them are new."""
    new = trial.new_directions(columns)
    if not 0 < (added := new.shape[1]) <= trial.fit.df - LEAST_DF:
        return -math.inf, 1
    left = 1 - np.sum((trial.residuals @ new) ** 2) / trial.rss
    return float(trial.diagnosis.screening_statistic(added, left)), added


def best(rivals: Iterable[Rival | None]) -> Rival | None:
    return max((r for r in rivals if r and r.net > 0), key=lambda r: r.net, default=None)


def is_bend(variable: Variable) -> bool:
    """Such as abs(x - 5), which is not bent or crossed any further."""
    return variable.formula.startswith("abs(")
