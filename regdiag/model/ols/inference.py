"""The t-tests and summary statistics of a fit. NaN stands for what is undefined."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from regdiag.core.arrays import ROUNDING_OF_FORMULA, Floats
from regdiag.core.options.standard_errors import CLASSICAL
from regdiag.model.design import Design
from regdiag.model.distributions import t_two_sided, t_upper_quantile
from regdiag.model.ols.anova import f_test, regression_test
from regdiag.model.ols.least_squares import Fit


@dataclass(frozen=True, eq=False)
class CoefficientTests:
    """Each coefficient with its standard error, t test and confidence interval."""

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
    # The kind of standard error.
    se: str


def t_tests(
    terms: list[str],
    estimate: Floats,
    std_error: Floats,
    df: float,
    alpha: float,
    se: str = CLASSICAL,
) -> CoefficientTests:
    """Test each t = b/se, and give the interval b ± t se.

    A standard error of 0, as in an exact fit, leaves nothing to test.
    """
    testable = np.where(std_error > 0, std_error, np.nan)
    t = estimate / testable
    p = t_two_sided(t, df)
    critical = t_upper_quantile(alpha / 2, df)
    low, high = estimate - critical * testable, estimate + critical * testable
    significant = [None if math.isnan(value) else value < alpha for value in p.tolist()]
    return CoefficientTests(
        terms, estimate, std_error, t, p, low, high, significant, alpha, critical, se
    )


@dataclass(frozen=True)
class Summary:
    """The statistics of a whole fit, as docs/output.md defines them."""

    n: int
    m: int
    df_resid: int
    r: float = math.nan
    r_squared: float = math.nan
    r_squared_centred: float = math.nan
    adj_r_squared: float = math.nan
    r_squared_pred: float = math.nan
    mep: float = math.nan
    press: float = math.nan
    aic: float = math.nan
    bic: float = math.nan
    sigma: float = math.nan
    f: float = math.nan
    f_p: float = math.nan
    t_critical: float = math.nan


def information_criteria(misfit: float, n: int, m: int) -> dict[str, float]:
    """AIC and BIC, from a `misfit` that is -2 log-likelihood but for a constant in n."""
    return {"aic": misfit + 2 * m, "bic": misfit + math.log(n) * m}


def selection_criteria(rss: float, press: float, n: int, m: int) -> dict[str, float]:
    """MEP = PRESS/n, AIC = n ln(RSS/n) + 2m and BIC. An exact fit has no likelihood."""
    misfit = n * math.log(rss / n) if rss else math.nan
    return {"mep": press / n, **information_criteria(misfit, n, m)}


def summarise(fit: Fit, press: float, t_critical: float, lost: float = 0.0) -> Summary:
    """R², MEP = PRESS/n, AIC = n ln(RSS/n) + 2m, BIC and the overall F of a fit.

    `lost` is what a biased estimator adds to the residual sum of squares.
    """
    design, n, m = fit.design, fit.n, fit.m
    full, rss = regression_test(fit), fit.rss + lost
    # The rows that a robust fit accepts may all have one response.
    total = full.sum_sq + fit.rss or math.nan
    regression = f_test(full.sum_sq - lost, full.df, rss, fit.df)
    r_squared = regression.sum_sq / total
    if design.has_intercept:
        centred_total, centred = total, r_squared
    else:
        centred_total = design.variation or math.nan
        centred = 1 - rss / centred_total
        centred = 0.0 if abs(centred) < ROUNDING_OF_FORMULA else centred
    return Summary(
        n=n,
        m=m,
        df_resid=fit.df,
        r=math.sqrt(centred) if centred >= 0 else math.nan,
        r_squared=r_squared,
        r_squared_centred=centred,
        adj_r_squared=1 - rss / total * (n - design.has_intercept) / fit.df,
        r_squared_pred=1 - press / centred_total,
        press=press,
        **selection_criteria(rss, press, n, m),
        sigma=math.sqrt(rss / fit.df),
        f=regression.f,
        f_p=regression.p,
        t_critical=t_critical,
    )


class Estimate(Protocol):
    """A model with its coefficients, by least squares or otherwise."""

    @property
    def design(self) -> Design:
        """The rows and terms that were fitted."""

    @property
    def tests(self) -> CoefficientTests:
        """The coefficients, with their standard errors and tests."""

    @property
    def summary(self) -> Summary:
        """The statistics of the whole fit."""
