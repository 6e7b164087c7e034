"""F tests of whole terms. NaN stands for what is undefined."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import Floats
from regdiag.model.distributions import f_upper_tail
from regdiag.model.formula.terms import INTERCEPT, Term
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.rank import triangular_factor

# A smaller ratio of two RSS is rounding, so all exact fits gain alike, and finitely.
_LEAST_RSS_RATIO = 1e-30


@dataclass(frozen=True)
class FTest:
    """A line of an analysis of variance: degrees of freedom, sum of squares, F and p."""

    df: int
    sum_sq: float
    f: float
    p: float


def f_test(sum_sq: float, df: int, rss: float, df_resid: int) -> FTest:
    """The test of F = (sum_sq/df)/(rss/df_resid), which is undefined if rss or df is 0.

    `sum_sq` is what a larger model takes off the RSS, so only rounding can make it negative.
    """
    sum_sq = max(sum_sq, 0.0)
    if not rss or not df:
        return FTest(df, sum_sq, math.nan, math.nan)
    f = sum_sq / df / (rss / df_resid)
    return FTest(df, sum_sq, f, f_upper_tail(f, df, df_resid))


def regression_test(fit: Fit) -> FTest:
    """The F test of all terms together: against the mean or, without an intercept, zero."""
    if fit.design.has_intercept:
        return f_test(float(np.sum(fit.effects[1:] ** 2)), fit.m - 1, fit.rss, fit.df)
    total = float(np.sum((fit.design.root_weights * fit.design.y) ** 2))
    return f_test(total - fit.rss, fit.m, fit.rss, fit.df)


def estimated_terms(fit: Fit) -> list[Term]:
    """The terms with at least one coefficient."""
    return [term for term in fit.design.terms if fit.estimated(term)]


def constant_term(fit: Fit) -> Term | None:
    """The intercept or, without one, the factor whose levels stand in for it."""
    for regressor in fit.design.regressors:
        if not regressor.bases and all(v.is_factor for v in regressor.term.powers):
            return regressor.term
    return None


def outermost_terms(fit: Fit) -> list[Term]:
    """The terms that are part of no other. Only their tests do not depend on origin or coding."""
    terms = [term for term in estimated_terms(fit) if term.parts]
    higher = [term for term in terms if term.powers.total() > 1]
    return [term for term in terms if not any(term.is_margin_of(other) for other in higher)]


def rival_terms(fit: Fit, term: Term, levels_equal: bool = False) -> list[Term] | None:
    """The model without the term, where that is more than setting its coefficients to zero."""
    regressors, own = fit.design.regressors, set(fit.design.positions[term])
    # Without the term, these would take over some of its part, as nested factors do.
    understudies = {regressors[j].term for j, parts in fit.dependencies.items() if own & {*parts}}
    for_intercept = levels_equal and not fit.design.has_intercept and term == constant_term(fit)
    if for_intercept or any(other != term and fit.estimated(other) for other in understudies):
        return [INTERCEPT] * for_intercept + [t for t in estimated_terms(fit) if t != term]
    return None


def term_test(fit: Fit, term: Term, levels_equal: bool = False) -> FTest:
    """One term, whole, given all the others that were estimated.

    Of a factor that stands in for the intercept, `levels_equal` tests that rather than zero.
    """
    rivals = rival_terms(fit, term, levels_equal)
    if rivals is None and _is_quicker_refitted(fit, term):
        rivals = [other for other in fit.design.terms if other != term]
    if rivals is None:
        return _from_coefficients(fit, fit.estimated(term))
    rss, m = _refitted(fit, rivals)
    return f_test(rss - fit.rss, fit.m - m, fit.rss, fit.df)


def _is_quicker_refitted(fit: Fit, term: Term) -> bool:
    """Whether it has very many columns, and the others stay as they are without it."""
    if len(fit.estimated(term)) < sizes.WIDE_MATRIX or fit.aliased or fit.exact:
        return False
    others = [regressor.monomial for regressor in fit.design.regressors if regressor.term != term]
    return others == [r.monomial for r in fit.design.without_terms([term]).regressors]


def containing_terms(fit: Fit) -> dict[Term, list[Term]]:
    """For each term but the intercept, the interactions that it is part of."""
    terms = [term for term in fit.design.terms if term.parts]
    crossed = [term for term in terms if len(term.parts) > 1]
    return {term: [other for other in crossed if {*term.parts} < {*other.parts}] for term in terms}


def partial_tests(fit: Fit) -> dict[Term, FTest]:
    """Each term given all others but the interactions that hold it (type II)."""
    tests = {}
    for term, containing in containing_terms(fit).items():
        if not containing:
            tests[term] = term_test(fit, term)
        elif fit.aliased:
            test = term_test(Fit(fit.design.without_terms(containing)), term)
            tests[term] = f_test(test.sum_sq, test.df, fit.rss, fit.df)
        else:
            absent = [j for other in containing for j in fit.estimated(other)]
            tests[term] = _from_coefficients(fit, fit.estimated(term), absent)
    return tests


def sequential_tests(fit: Fit) -> dict[Term, FTest]:
    """Each term given those before it (type I). The sums of squares add up to the regression's."""
    design, tests = fit.design, {}
    if fit.effects_follow_terms:
        effects = np.zeros(len(design.regressors))
        effects[~np.isnan(fit.unrefined)] = fit.effects if design.has_intercept else fit.response
        for term, own in design.positions.items():
            sum_sq = float(np.sum(effects[own] ** 2))
            tests[term] = f_test(sum_sq, len(fit.estimated(term)), fit.rss, fit.df)
    else:
        before = _refitted(fit, [])
        for count, term in enumerate(design.terms, start=1):
            after = _refitted(fit, design.terms[:count])
            gain = before[0] - after[0]
            tests[term], before = f_test(gain, after[1] - before[1], fit.rss, fit.df), after
    return {term: test for term, test in tests.items() if term.parts}


def _refitted(fit: Fit, terms: Sequence[Term]) -> tuple[float, int]:
    """The residual sum of squares and the rank with only these terms."""
    design = replace(fit.design, terms=tuple(terms))
    if not design.regressors:
        return float(np.sum((design.root_weights * design.y) ** 2)), 0
    smaller = Fit(design)
    return smaller.rss, smaller.m


def _from_coefficients(fit: Fit, tested: Sequence[int], absent: Sequence[int] = ()) -> FTest:
    """That some coefficients are zero, in the model without the `absent` ones."""
    both = [*absent, *tested]
    whitened: Floats = fit.coefficients[both] / fit.unit_errors[both]
    if len(both) > 1:
        triangle = triangular_factor(fit.sensitivity[both].T / fit.unit_errors[both])
        whitened = np.asarray(np.linalg.solve(triangle.T, whitened), float)[len(absent) :]
    return f_test(float(whitened @ whitened), len(tested), fit.rss, fit.df)


def bartlett_lr(df: int, added: int, rss_ratio: Floats | float) -> Floats:
    """The likelihood ratio statistic of added columns, -(df - added/2 - 1) ln(RSS₁/RSS₀).

    `df` is that of the smaller model. With Bartlett's factor in place of n, few rows gain no more
    by chance than many.
    """
    return np.asarray(-(df - added / 2 - 1) * np.log(np.maximum(rss_ratio, _LEAST_RSS_RATIO)))
