"""The options that say which model to fit, on which rows."""

import math
from collections.abc import Iterable, Mapping
from typing import ClassVar

from regdiag.core.options import declaration
from regdiag.core.options.declaration import Names, Option, Options, Parsed, names, number, one_name
from regdiag.core.options.laws import LAWS
from regdiag.core.options.values import RowRanges, parameter_values, row_ranges
from regdiag.core.wording import either
from regdiag.errors import OptionError

MAX_DEGREE = 30  # far beyond any useful polynomial, so more is a slip
BOX_COX, YEO_JOHNSON = POWER_FAMILIES = ("boxcox", "yeo-johnson")
GLM_FAMILIES = ("binomial", "poisson", "quasibinomial", "quasipoisson")
# They go only with one of those.
GLM_OPTIONS = ("link", "trials", "offset")
# These make a model nonlinear, and the others go only with one of them.
CURVE_OPTIONS = ("curve", "equation", "start", "fix", "compare")
# They shape the terms of a linear model, which a curve does not have.
_OF_TERMS = ("categorical", "reference", "degree", "no_intercept")
ONE_RESPONSE = "Keep one: only 'regdiag influence' takes several."


def _column_names(value: object, option: str) -> tuple[str, ...]:
    return tuple(
        one_name(v, option) for v in (value if isinstance(value, list | tuple) else [value])
    )


