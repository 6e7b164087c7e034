"""The laws of a response that is an outcome or a count, and their links to the linear predictor."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from regdiag.system.arrays import Floats

Function = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Link:
    name: str
    of_mean: Function
    inverse: Function
    # The derivative of the inverse.
    slope: Function
    # Beyond these, a mean could not be told from the end of its range.
    limits: tuple[float, float]
    # What the exponential of a coefficient is, if anything.
    ratio: str = ""

    def mean(self, eta: Floats) -> Floats:
        return self.inverse(eta.clip(*self.limits))


def _bell(eta: Floats) -> Floats:
    return np.asarray(np.exp(-(eta**2) / 2) / math.sqrt(2 * math.pi))


LINKS = (
    Link(
        "logit",
        special.logit,
        special.expit,
        lambda e: 0.25 / np.cosh(e / 2) ** 2,
        (-30, 30),
        "odds",
    ),
    Link("probit", special.ndtri, special.ndtr, _bell, (-7.5, 7.5)),
    Link(
        "cloglog",
        lambda m: np.log(-np.log1p(-m)),
        lambda e: -np.expm1(-np.exp(e)),
        lambda e: np.exp(e - np.exp(e)),
        (-30, 3.4),
    ),
    Link("log", np.log, np.exp, np.exp, (-300, 300), "rate"),
)


@dataclass(frozen=True)
class Law:
    name: str
    variance: Function
    # Of a value and its mean, for one trial.
    deviance: Callable[[Floats, Floats], Floats]
    # Of a count, its trials, and the mean for one trial.
    log_chance: Callable[[Floats, Floats, Floats], Floats]
    # The largest mean.
    top: float


def _binomial_chance(count: Floats, trials: Floats, mean: Floats) -> Floats:
    ways = (
        special.gammaln(trials + 1)
        - special.gammaln(count + 1)
        - special.gammaln(trials - count + 1)
    )
    return np.asarray(ways + special.xlogy(count, mean) + special.xlog1py(trials - count, -mean))


def _poisson_chance(count: Floats, _: Floats, mean: Floats) -> Floats:
    return np.asarray(special.xlogy(count, mean) - mean - special.gammaln(count + 1))


def _binomial_deviance(y: Floats, mean: Floats) -> Floats:
    return np.asarray(2 * (special.rel_entr(y, mean) + special.rel_entr(1 - y, 1 - mean)))


BINOMIAL, POISSON = LAWS = (
    Law("binomial", lambda mean: mean * (1 - mean), _binomial_deviance, _binomial_chance, 1.0),
    Law(
        "poisson",
        np.positive,
        lambda y, mean: 2 * special.kl_div(y, mean),
        _poisson_chance,
        math.inf,
    ),
)


@dataclass(frozen=True)
class Family:
    law: Law
    link: Link
    # Whether the scatter is the law's times a dispersion that is estimated.
    is_quasi: bool

    @staticmethod
    def named(name: str, link: str | None) -> "Family":
        law = next(law for law in LAWS if name.endswith(law.name))
        link = link or ("logit" if law is BINOMIAL else "log")
        return Family(law, next(each for each in LINKS if each.name == link), name != law.name)

    @property
    def name(self) -> str:
        return "quasi" * self.is_quasi + self.law.name

    @property
    def ratio(self) -> str:
        """'odds', 'risk', 'rate', or nothing."""
        return "risk" if self.law is BINOMIAL and self.link.name == "log" else self.link.ratio
