"""The options that belong to one command, checked as far as that is possible without the data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from regdiag.errors import OptionError
from regdiag.language.wording import quoted
from regdiag.options.modelling import (
    FAMILIES,
    MAX_DEGREE,
    RowRanges,
    check_choice,
    check_whole,
    either,
    parse_rows,
)

CLASSICAL = "classical"
STANDARD_ERRORS = (CLASSICAL, "hc0", "hc1", "hc2", "hc3")
REFIT_CHOICES = ("outliers", "confirmed", "robust", "none")
GPCR_CRITERIA = ("mep", "significant")
SELECT_CRITERIA = ("mep", "aic", "bic", "cp", "adj-r2")
SELECT_METHODS = ("subsets", "forward", "backward", "stepwise", "degree")
DEFAULT_F = 4.0
DEFAULT_MAX_ROWS = 200
MAX_GROUP_SIZE = 100
DEFAULT_PRECISION = 1e-5
DEFAULT_MAX_DEGREE = 10


@dataclass(frozen=True)
class FitOptions:
    """What step 4 leaves out, and the kind of standard error in both fits."""

    without: str | RowRanges = "outliers"
    drop: tuple[str, ...] = ()
    se: str = CLASSICAL

    @staticmethod
    def parse(without: str | None, drop: tuple[str, ...], se: str | None) -> "FitOptions":
        se = CLASSICAL if se is None else se.lower()
        check_choice("--se", se, STANDARD_ERRORS)
        if without is None or without in REFIT_CHOICES:
            return FitOptions(without or "outliers", drop, se)
        choices = f"{', '.join(REFIT_CHOICES)} or "
        return FitOptions(parse_rows(without, "--refit-without", choices), drop, se)


@dataclass(frozen=True)
class GpcrOptions:
    precision: float | None = None
    optimize: bool = False
    criterion: str | None = None
    components: int | None = None

    def __post_init__(self) -> None:
        check_choice("--criterion", self.criterion, GPCR_CRITERIA)
        if (self.precision is not None) + self.searches + (self.components is not None) > 1:
            raise OptionError(
                "--P, --components and --optimize-P (with its --criterion) each set the weights. "
                "Use one."
            )
        if self.precision is not None and not 0 <= self.precision <= 1:
            raise OptionError("--P takes a number from 0 (least squares) to 1, such as 1e-5.")
        check_whole("--components", self.components, 1)

    @property
    def searches(self) -> bool:
        return self.optimize or self.criterion is not None


@dataclass(frozen=True)
class RidgeOptions:
    k: float | None = None
    optimize: bool = False

    def __post_init__(self) -> None:
        if self.k is not None and self.optimize:
            raise OptionError("--k and --optimize-k contradict each other. Use one.")
        if self.k is not None and not 0 <= self.k < math.inf:
            raise OptionError("--k takes 0 (least squares) or a positive number, such as 0.01.")


@dataclass(frozen=True)
class TransformOptions:
    family: str | None = None

    def __post_init__(self) -> None:
        check_choice("--family", self.family, FAMILIES)


@dataclass(frozen=True)
class SelectOptions:
    method: str = "subsets"
    # None: MEP, or F for the methods that take steps.
    criterion: str | None = None
    max_degree: int | None = None
    f_in: float | None = None
    f_out: float | None = None
    keep: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_choice("--method", self.method, SELECT_METHODS)
        check_choice("--criterion", self.criterion, SELECT_CRITERIA)
        for option, value, methods in (
            ("--max-degree", self.max_degree, ["degree"]),
            ("--f-in", self.f_in, ["forward", "stepwise"]),
            ("--f-out", self.f_out, ["backward", "stepwise"]),
            ("--keep", self.keep or None, SELECT_METHODS[:-1]),
        ):
            if value is not None and self.method not in methods:
                raise OptionError(f"{option} goes only with --method {either(methods)}.")
        for option, limit in (("--f-in", self.f_in), ("--f-out", self.f_out)):
            if limit is not None and self.criterion is not None:
                raise OptionError(f"{option} and --criterion each decide the steps. Use one.")
            if limit is not None and not 0 <= limit < math.inf:
                raise OptionError(f"{option} takes a value of F from 0, such as 4.")
        if self.f_to_leave > self.f_to_enter:
            raise OptionError("--f-out must not exceed --f-in, or a term would leave as it enters.")
        check_whole("--max-degree", self.max_degree, 1, MAX_DEGREE)

    @property
    def f_to_enter(self) -> float:
        return max(DEFAULT_F, self.f_out or 0.0) if self.f_in is None else self.f_in

    @property
    def f_to_leave(self) -> float:
        return min(DEFAULT_F, self.f_to_enter) if self.f_out is None else self.f_out


@dataclass(frozen=True)
class RobustOptions:
    method: str = "lts"
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("--method", self.method, ("lts", "lms"))
        check_whole("--seed", self.seed, 0)


@dataclass(frozen=True)
class GroupsOptions:
    size: int = 2

    def __post_init__(self) -> None:
        check_whole("--size", self.size, 1, MAX_GROUP_SIZE)


@dataclass(frozen=True)
class FragilityOptions:
    terms: tuple[str, ...] = ()
    max_rows: int | None = None

    def __post_init__(self) -> None:
        check_whole("--max-rows", self.max_rows, 1)


@dataclass(frozen=True)
class PredictOptions:
    # Each point as typed, or from Python as a mapping of names to values.
    at: tuple[str | Mapping[str, object], ...] = ()
    has_new: bool = False
    # The readings of each sample.
    inverse: tuple[tuple[float, ...], ...] = ()
    precision: float | None = None
    tolerance: float | None = None

    def __post_init__(self) -> None:
        GpcrOptions(self.precision)
        if self.tolerance is not None and not 0 < self.tolerance < 1:
            raise OptionError("--tolerance takes a share between 0 and 1, such as 0.95.")
        if not (self.at or self.has_new or self.inverse):
            raise OptionError("predict needs --at 'a=1,b=2', --new FILE, or --inverse Y.")
        if self.at and self.has_new:
            raise OptionError("--at and --new each give the points. Use one.")
        others = {"--new": self.has_new or None, "--P": self.precision}
        for option, value in (others | {"--tolerance": self.tolerance}).items():
            if self.inverse and value is not None:
                raise OptionError(f"{option} does not go with --inverse. Leave one out.")
        if self.inverse and len(self.at) > 1:
            raise OptionError("With --inverse, give --at once: it fixes the other predictors.")


def parse_readings(text: str) -> tuple[float, ...]:
    """Read a list such as '0.512,0.508'."""
    readings = tuple(map(plain_number, text.split(",")))
    if any(map(math.isnan, readings)):
        raise OptionError(
            f"--inverse cannot use {quoted(text)}. Give a reading such as 0.51, or the replicates "
            "of one sample as 0.51,0.49."
        )
    return readings


def plain_number(text: str) -> float:
    """NaN for anything but a finite number."""
    try:
        return float(text) if math.isfinite(float(text)) else math.nan
    except ValueError:
        return math.nan
