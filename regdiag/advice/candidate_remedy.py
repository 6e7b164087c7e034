"""One explanation of what is wrong, with its likelihood ratio test."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.core.arrays import Floats, Ints
from regdiag.errors import RegdiagError
from regdiag.model.distributions import chi_square_upper_quantile

CURVATURE, RESPONSE_SCALE = FORM = ("curvature", "response_scale")
INTERACTION, GROUP, UNEQUAL_VARIANCE = "interaction", "group", "unequal_variance"
AUTOCORRELATION, CLUSTERS = DEPENDENCE = ("autocorrelation", "clusters")
OUTLIERS, INFLUENTIAL = ROWS = ("outliers", "influential")
# Of a nonlinear model, whose form no term mends.
LACK_OF_FIT = "lack_of_fit"
BINARY, COUNT, COLLINEARITY = "binary_response", "count_response", "collinearity"
OF_THE_MEAN = (*FORM, INTERACTION, GROUP, LACK_OF_FIT)

# How often one kind of remedy wins on a sound table.
LEVEL = 0.002
# A smaller gain for each row, about this share of the variance, is a trifle however certain.
MATTERS = 0.02
# A remedy must leave this many degrees of freedom.
LEAST_DF = 3


@dataclass(frozen=True, eq=False)
class CandidateRemedy:
    """A change to a model that would mend one cause, and the evidence for it."""

    cause: str
    columns: tuple[str, ...]
    before: CandidateModel
    after: CandidateModel
    # The fall in -2 log-likelihood, and the fall that chance could give.
    lr_statistic: float
    critical_value: float
    # Numbered as in the candidate's table.
    rows: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    # Whether a gap in the predictors parts those rows from the others.
    apart: bool = False
    # Whether the options allow for it already, so that it is only applied.
    allowed: bool = False
    # Whether the fault is certain, but too slight to be worth a less plain model.
    is_slight: bool = False
    # False where `after` only describes the fault, and no option should be advised for it.
    is_curable: bool = True

    @property
    def margin(self) -> float:
        """How far its statistic exceeds the critical value. Remedies are ranked by this."""
        return self.lr_statistic - self.critical_value


Finder: TypeAlias = Callable[[CandidateModel], CandidateRemedy | None]


def tried(find: Finder, candidate: CandidateModel) -> CandidateRemedy | None:
    """What a finder gives. A remedy that cannot be fitted is none."""
    with suppress(RegdiagError):
        return find(candidate)
    return None


def critical_value(parameters: int, candidates: float = 1) -> float:
    """The chi-square quantile at LEVEL, Bonferroni-adjusted for so many candidates."""
    return chi_square_upper_quantile(LEVEL / candidates, parameters)


def practical_threshold(candidate: CandidateModel, cost: float) -> float:
    """That critical value, raised on a long table to an effect that matters."""
    return max(cost, MATTERS * candidate.fit.df)


def lr_statistic(before: CandidateModel, after: CandidateModel) -> float:
    """The likelihood ratio statistic of another mean, on the same rows and the measured scale."""
    ratio = (
        after.rss / before.rss * math.exp(2 * (before.mean_log_jacobian - after.mean_log_jacobian))
    )
    return before.diagnosis.lr_statistic(after.diagnosis, ratio)


def score_test(candidate: CandidateModel, columns: Floats) -> tuple[float, int]:
    """The screening statistic of further columns, and how many of them are new to the model."""
    new = candidate.new_directions(columns)
    if not 0 < (added := new.shape[1]) <= candidate.fit.df - LEAST_DF:
        return -math.inf, 1
    left = 1 - np.sum((candidate.residuals @ new) ** 2) / candidate.rss
    return float(candidate.diagnosis.screening_statistic(added, left)), added


def best(remedies: Iterable[CandidateRemedy | None]) -> CandidateRemedy | None:
    """The remedy of the largest margin, if any exceeds its critical value."""
    return max((r for r in remedies if r and r.margin > 0), key=lambda r: r.margin, default=None)
