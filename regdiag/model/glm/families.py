"""The exponential families of a generalised linear model, and their link functions.

Notation follows McCullagh and Nelder (1989): μ is the mean, and η = g(μ) the linear predictor.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from regdiag.core.arrays import Floats
from regdiag.model.kinds import ModelKind

Function = Callable[[Floats], Floats]

# The observed information is 0 for a success under the log link, and a weight must be positive.
_LEAST_INFORMATION_SHARE = 1e-6


@dataclass(frozen=True)
class Link:
    """A link function g, with what keeps its digits where μ is next to 0 or 1."""

    name: str
    function: Function
    inverse: Function
    # ln(dμ/dη), and the derivative of that.
    log_derivative: Function
    curvature: Function
    # ln μ and ln(1 - μ), from η.
    log_tails: Callable[[Floats], tuple[Floats, Floats]]
    # Beyond these values of η, a mean could not be told from the end of its range.
    limits: tuple[float, float]

    def mean(self, eta: Floats) -> Floats:
        """μ, kept just inside its range."""
        return self.inverse(eta.clip(*self.limits))

    def derivative(self, eta: Floats) -> Floats:
        """dμ/dη."""
        return np.exp(self.log_derivative(eta))


def _cumulative_hazard(eta: Floats) -> Floats:
    """exp(η) of the cloglog link, held where η would be lost in its rounding."""
    return np.asarray(np.exp(eta.clip(-700, 30)))


def _log_tails_of_log(eta: Floats) -> tuple[Floats, Floats]:
    with np.errstate(divide="ignore"):
        return eta, np.log(-np.expm1(np.minimum(eta, 0.0)))


LOGIT = Link(
    "logit",
    special.logit,
    special.expit,
    lambda eta: -np.abs(eta) - 2 * np.log1p(np.exp(-np.abs(eta))),
    lambda eta: -np.tanh(eta / 2),
    lambda eta: (special.log_expit(eta), special.log_expit(-eta)),
    (-30, 30),
)
PROBIT = Link(
    "probit",
    special.ndtri,
    special.ndtr,
    lambda eta: -(eta**2 + math.log(2 * math.pi)) / 2,
    np.negative,
    lambda eta: (special.log_ndtr(eta), special.log_ndtr(-eta)),
    (-7.5, 7.5),
)
CLOGLOG = Link(
    "cloglog",
    lambda mean: np.log(-np.log1p(-mean)),
    lambda eta: -np.expm1(-np.exp(eta)),
    lambda eta: eta.clip(-700, 30) - _cumulative_hazard(eta),
    lambda eta: 1 - _cumulative_hazard(eta),
    lambda eta: (np.log(-np.expm1(-_cumulative_hazard(eta))), -_cumulative_hazard(eta)),
    (-30, 3.4),
)
LOG = Link("log", np.log, np.exp, np.positive, np.ones_like, _log_tails_of_log, (-300, 300))
LINKS = {link.name: link for link in (LOGIT, PROBIT, CLOGLOG, LOG)}


@dataclass(frozen=True)
class Distribution:
    """The distribution of a count. A binomial response is the share of successes."""

    # As it stands in a sentence.
    name: str
    variance: Function
    # Of one trial: from a response, η and the link.
    unit_deviance: Callable[[Floats, Floats, Link], Floats]
    # From a count, its trials, and the mean for one trial.
    logpmf: Callable[[Floats, Floats, Floats], Floats]
    cdf: Callable[[Floats, Floats, Floats], Floats]
    mean_upper_bound: float
    canonical_link: Link


def _binomial_logpmf(count: Floats, trials: Floats, mean: Floats) -> Floats:
    ways = special.gammaln(trials + 1) - special.gammaln(count + 1)
    ways = ways - special.gammaln(trials - count + 1)
    return np.asarray(ways + special.xlogy(count, mean) + special.xlog1py(trials - count, -mean))


def _binomial_deviance(y: Floats, eta: Floats, link: Link) -> Floats:
    success, failure = link.log_tails(eta)
    fitted = y * success + (1 - y) * np.where(y < 1, failure, 0.0)
    return np.asarray(-2 * (special.entr(y) + special.entr(1 - y) + fitted))


def _poisson_deviance(y: Floats, eta: Floats, link: Link) -> Floats:
    beyond = y * np.maximum(link.limits[0] - eta, 0.0)
    return np.asarray(2 * (special.kl_div(y, link.mean(eta)) + beyond))


BINOMIAL = Distribution(
    "binomial",
    lambda mean: mean * (1 - mean),
    _binomial_deviance,
    _binomial_logpmf,
    lambda count, trials, mean: np.asarray(special.bdtr(count, trials.astype(int), mean), float),
    1.0,
    LOGIT,
)
POISSON = Distribution(
    "Poisson",
    np.positive,
    _poisson_deviance,
    lambda count, _, mean: special.xlogy(count, mean) - mean - special.gammaln(count + 1),
    lambda count, _, mean: special.pdtr(count, mean),
    math.inf,
    LOG,
)
# Each --family, with whether its dispersion is estimated.
_FAMILIES = {
    "binomial": (BINOMIAL, False),
    "poisson": (POISSON, False),
    "quasibinomial": (BINOMIAL, True),
    "quasipoisson": (POISSON, True),
}
_RATIOS = {(BINOMIAL, LOGIT): "odds", (BINOMIAL, LOG): "risk", (POISSON, LOG): "rate"}


@dataclass(frozen=True)
class Family(ModelKind):
    """A distribution with a link. A quasi family multiplies its variance by a dispersion."""

    distribution: Distribution
    link: Link
    is_quasi: bool

    is_linear = has_normal_errors = False

    @staticmethod
    def named(name: str, link: str | None) -> "Family":
        """The family of --family and --link. The default link is the canonical one."""
        distribution, is_quasi = _FAMILIES[name]
        return Family(distribution, LINKS[link] if link else distribution.canonical_link, is_quasi)

    @property
    def mean_range(self) -> tuple[float, float]:
        """The bounds of the mean: from 0, and up to 1 for a probability."""
        return 0.0, self.distribution.mean_upper_bound

    def linear_scale(self, means: Floats) -> Floats:
        """η = g(μ)."""
        return self.link.function(means)

    def _name(self, is_quasi: bool) -> str:
        return next(n for n, each in _FAMILIES.items() if each == (self.distribution, is_quasi))

    @property
    def name(self) -> str:
        """The name of the family, as --family takes it."""
        return self._name(self.is_quasi)

    @property
    def quasi_name(self) -> str:
        """The --family of the same distribution with an estimated dispersion."""
        return self._name(True)

    @property
    def is_binomial(self) -> bool:
        """Whether the mean is a probability."""
        return self.distribution is BINOMIAL

    @property
    def is_constrained(self) -> bool:
        """Whether some η give no possible mean, as η > 0 gives no probability under a log."""
        return self.is_binomial and self.link is LOG

    @property
    def is_canonical(self) -> bool:
        """Whether the observed information equals the expected one."""
        return self.link is self.distribution.canonical_link

    @property
    def ratio(self) -> str:
        """What the exponential of a coefficient is a ratio of: 'odds', 'risk', 'rate', or ''."""
        return _RATIOS.get((self.distribution, self.link), "")

    def unit_deviance(self, y: Floats, eta: Floats) -> Floats:
        """Twice the log-likelihood that one trial loses against a saturated model."""
        return self.distribution.unit_deviance(y, eta, self.link)

    def score(self, y: Floats, eta: Floats, observed: bool = False) -> tuple[Floats, Floats]:
        """The derivative of one trial's log-likelihood in η, and its information.

        That is Fisher's expected information, unless the `observed` one is asked for.
        """
        inside = eta.clip(*self.link.limits)
        if self.is_canonical:
            return y - self.link.inverse(inside), self.link.derivative(inside)
        up, down = self._hazards(eta)
        expected, score = np.multiply(*self._hazards(inside)), y * up - (1 - y) * down
        if not observed:
            return score, expected
        bend = self.link.curvature(eta)
        found = y * up * (up - bend) + (1 - y) * down * (down + bend)
        return score, np.maximum(found, _LEAST_INFORMATION_SHARE * np.minimum(expected, 1.0))

    def _hazards(self, eta: Floats) -> tuple[Floats, Floats]:
        """dμ/dη over μ, and over 1 - μ."""
        slope, (success, failure) = self.link.log_derivative(eta), self.link.log_tails(eta)
        return np.exp(slope - success), np.exp(slope - failure)
