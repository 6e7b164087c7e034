"""The diagnosis of a curve: rows are screened in its tangent plane, and left out by real refits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from regdiag.core.arrays import Floats, Ints, mask_of
from regdiag.core.options.standard_errors import USUAL_ERRORS, ErrorOptions
from regdiag.core.passes import filled, largest
from regdiag.core.wording import plural
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.errors import RegdiagError
from regdiag.model.build import Model, too_few_rows
from regdiag.model.design import Design, select
from regdiag.model.formula.derivatives import differentiated
from regdiag.model.nonlinear.comparison import Sharing, sharing_tests
from regdiag.model.nonlinear.curve import MeanFunction, tree_of
from regdiag.model.nonlinear.estimation import Solution, solve, with_wild_row
from regdiag.model.nonlinear.profile import Profiles, profiles
from regdiag.model.nonlinear.tangent import TangentFit
from regdiag.model.nonlinear.troubles import NoMinimumError
from regdiag.model.ols import anova
from regdiag.model.ols.checks import check_variation
from regdiag.model.ols.inference import CoefficientTests, Summary, selection_criteria, t_tests
from regdiag.model.replicates import Replicates

# Rows are left out by real refits until those come to so many rows in all, the most influential
# first. The tangent plane errs by the square of a row's influence, which on a long table is tiny.
_MOST_REFITTED_ROWS = 100_000
# A refit needs no new search if no estimate moves by more standard errors than this, and this
# share of the scatter is left.
_NEAR, _SCATTER_KEPT = 3.0, 0.5
_STEPS, _TOLERANCE = 60, 1e-10


@dataclass(frozen=True, kw_only=True)
class CurveSummary(Summary):
    """The summary of a curve. It has no F test against a constant, which it need not contain."""

    rss: float


class CurveDiagnosis(Diagnosis):
    """A nonlinear least-squares fit. `fit` is its tangent plane."""

    def __init__(self, solution: Solution, alpha: float, errors: ErrorOptions = USUAL_ERRORS):
        super().__init__(TangentFit(solution), alpha, errors)
        self.solution, self.design = solution, solution.problem.design
        self.mean = solution.problem.mean

    @classmethod
    def unchecked(cls, design: Design, alpha: float) -> Self:
        """Fit from the design's `near`, and search only if that fails."""
        return cls(solve(design, design.near), alpha)

    @classmethod
    def of(cls, model: Model, design: Design, start: Self | None) -> Self:
        """Fit from the `start` if that is a similar fit, and else by a search."""
        if design.n <= (count := len(MeanFunction.of(design).names)):
            what = f"{plural(count, 'parameter')}, which need {count + 1}"
            raise RegdiagError(too_few_rows(model.table, design.n, what, model.missing_by_column))
        check_variation(design, model)
        try:
            solution = solve(design, start.estimates if start else {})
            if start and not start._resembles(solution):
                solution = solve(design, start.estimates, searches=True)
        except NoMinimumError as error:
            error = error if start else with_wild_row(error)
            raise error.within(model.table.origin.name) from None
        return cls(solution, model.options.alpha, model.errors)

    def _resembles(self, other: Solution) -> bool:
        """If not, the rows that the other lacks may have led this fit into the wrong valley."""
        fit, point = self.fit, other.point
        if self.solution.rivals or other.problem.mean.names != self.mean.names:
            return False
        errors, df = fit.sigma * fit.unit_errors, other.problem.design.n - fit.m
        is_near = (np.abs(point.theta - fit.coefficients) <= _NEAR * errors).all()
        return bool(is_near and point.rss / df >= (_SCATTER_KEPT * fit.sigma) ** 2)

    def on(self, design: Design, errors: ErrorOptions | None = None) -> Self:
        """Refit from these estimates."""
        solution = self.solution if design is self.design else solve(design, self.estimates)
        return type(self)(solution, self.alpha, errors or self.errors)

    @property
    def estimates(self) -> Mapping[str, float]:
        """θ, by the names of the coefficients."""
        return self.solution.named

    def predict(self, design: Design, rows: Ints) -> Floats:
        """f(x, θ)."""
        return self.fit.predict(select(design.values, rows), len(rows))

    def residuals_of(self, design: Design) -> Floats:
        """√w (y - f(x, θ))."""

        def at(rows: slice) -> Floats:
            height = self.fit.predict(select(design.values, rows), rows.stop - rows.start)
            return (design.y[rows] - height) * design.root_weights[rows]

        return filled(design.n, at)

    @property
    def explained_share(self) -> float:
        """1 - RSS / TSS, about the weighted mean."""
        return 1 - self.fit.rss / self.design.variation

    @cached_property
    def regression_test(self) -> anova.FTest:
        """What the curve explains beyond the mean, which has no exact test."""
        explained = self.design.variation - self.fit.rss
        return anova.FTest(self.fit.m - 1, explained, math.nan, math.nan)

    @cached_property
    def left_out_fitted(self) -> Floats:
        """Each row's height by a real refit without it. One that runs away gives its limit."""
        design, measures = self.design, self.measures
        found = design.y - measures["predicted"] / design.root_weights
        count = _MOST_REFITTED_ROWS * len(self.solution.parts) // design.n
        if self.fit.exact or not count:
            return found
        chosen = mask_of(largest(measures.parts("cook"), count).positions, design.n)
        chosen &= np.isfinite(found)
        for _, rows, problem, point in self.solution.parts:
            if len(own := np.flatnonzero(chosen[rows])):
                start = np.tile(point.theta, (len(own), 1))
                theta = problem.descend(start, _STEPS, _TOLERANCE, without=own).theta
                with np.errstate(all="ignore"):
                    heights = problem.mean(theta, select(problem.design.values, own))[0]
                found[np.arange(design.n)[rows][own]] = heights.diagonal()
        return found

    @cached_property
    def summary(self) -> CurveSummary:
        """PRESS, MEP and the predicted R² come from `left_out_fitted`."""
        fit, design, share = self.fit, self.design, self.explained_share
        n, m, errors = fit.n, fit.m, (design.y - self.left_out_fitted) * design.root_weights
        press = float(errors @ errors)
        return CurveSummary(
            n=n,
            m=m,
            df_resid=fit.df,
            r=math.sqrt(share) if share >= 0 else math.nan,
            r_squared=share,
            r_squared_centred=share,
            adj_r_squared=1 - (1 - share) * (n - 1) / fit.df,
            r_squared_pred=1 - press / design.variation,
            press=press,
            **selection_criteria(fit.rss, press, n, m),
            sigma=fit.sigma,
            t_critical=self.tests.t_critical,
            rss=fit.rss,
        )

    @cached_property
    def unit_covariance(self) -> Floats:
        """(J'WJ)⁻¹."""
        return self.fit.sensitivity @ self.fit.sensitivity.T

    @cached_property
    def profiles(self) -> Profiles:
        """The profile interval of each parameter. It rests on the RSS, whatever --se says."""
        fit = self.fit
        if fit.exact:
            return Profiles(*np.full((2, fit.m), np.nan))
        variance, t = fit.sigma**2, self.classical.tests.t_critical
        return profiles(self.solution, variance * self.unit_covariance, variance, t)

    @cached_property
    def sharing(self) -> list[Sharing]:
        """The tests of --compare: of each parameter, and last of all together."""
        return sharing_tests(self.solution, self.fit.rss) if self.mean.levels else []

    @cached_property
    def lack_of_fit(self) -> tuple[anova.FTest, anova.FTest] | None:
        """The F test against pure error, and that error; None without replicates to spare."""
        return Replicates.of(self.design).lack_of_fit(self.design, self.fit)

    @cached_property
    def derived(self) -> CoefficientTests:
        """The law's further doses at each level, with delta-method intervals of the logarithm."""
        mean, theta = self.mean, self.solution.point.theta
        names, values, gradients = [], [], []
        for name, (_, equation) in mean.curve.law.derived.items():
            function = differentiated(tree_of(equation), mean.curve.free)
            for code in dict.fromkeys(code for _, code in mean.columns):
                given = {key: np.array(v) for key, v in mean.at_level(theta, code).items()}
                with np.errstate(all="ignore"):
                    value, slopes = function(given)
                names.append(name if code is None else f"{name}[{mean.levels[code]}]")
                values.append(value)
                gradients.append([slopes.get(p, 0) * (c in (None, code)) for p, c in mean.columns])
        directions = np.reshape(gradients, (-1, len(theta))) @ self.fit.sensitivity
        errors = self.scale * np.linalg.norm(directions, axis=1)
        if self.sandwich and self.scale:
            errors = self.sandwich.spread(directions)
        tests = t_tests(names, np.array(values, float), errors, self._test_df, self.alpha, self.se)
        with np.errstate(all="ignore"):
            factor = np.exp(tests.ci_high / tests.estimate - 1)
        return replace(tests, ci_low=tests.estimate / factor, ci_high=tests.estimate * factor)
