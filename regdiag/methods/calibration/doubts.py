"""What else can make a calibration wrong, though its standards may read back well."""

import numpy as np

from regdiag.methods.calibration.curve import Curve
from regdiag.methods.calibration.standards import Standards, carries
from regdiag.model.build import Model
from regdiag.model.ols.anova import f_test
from regdiag.model.roles import AS_ASKED, NOT_CHOSEN

# ICH M10 allows a blank this share of the lowest standard.
_OF_THE_LOWEST = 0.2
_BEYOND_CHANCE, _MOST_LEVELS, _MOST_ROWS = 1e-4, 1000, 100_000
# The logarithm must leave less than this share of what a line leaves.
_FAR_BETTER = 0.05


def dirty_blanks(standards: Standards, curve: Curve, detection: float) -> float | None:
    """What the blanks that the weights left out read as, if that is too much."""
    design, rows = standards.model.design, standards.blanks_left_out(curve)
    if not len(rows):
        return None
    amount = float(curve.inverse(design.y[np.isin(design.rows, rows)].mean(keepdims=True))[0])
    return amount if amount > _OF_THE_LOWEST * curve.low and amount > 2 * detection else None


def pooling_column(model: Model, curve: Curve) -> str | None:
    """An unused column whose levels have curves of their own, as analytes do."""
    reasons = model.roles.passed_over
    for name in reasons if curve.n <= _MOST_ROWS and not curve.exact else ():
        column = model.table.column(name, "--by")
        if reasons[name] in AS_ASKED and reasons[name] != NOT_CHOSEN:
            continue
        keys = (column.numbers if column.written is None else column.written.codes)[curve.rows - 1]
        levels, which = np.unique(keys, return_inverse=True)
        if not 1 < len(levels) <= min(_MOST_LEVELS, curve.n // (curve.degree + 2)):
            continue
        parts = [curve.without(which != level) for level in range(len(levels))]
        if not all(carries(part, curve.degree) for part in parts):
            continue
        each = [Curve(part, curve.scatter, curve.degree) for part in parts]
        left, df = sum(one.rss for one in each), sum(one.df for one in each)
        # Levels that part low standards from high ones only show a bend.
        overlap = max(one.low for one in each) < min(one.high for one in each)
        test = f_test(max(curve.rss - left, 0.0), curve.df - df, left, df)
        if overlap and left < curve.rss / 2 and not test.p > _BEYOND_CHANCE:
            return name
    return None


def follows_logarithm(curve: Curve) -> bool:
    """As an electrode does."""
    design = curve.without(curve.x <= 0)
    if not carries(design, 2):
        return False
    x = design.values[design.variables[0]]
    line, log = (1 - np.corrcoef(values, design.y)[0, 1] ** 2 for values in (x, np.log(x)))
    return bool(log < _FAR_BETTER * line)
