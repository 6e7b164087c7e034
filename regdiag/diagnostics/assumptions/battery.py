"""The list of tests, and running them on a fit."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats, Ints, stretches
from regdiag.diagnostics.assumptions import heteroscedasticity, normality, sequence, specification
from regdiag.diagnostics.assumptions.outcome import CannotRunError, Outcome, Residuals
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.least_squares import OlsDiagnosis
from regdiag.diagnostics.limits import TIE
from regdiag.model.distributions import chi_square_upper_quantile
from regdiag.model.ols.least_squares import Fit

NORMALITY, VARIANCE, INDEPENDENCE = "normality", "constant variance", "independence"
STABILITY, FORM = "stability", "functional form"
ASSUMPTIONS = (NORMALITY, VARIANCE, INDEPENDENCE, STABILITY, FORM)
# What `fit` calls a clear failure, and in how many stretches of a long table it looks for one.
CLEAR = 1e-3
_STRETCHES = 200
# How many times too often a test may fail by chance.
_TOLERATED = 1.5
SIMULATED_TESTS = ("breusch_pagan", "cook_weisberg", "breusch_godfrey")
# With more rows than this for each parameter, the chi-square law is close enough.
_ROWS_PER_PARAMETER = 30


@dataclass(frozen=True)
class Test:
    """A test of one assumption, with the words that say which variant of it is run."""

    key: str
    assumption: str
    variant: str
    run: Callable[[Residuals], Outcome]

    @property
    def depends_on_order(self) -> bool:
        """Whether another order of the rows would change its result."""
        return self.assumption in (INDEPENDENCE, STABILITY)


TESTS = (
    Test("shapiro_wilk", NORMALITY, "Shapiro-Wilk W of the residuals", normality.shapiro_wilk),
    Test(
        "jarque_bera",
        NORMALITY,
        "Jarque-Bera chi-square of skewness and kurtosis",
        normality.jarque_bera,
    ),
    Test(
        "breusch_pagan",
        VARIANCE,
        "Breusch-Pagan chi-square in Koenker's form, on the predictors",
        heteroscedasticity.breusch_pagan,
    ),
    Test(
        "cook_weisberg",
        VARIANCE,
        "Cook-Weisberg score test, on the fitted values",
        heteroscedasticity.cook_weisberg,
    ),
    Test(
        "durbin_watson",
        INDEPENDENCE,
        "Durbin-Watson d, one-sided against positive correlation",
        sequence.durbin_watson,
    ),
    Test(
        "breusch_godfrey",
        INDEPENDENCE,
        "Breusch-Godfrey chi-square at lag 1, of either sign",
        sequence.breusch_godfrey,
    ),
    Test("cusum", STABILITY, "CUSUM of recursive residuals", sequence.cusum),
    Test(
        "reset",
        FORM,
        "Ramsey's RESET F, adding the fitted values squared and cubed",
        specification.reset,
    ),
    Test(
        "lack_of_fit",
        FORM,
        "F of lack of fit, against the scatter of replicates",
        specification.lack_of_fit,
    ),
    Test("zero_mean", FORM, "t of an added intercept", specification.zero_mean),
)
_BY_KEY = {test.key: test for test in TESTS}


@dataclass(frozen=True)
class Result:
    """A test's outcome, and its status: "passed", "failed" or "not_run"."""

    test: Test
    outcome: Outcome
    status: str
    # Why it was not run.
    reason: str = ""

    @property
    def matters(self) -> bool:
        """Whether it failed, and by more than a negligible effect."""
        return self.status == "failed" and not self.outcome.negligible