class ModelOptions(Options):
    """The response, terms, weights, family and rows of a model."""

    section = "Model"
    # Where it is searched for, --family says where.
    finds_power: ClassVar[bool] = False

    response: Names = names(
        "COL",
        "The response. Default: the last numeric column.",
        parse=_column_names,
        commas=True,
        flags=("-y", "--response"),
    )
    predictors: Names = names(
        "COL",
        "A predictor, or a comma list; repeatable. Text becomes a factor. "
        "Default: the other numeric columns, but no row counter.",
        commas=True,
        flags=("-x", "--predictor"),
    )
    formula: Option[str | None] = Parsed(
        "TEXT", "Instead of -y and -x: 'y ~ a + b + a:b + I(a**2) + C(g) + log(c)'."
    )
    categorical: Names = names("COL", "Treat this predictor as a factor; repeatable.", commas=True)
    reference: Names = names("COL=LEVEL", "Compare the other levels with this one; repeatable.")
    degree: Option[int] = declaration.whole(
        "N", "Powers 1 to N of each numeric predictor.", 1, MAX_DEGREE, default=1
    )
    no_intercept: Option[bool] = declaration.flag("Fit through the origin.")
    weights: Option[str | None] = Parsed(
        "EXPR", "Weights: a column, or arithmetic such as 1/x, 1/sd^2 or 1/fitted^2.", one_name
    )
    power: Option[float | None] = number(
        "G",
        "Model y^G; 0 means ln y.",
        "a finite number, such as 0.5, or 0 for ln y",
        math.isfinite,
    )
    family: Option[str | None] = declaration.choice(
        "NAME",
        "The kind of power: boxcox, or yeo-johnson for zeros and negatives. A command that has "
        "--link also takes binomial, poisson, quasibinomial or quasipoisson.",
        (*POWER_FAMILIES, *GLM_FAMILIES),
    )
    link: Option[str | None] = declaration.choice(
        "NAME",
        "logit (default), probit, cloglog or log. Counts take only log.",
        ("logit", "probit", "cloglog", "log"),
    )
    trials: Option[str | None] = Parsed(
        "COL", "The number of trials, of which the response counts the successes.", one_name
    )
    offset: Option[str | None] = Parsed(
        "EXPR", "A term whose coefficient is 1, such as log(exposure).", one_name
    )
    curve: Option[str | None] = declaration.choice(
        "NAME", f"Fit a nonlinear law in one predictor: {either(list(LAWS))}.", tuple(LAWS)
    )
    equation: Option[str | None] = Parsed(
        "TEXT",
        "Instead of -y and -x: 'y ~ a*exp(-k*x) + c'. A name that is no column is a parameter.",
        one_name,
    )
    start: Parsed[str | Iterable[str] | Mapping[str, float], tuple[str, ...]] = names(
        "VALUES",
        "Starting values, as in a=1,k=0.1. They are seldom needed.",
        parse=parameter_values,
        commas=True,
    )
    fix: Parsed[str | Iterable[str] | Mapping[str, float], tuple[str, ...]] = names(
        "VALUES", "Hold parameters, as in bottom=0.", parse=parameter_values, commas=True
    )
    compare: Option[str | None] = Parsed(
        "COL", "Fit a curve for each level, and test which parameters differ.", one_name
    )
    exclude: Parsed[str | int | Iterable[int | range], RowRanges] = names(
        "ROWS", "Leave rows out from the start: 8,11,12 or 1-4,21.", parse=row_ranges, commas=True
    )
    where: Option[str | None] = Parsed(
        "TEST", "Keep the rows for which this holds: 'conc > 0 and analyte == \"Cd\"'.", one_name
    )
    by: Names = names(
        "COL",
        "Run once for each value of this column, or for each combination of several.",
        parse=_column_names,
        commas=True,
    )
    id: Option[str | None] = Parsed(
        "COL", "Label the rows. Default: a leading column of unique text.", one_name
    )
    alpha: Option[float] = number(
        "A",
        "Level of tests and intervals. Default: 0.05.",
        "a level between 0 and 1, such as 0.05",
        lambda level: 0 < level < 1,
        default=0.05,
    )

    def validate(self) -> None:
        """Refuse a formula beside -y, -x or --degree, and what does not suit the family."""
        if self.formula is not None and (self.response or self.predictors):
            raise OptionError("--formula names the columns itself. Leave out -y and -x.")
        if self.formula is not None and self.degree != 1:
            raise OptionError("--degree does not go with --formula. Write powers as I(x**2).")
        self._validate_glm()
        self._validate_curve()
        if self.family in POWER_FAMILIES and self.power is None and not self.finds_power:
            raise OptionError(
                "--family says how to apply --power. Give a --power, or leave it out."
            )

    @property
    def is_glm(self) -> bool:
        """Whether --family names a generalised linear model, rather than a family of powers."""
        return self.family in GLM_FAMILIES

    @property
    def is_binomial(self) -> bool:
        """Whether the family is binomial or quasibinomial."""
        return self.is_glm and "binomial" in str(self.family)

    @property
    def is_nonlinear(self) -> bool:
        """Whether the model is nonlinear, by --curve or --equation."""
        return self.curve is not None or self.equation is not None

    @property
    def names_response(self) -> bool:
        """Whether the user has chosen the response."""
        return bool(self.response) or self.formula is not None or self.equation is not None

    @property
    def names_predictors(self) -> bool:
        """Whether the user has chosen the predictors."""
        return bool(self.predictors or self.formula or self.equation)

    def refuse_with_curve(self, *names: str) -> None:
        """Refuse whichever of these options is given, if the model is nonlinear."""
        declared, own = self.declared(), "--curve" if self.equation is None else "--equation"
        for name in names if self.is_nonlinear else ():
            if getattr(self, name) != declared[name].default:
                flag = declared[name].flags[0]
                raise OptionError(f"{flag} does not go with {own}. Leave one out.")

    def _validate_curve(self) -> None:
        for name in CURVE_OPTIONS[2:]:
            if getattr(self, name) not in (None, ()) and not self.is_nonlinear:
                raise OptionError(f"--{name} goes only with --curve or --equation.")
        if self.equation is not None:
            self.refuse_with_curve("curve", "formula", "response", "predictors")
        self.refuse_with_curve(*_OF_TERMS, *["family"] * self.is_glm)
        if self.is_nonlinear and len(self.response) > 1:
            raise OptionError("--curve takes one response.")

    def _validate_glm(self) -> None:
        for name in GLM_OPTIONS:
            if getattr(self, name) is not None and not self.is_glm:
                raise OptionError(f"--{name} goes only with --family {either(GLM_FAMILIES)}.")
        if self.is_glm and self.power is not None:
            raise OptionError(f"--power does not go with --family {self.family}, which has --link.")
        if self.is_glm and len(self.response) > 1:
            raise OptionError(f"--family {self.family} takes one response.")
        if self.is_glm and not self.is_binomial:
            if self.trials is not None:
                raise OptionError("--trials is for --family binomial. For a rate, use --offset.")
            if self.link not in (None, "log"):
                raise OptionError(f"--family {self.family} takes only --link log.")


def precision(help: str) -> declaration.Declared:
    """Declare the precision P of generalised principal component regression (GPCR)."""
    takes = "a number from 0 (least squares) to 1, such as 1e-5"
    return number("VALUE", help, takes, lambda value: 0 <= value <= 1)
