"""Tests and summary statistics of a fit. NaN stands for what is undefined."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from regdiag.arrays import Floats
from regdiag.model.design import Design
from regdiag.model.distributions import f_upper_tail, t_two_sided, t_upper_quantile
from regdiag.model.least_squares import Fit
from regdiag.model.rank import triangular_factor
from regdiag.model.terms import INTERCEPT, Term


@dataclass(frozen=True, eq=False)
class CoefficientTests:
    term: list[str]
    estimate: Floats
    std_error: Floats
    t: Floats
    p: Floats
    ci_low: Floats
    ci_high: Floats
    significant: list[bool | None]
    alpha: float
    t_critical: float


def t_tests(
    terms: list[str], estimate: Floats, std_error: Floats, df: int, alpha: float
) -> CoefficientTests:
    """A standard error of 0, as in an exact fit, leaves nothing to test."""
    testable = np.where(std_error > 0, std_error, np.nan)
    t = estimate / testable
    p = t_two_sided(t, df)
    critical = t_upper_quantile(alpha / 2, df)
    low, high = estimate - critical * testable, estimate + critical * testable
    significant = [None if math.isnan(value) else value < alpha for value in p.tolist()]
    return CoefficientTests(
        terms, estimate, std_error, t, p, low, high, significant, alpha, critical
    )


@dataclass(frozen=True)
class FTest:
    df: int
    sum_sq: float
    f: float
    p: float


def _f_test(sum_sq: float, df: int, rss: float, df_resid: int) -> FTest:
    if not rss or not df:
        return FTest(df, sum_sq, math.nan, math.nan)
    f = sum_sq / df / (rss / df_resid)
    return FTest(df, sum_sq, f, f_upper_tail(f, df, df_resid))


def regression_test(fit: Fit) -> FTest:
    """All terms together: against the mean or, without an intercept, against zero."""
    if fit.design.has_intercept:
        return _f_test(float(np.sum(fit.effects[1:] ** 2)), fit.m - 1, fit.rss, fit.df)
    total = float(np.sum((fit.design.root_weights * fit.design.y) ** 2))
    return _f_test(max(total - fit.rss, 0.0), fit.m, fit.rss, fit.df)


def estimated_terms(fit: Fit) -> list[Term]:
    """The terms with at least one coefficient."""
    pairs = zip(fit.design.regressors, np.isnan(fit.coefficients).tolist(), strict=True)
    return list(dict.fromkeys(regressor.term for regressor, aliased in pairs if not aliased))


def constant_term(fit: Fit) -> Term | None:
    """The intercept or, without one, the factor whose levels stand in for it."""
    for regressor in fit.design.regressors:
        if not regressor.bases and all(v.is_factor for v in regressor.term.powers):
            return regressor.term
    return None


def term_test(fit: Fit, term: Term) -> FTest:
    """The partial F test: one term, whole, given all the others that were estimated."""
    regressors = fit.design.regressors
    own = np.array([regressor.term == term for regressor in regressors])
    # Without the term, these would take over some of its part, as nested factors do.
    understudies = {regressors[j].term for j, parts in fit.dependencies.items() if own[parts].any()}
    for_intercept = bool(term.parts) and term == constant_term(fit)
    if for_intercept or (understudies and understudies & {*estimated_terms(fit)} - {term}):
        others = [INTERCEPT] * for_intercept + [t for t in estimated_terms(fit) if t != term]
        smaller = Fit(replace(fit.design, terms=tuple(others)))
        return _f_test(max(smaller.rss - fit.rss, 0.0), fit.m - smaller.m, fit.rss, fit.df)
    own &= ~np.isnan(fit.coefficients)
    scale = fit.unit_errors[own]
    triangle = triangular_factor(fit.sensitivity[own].T / scale)
    whitened = np.linalg.solve(triangle.T, fit.coefficients[own] / scale)
    return _f_test(float(whitened @ whitened), len(scale), fit.rss, fit.df)


def outermost_terms(fit: Fit) -> list[Term]:
    """The terms that are part of no other. Only their tests do not depend on origin or coding."""
    terms = [term for term in estimated_terms(fit) if term.parts]
    higher = [term for term in terms if term.powers.total() > 1]
    return [term for term in terms if not any(term.is_margin_of(other) for other in higher)]


@dataclass(frozen=True)
class Summary:
    n: int
    m: int
    df_resid: int
    r: float
    r_squared: float
    r_squared_centred: float
    adj_r_squared: float
    r_squared_pred: float
    mep: float
    press: float
    aic: float
    bic: float
    sigma: float
    f: float
    f_p: float
    t_critical: float


def summarise(fit: Fit, press: float, t_critical: float, lost: float = 0.0) -> Summary:
    """`lost` is what a biased estimator adds to the residual sum of squares."""
    design, n, m = fit.design, fit.n, fit.m
    full, rss = regression_test(fit), fit.rss + lost
    total = full.sum_sq + fit.rss
    regression = _f_test(max(full.sum_sq - lost, 0.0), full.df, rss, fit.df)
    r_squared = regression.sum_sq / total
    if design.has_intercept:
        centred_total, centred = total, r_squared
    else:
        deviations = design.y - design.y[0]
        deviations -= np.average(deviations, weights=design.weights)
        centred_total = float(np.sum((design.root_weights * deviations) ** 2))
        centred = 1 - rss / centred_total
        centred = 0.0 if abs(centred) < 1e-13 else centred
    misfit = n * math.log(rss / n) if rss else math.nan
    return Summary(
        n=n,
        m=m,
        df_resid=fit.df,
        r=math.sqrt(centred) if centred >= 0 else math.nan,
        r_squared=r_squared,
        r_squared_centred=centred,
        adj_r_squared=1 - rss / total * (n - design.has_intercept) / fit.df,
        r_squared_pred=1 - press / centred_total,
        mep=press / n,
        press=press,
        aic=misfit + 2 * m,
        bic=misfit + math.log(n) * m,
        sigma=math.sqrt(rss / fit.df),
        f=regression.f,
        f_p=regression.p,
        t_critical=t_critical,
    )


class Estimate(Protocol):
    """A model with its coefficients, by least squares or otherwise."""

    @property
    def design(self) -> Design: ...

    @property
    def tests(self) -> CoefficientTests: ...

    @property
    def summary(self) -> Summary: ...
