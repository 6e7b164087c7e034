"""Coefficients corrected for known errors in the predictors (Fuller, 1987, section 2.2)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import ROUNDING_OF_SUMS, Floats
from regdiag.core.names import find_name
from regdiag.core.passes import total
from regdiag.core.wording import quoted
from regdiag.errors import OptionError
from regdiag.model.build import Model
from regdiag.model.formula.terms import Term
from regdiag.model.ols.inference import CoefficientTests, t_tests
from regdiag.model.ols.least_squares import Fit

_OPTION = "--x-error"


@dataclass(frozen=True, eq=False)
class Correction:
    """Coefficients corrected for attenuation, with the reliability ratios behind them."""

    # For each regressor, the share of its variance that is not error.
    reliability: Floats
    tests: CoefficientTests
    # The stated errors would leave the predictors nothing of their own at 1/√load times the size.
    load: float
    # Whether they would cause more scatter in the response than there is.
    exceeds_scatter: bool = False


def error_variances(model: Model, fit: Fit, stated: Mapping[str, float]) -> Floats:
    """The variance of each regressor's error, from the standard deviations that were stated."""
    variances, seen = np.zeros(len(fit.names)), set()
    for typed, sd in stated.items():
        name = find_name(typed, model.roles.predictors, "predictor", _OPTION)
        if name in model.roles.response.sources:
            raise OptionError(
                f"{_OPTION} cannot correct {quoted(name)}, as the response "
                f"{quoted(fit.design.response)} holds it too, and so shares its error. Take the "
                "other measurement as the response, or use 'regdiag compare'."
            )
        terms = [term for term in fit.design.terms if name in term.sources]
        if unfit := [term for term in terms if not _is_plain(term)]:
            raise OptionError(
                f"{_OPTION} cannot correct {quoted(name)}, as the model has it in "
                f"{quoted(unfit[0].name)}, which is no plain numeric column. Leave out that term, "
                "or make it a column and state that column's error."
            )
        if name in seen:
            raise OptionError(f"{_OPTION} names {quoted(name)} twice. Keep one.")
        position = fit.design.positions[terms[0]][0]
        if any(position in (aliased, *parts) for aliased, parts in fit.dependencies.items()):
            raise OptionError(
                f"{_OPTION} cannot correct {quoted(name)}, which is tied exactly to other columns. "
                "Leave one of them out."
            )
        variances[position] = sd * sd
        seen.add(name)
    return variances


def _is_plain(term: Term) -> bool:
    return term.powers.total() == 1 and not any(v.compute or v.is_coded for v in term.powers)


def correct(fit: Fit, variances: Floats, alpha: float) -> Correction:
    """The method-of-moments estimate (X'X - (n - 1)Σ)⁻¹X'y and its tests (Fuller, 1987).

    In the fit's Q the cross-products are the identity, which spares forming them.
    """
    root = fit.design.root_weights
    weight = total(fit.n, lambda rows: root[rows] ** 2)
    squares = total(fit.n, lambda rows: root[rows] ** 4)
    # Without weights, n - 1.
    count = weight - squares / weight * fit.has_constant
    known, way_back = np.nan_to_num(fit.coefficients), np.nan_to_num(fit.sensitivity)
    reliability = _reliability(fit, count * variances)
    errors = np.sqrt(variances)[:, None] * way_back
    load = count * float(np.linalg.norm(errors, 2)) ** 2
    if load >= 1 - ROUNDING_OF_SUMS:
        nothing = np.full(len(known), np.nan)
        return Correction(reliability, t_tests(fit.names, nothing, nothing, fit.df, alpha), load)
    inverse = np.linalg.inv(np.eye(fit.m) - count * errors.T @ errors)
    move = inverse @ (count * way_back.T @ (variances * known))
    corrected = known + way_back @ move
    # A residual is the response's own error, less those of the predictors times their slopes.
    carried, pull = float(variances @ corrected**2), way_back.T @ (variances * corrected)
    expected = carried * weight / fit.n
    own = (fit.rss + float(move @ move)) / fit.df - expected
    heavier = np.eye(fit.m)
    if fit.design.weights is not None:
        heavier = np.sum([q.T @ (root[rows, None] ** 2 * q) for rows, q in fit.q_blocks()], axis=0)
    middle = max(own, 0.0) * np.eye(fit.m) + carried * heavier + squares * np.outer(pull, pull)
    outer = way_back @ inverse
    std_error = np.sqrt(np.einsum("ij,ij->i", outer @ middle, outer))
    corrected[fit.aliased] = std_error[fit.aliased] = np.nan
    tests = t_tests(fit.names, corrected, std_error, fit.df, alpha)
    return Correction(reliability, tests, load, own < -2 * expected * math.sqrt(2 / fit.df))


def _reliability(fit: Fit, noise: Floats) -> Floats:
    design = fit.design
    shares = np.array([1.0 if regressor.term.parts else np.nan for regressor in design.regressors])
    for j in np.flatnonzero(noise).tolist():
        values = design.values[next(iter(design.regressors[j].term.powers))]
        mean = np.average(values, weights=design.weights) if fit.has_constant else 0.0
        shares[j] = 1 - noise[j] / np.sum((design.root_weights * (values - mean)) ** 2)
    return shares
