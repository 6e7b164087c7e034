"""Compare polynomials of rising degree, on the same rows."""

import math
from dataclasses import dataclass

import numpy as np

from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.least_squares import OlsDiagnosis
from regdiag.methods.selection.criteria import Criteria, Score
from regdiag.model.build import Model
from regdiag.model.ols.anova import f_test
from regdiag.model.ols.checks import check_degree, distinct_values, fit_design
from regdiag.model.ols.set_deletion import SINGULAR
from regdiag.model.replicates import Replicates

# With more levels than this for each row, too few rows have a twin to mislead MEP.
_REPLICATED = 0.75
# Only so much worse a prediction of whole levels overrules the criterion. The level of the F
# test that raises the degree again is lenient, as few levels give it little power.
_FAR_WORSE, _LEVEL = 1.5, 0.1


@dataclass(frozen=True, eq=False)
class DegreeSearch:
    """The score of each degree of polynomial, and which to use."""

    yardstick: Criteria
    # By degree.
    scores: dict[int, Score]
    # The degree that the criterion gives, and the one to use.
    lowest: int
    best: int
    # By degree: MEP where all replicates of a row are left out with it. Empty if there are none.
    by_level: dict[int, float]
    levels: int
    # Better than both neighbours, but not the best.
    local: list[int]


def search_degrees(
    model: Model, max_degree: int | None, usual: int, criterion: str
) -> DegreeSearch:
    """Score the degrees up to `max_degree` or else, as far as the data allow, the `usual` one."""
    design, scores = model.design, dict[int, Score]()
    if max_degree is not None:
        check_degree(model, max_degree, "--max-degree")
    levels, by_level = Replicates.of(design), dict[int, float]()
    count = len(levels)
    highest = max_degree or min(usual, max(distinct_values(design).values()) - 1)
    for degree in range(1, max(highest, 1) + 1):
        raised = design.with_degree(degree)
        # Unasked, stop while there is still something left to judge the fit by.
        if max_degree is None and scores and len(raised.regressors) > design.n - 2:
            break
        fit = fit_design(raised, model)
        diagnosis = OlsDiagnosis(fit, model.options.alpha)
        press = diagnosis.summary.press
        if count <= _REPLICATED * design.n:
            by_level[degree] = _error_by_level(diagnosis, levels)
        scores[degree] = Score(tuple(t for t in raised.terms if t.parts), fit.m, fit.rss, press)
        if fit.exact:
            break
    yardstick = Criteria(fit)
    values = {degree: yardstick.value(score, criterion) for degree, score in scores.items()}
    lowest = best = min(values, key=lambda degree: values[degree])
    known = {degree: error for degree, error in by_level.items() if not math.isnan(error)}
    # A row's twin stays in the fit, which rewards a curve for passing through every level.
    if (
        count > 3
        and known
        and scores[lowest].rss
        and not by_level[lowest] <= _FAR_WORSE * min(known.values())
    ):
        best = min((d for d in known if d <= lowest), key=known.__getitem__, default=lowest)
        pure = levels.pure_error(design.root_weights * design.y, design.root_weights)
        best = _while_misfit_falls(best, lowest, scores, pure, count)
    dips = [d for d in list(values)[1:-1] if values[d - 1] > values[d] < values[d + 1]]
    local = [degree for degree in dips if degree != lowest]
    return DegreeSearch(yardstick, scores, lowest, best, by_level, count, local)


def _while_misfit_falls(
    degree: int, most: int, scores: dict[int, Score], pure: float, levels: int
) -> int:
    """To leave out an end level is to extrapolate, which counts against any curve. So the degree
    rises again while that is significant among the levels' means.
    """
    while degree < most and (df := levels - scores[degree + 1].m) > 0:
        old, new = scores[degree], scores[degree + 1]
        if not f_test(old.rss - new.rss, new.m - old.m, max(new.rss - pure, 0.0), df).p < _LEVEL:
            break
        degree += 1
    return degree


def _error_by_level(diagnosis: Diagnosis, levels: Replicates) -> float:
    deletion, root = diagnosis.measures.deletion, diagnosis.design.root_weights
    hat = levels.sums(deletion.hat)
    if hat.max() > 1 - SINGULAR:
        return math.nan
    shifts = levels.means(deletion.residual, root) * hat / (1 - hat)
    return float(np.mean((deletion.residual + root * shifts[levels.which]) ** 2))