class Battery:
    """Runs the tests of the assumptions on one fit."""

    def __init__(self, diagnosis: Diagnosis, order: Ints | None = None) -> None:
        """`order` holds the rows' positions, where the file's order is not the one to test."""
        self.diagnosis, self.order = diagnosis, order
        measures = diagnosis.measures
        self.residuals = Residuals(diagnosis.fit, measures["weighted_residual"], measures)

    @cached_property
    def ordered(self) -> Residuals:
        """The residuals in the order that independence and stability are tested in."""
        if self.order is None:
            return self.residuals
        fit = Fit(self.diagnosis.design.restrict(self.order))
        return Residuals(fit, storage.take(self.residuals.weighted, self.order))

    @cached_property
    def cusum(self) -> Floats:
        """The CUSUM path of the recursive residuals, in the tested order."""
        return sequence.cusum_path(self.ordered)

    @cached_property
    def sorted_by_response(self) -> bool:
        """Whether the response only rises or only falls, which itself correlates the residuals."""
        y = self.ordered.fit.design.observed
        return bool((y[1:] >= y[:-1]).all() or (y[1:] <= y[:-1]).all())

    @cached_property
    def results(self) -> list[Result]:
        """The result of every test, at the level alpha."""
        return [self.run(test.key) for test in TESTS]

    @property
    def ran(self) -> list[Result]:
        """The results of the tests that could be run."""
        return [result for result in self.results if result.status != "not_run"]

    def could_be_chance(self, result: Result) -> bool:
        """Whether a failure is no longer significant after Bonferroni's correction."""
        return result.outcome.p > self.diagnosis.alpha / len(self.ran)

    def run(self, key: str, level: float | None = None) -> Result:
        """Run one test, at this level or else at alpha, or say why it cannot be run."""
        test, fit, level = _BY_KEY[key], self.diagnosis.fit, level or self.diagnosis.alpha
        try:
            if fit.exact:
                raise CannotRunError("The fit is exact, so there are no residuals to test.")
            if fit.df < 2:
                raise CannotRunError("There is only one row more than there are parameters.")
            outcome = _vetted(
                test, self.ordered if test.depends_on_order else self.residuals, level
            )
        except CannotRunError as reason:
            return Result(test, Outcome(), "not_run", str(reason))
        return Result(test, outcome, "failed" if outcome.p < level else "passed")

    def clear_failures(self, has_outliers: bool) -> Iterator[Result]:
        """The cheap tests that fail clearly. Normality is left out if outliers may be the cause."""
        return (r for r in self._quick_results(has_outliers) if r.matters)

    def _quick_results(self, has_outliers: bool) -> Iterator[Result]:
        fit = self.diagnosis.fit
        if fit.exact or fit.df < 2:
            return
        yield self.run("reset", CLEAR)
        uneven = self.run("cook_weisberg", CLEAR)
        if uneven.matters:
            # Koenker's correction, without which heavy tails pass for uneven scatter.
            ratio = max(float(np.var(self.residuals.scaled**2)) / 2, 1.0)
            if uneven.outcome.statistic / ratio > chi_square_upper_quantile(CLEAR, 1):
                yield uneven
        rho = sequence.autocorrelation(self.residuals)
        if rho > max(sequence.NEGLIGIBLE_CORRELATION, 2 / fit.n**0.5) and (
            not self.sorted_by_response
        ):
            yield self.run("breusch_godfrey", CLEAR)
        if not has_outliers:
            # Its chi-square law is far too thin in the tail.
            yield self.run("jarque_bera", CLEAR**2)


def _vetted(test: Test, residuals: Residuals, level: float) -> Outcome:
    """The test's outcome. A failure that the design itself brings about is none."""
    outcome = test.run(residuals)
    if outcome.p < level:
        chance = simulated_p(test.key, outcome.statistic, residuals)
        if chance > _TOLERATED * level:
            raise CannotRunError(
                "Its chi-square law fails with so few rows for each parameter: sound errors "
                f"give a statistic as large as this {outcome.statistic:.3g} in {chance:.0%} "
                "of samples."
            )
    return outcome


def simulated_p(key: str, statistic: float, residuals: Residuals) -> float:
    """The Monte Carlo p-value with these very predictors; NaN where chi-square can be trusted.

    Three tests lean on a chi-square law that needs many rows for each parameter. Duplicates in a
    saturated design, for one, have residuals +e and -e, which they take for a fault every time.
    """
    fit, n = residuals.fit, residuals.fit.n
    if key not in SIMULATED_TESTS or n > _ROWS_PER_PARAMETER * fit.m:
        return math.nan
    errors = fit.residualize(np.random.default_rng(0).normal(size=(n, 2000 if n <= 1000 else 200)))
    errors /= np.sqrt(np.mean(errors**2, axis=0))
    if key == "breusch_pagan":
        plain = Fit(replace(fit.design.with_intercept(), weights=None))
        null = np.sum(plain.q_transposed_times(errors**2)[1:] ** 2, axis=0) / np.var(
            errors**2, axis=0
        )
    elif key == "cook_weisberg":
        null = (residuals.fitted @ errors**2) ** 2 / (2 * n)
    else:
        lagged = fit.residualize(np.vstack([np.zeros_like(errors[:1]), errors[:-1]]))
        null = np.sum(errors * lagged, axis=0) ** 2 / np.sum(lagged**2, axis=0)
    return float(np.mean(null >= statistic * (1 - TIE)))


def quick_battery(diagnosis: Diagnosis) -> Battery:
    """The tests on the fit or, for a long table, on stretches of neighbouring rows.

    A fault large enough to matter shows in such a sample.
    """
    fit = diagnosis.fit
    length = max(sizes.QUICK_TESTS // 2, 20 * fit.m) // _STRETCHES
    if fit.n <= 2 * _STRETCHES * length:
        return Battery(diagnosis)
    design = fit.design.restrict(stretches(fit.n, _STRETCHES, length))
    return Battery(OlsDiagnosis(Fit(design), diagnosis.alpha))
