"""The predictors with their powers and products formed about the means.

x and x² are correlated because of where zero lies, which says nothing about the data.
"""

import itertools
from collections import Counter

import numpy as np

from regdiag.core.arrays import Floats, Ints
from regdiag.model.formula.terms import Term, Variable
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.rank import triangular_factor


def _has_margins(term: Term, terms: tuple[Term, ...]) -> bool:
    """Without its lower terms, centring a term would change the model."""
    present, powers = [other.powers for other in terms], term.powers
    lower = itertools.product(*(range(power + 1) for power in powers.values()))
    return all(+Counter(dict(zip(powers, each, strict=True))) in present for each in lower)


def centred_matrix(fit: Fit, positions: Ints) -> Floats | None:
    """A square root of those regressors' correlation matrix; None if centring changes nothing."""
    design = fit.design
    higher = [term for term in design.terms if term.powers.total() > 1]
    if not (centred := [term for term in higher if _has_margins(term, design.terms)]):
        return None
    regressors, means = [design.regressors[j] for j in positions], {}

    def factor(variable: Variable, key: int, rows: slice, is_centred: bool) -> Floats:
        """`key` is a level, or a power."""
        level = key if variable.is_factor else None

        def values(part: slice) -> Floats:
            x = design.values[variable][part]
            return x if level is None else np.asarray(x == level, float)

        if (variable, level) not in means:
            means[variable, level] = np.average(values(slice(None)), weights=design.weights)
        low, high = design.ranges[variable]
        x = (values(rows) - means[variable, level] * is_centred) / (high - low or 1.0)
        return np.asarray(x ** (1 if variable.is_factor else key))

    triangle = np.zeros((len(regressors) + 1,) * 2)
    for rows in fit.blocks():
        block = np.tile(design.root_weights[rows, None], len(regressors) + 1)
        for column, regressor in zip(block.T[1:], regressors, strict=True):
            is_centred = regressor.term in centred or regressor.term not in higher
            for variable, key in regressor.monomial:
                column *= factor(variable, key, rows, is_centred)
        triangle = triangular_factor(np.vstack([triangle, block]))
    matrix = triangle[1:, 1:]
    sizes = np.abs(np.diag(matrix)) > 1e-14 * np.linalg.norm(matrix, axis=0)
    return np.asarray(matrix / np.linalg.norm(matrix, axis=0)) if sizes.all() else None
