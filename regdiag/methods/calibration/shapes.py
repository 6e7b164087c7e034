"""Standards that no one polynomial suits: several pooled curves, or a law such as a sigmoid."""

from dataclasses import replace

import numpy as np

from regdiag.core import sizes
from regdiag.errors import RegdiagError
from regdiag.methods.calibration.acceptance import Acceptance, Tolerance
from regdiag.methods.calibration.curve import NONE, StandardCurve
from regdiag.methods.calibration.laws import LOGARITHMIC, SIGMOID, LawStandards
from regdiag.methods.calibration.standards import Standards
from regdiag.model.ols.anova import f_test
from regdiag.model.roles import AS_ASKED, NOT_CHOSEN

# To blame a pooling of curves rejects the whole calibration, so it takes strong evidence.
_BEYOND_CHANCE = 1e-4
# Each pooled curve takes a fit, so a column with more levels is not tried.
_MOST_CURVES = 1000
# A law must leave less than this share of the variance that a line leaves. A mere bend does not.
_FAR_BETTER = 0.1
# Means with a higher R² show no law, and the search for a sigmoid among them is slow to give up.
_NEARLY_STRAIGHT = 0.99
# Fewer levels show no shape, and more are no series of standards.
_FEWEST_LEVELS, _MOST_LEVELS = 4, 1000


def pooling_column(standards: Standards, curve: StandardCurve) -> str | None:
    """An unused column whose levels have curves of their own, as analytes do."""
    model = standards.model
    reasons = model.roles.passed_over
    for name in reasons if curve.n <= sizes.MIXED_CURVES and not curve.exact else ():
        if reasons[name] in AS_ASKED and reasons[name] != NOT_CHOSEN:
            continue
        column = model.table.column(name, "--by")
        keys = (column.numbers if column.written is None else column.written.codes)[curve.rows - 1]
        levels, which = np.unique(keys, return_inverse=True)
        if not 1 < len(levels) <= min(_MOST_CURVES, curve.n // (curve.fit.m + 1)):
            continue
        parts = [curve.design.restrict(which == level) for level in range(len(levels))]
        if not all(map(standards.can_fit, parts)):
            continue
        try:
            each = [standards.fitted(part, curve.scatter) for part in parts]
        except RegdiagError:
            continue
        left, df = sum(one.rss for one in each), sum(one.df for one in each)
        # Levels that part low standards from high ones only show a bend.
        overlap = max(one.low for one in each) < min(one.high for one in each)
        test = f_test(curve.rss - left, curve.df - df, left, df)
        if overlap and left < curve.rss / 2 and not test.p > _BEYOND_CHANCE:
            return name
    return None


def better_law(standards: Standards, tolerance: Tolerance, alpha: float) -> str | None:
    """The law of --curve that the means of the levels follow far more nearly than a line.

    The logarithm is the simpler, and holds unless the sigmoid clearly fits or reads back better.
    """
    means = standards.means
    if not means.choices or not _FEWEST_LEVELS <= means.compared.n <= _MOST_LEVELS:
        return None
    line = replace(means, degree=1).of(means.compared.with_intercept())
    if (straight := line.attempt(NONE)) is None or straight.r_squared > _NEARLY_STRAIGHT:
        return None
    fitted_to = {LOGARITHMIC: line, SIGMOID: means}
    laws = {name: LawStandards.like(own, name).attempt(NONE) for name, own in fitted_to.items()}
    enough = _FAR_BETTER * straight.rss / straight.df
    suit = {name: law for name, law in laws.items() if law and law.rss / law.df < enough}
    if len(suit) < len(laws):
        return next(iter(suit), None)
    log, sigmoid = suit.values()
    gain = f_test(log.rss - sigmoid.rss, 2, sigmoid.rss, sigmoid.df)
    log_fails, sigmoid_fails = (Acceptance(law, tolerance).failing.any() for law in (log, sigmoid))
    return SIGMOID if gain.p < alpha or (log_fails and not sigmoid_fails) else LOGARITHMIC
