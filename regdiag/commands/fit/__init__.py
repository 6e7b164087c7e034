from collections.abc import Iterable, Mapping

from regdiag.commands.base import Command
from regdiag.core.options.declaration import Names, Parsed, as_texts, names
from regdiag.core.options.standard_errors import CLASSICAL, ErrorOptions
from regdiag.core.options.values import RowRanges, row_ranges
from regdiag.core.wording import plain_number, quoted
from regdiag.errors import OptionError

_RULES = ("outliers", "confirmed", "robust", "none")


def _rows_or_rule(value: object, option: str) -> str | RowRanges:
    if isinstance(value, str) and value in _RULES:
        return value
    return row_ranges(value, option, f"{', '.join(_RULES)} or ") or "none"


def _stated_errors(value: object, option: str) -> tuple[str, ...]:
    texts = as_texts(
        [f"{k}={v}" for k, v in value.items()] if isinstance(value, Mapping) else value
    )
    for text in texts:
        name, _, sd = text.rpartition("=")
        if not (name and plain_number(sd) >= 0):
            raise OptionError(
                f"{option} cannot use {quoted(text)}. Give a predictor and the standard deviation "
                "of its error, as in temp=0.5."
            )
    if len({text.rpartition("=")[0] for text in texts}) < len(texts):
        raise OptionError(f"{option} names a predictor twice. Keep one.")
    return texts


class FitCommand(ErrorOptions, Command):
    """Fit a model, test its terms, say what is wrong with it and why, and offer a remedy.

    regdiag fit data.csv
    regdiag fit data.xlsx -y yield -x temp,time --plots
    regdiag fit data.csv --formula 'log(y) ~ dose * C(batch)'
    regdiag fit data.csv -y signal -x dose --curve 4pl
    regdiag fit data.csv --refit-without 8,11,12 --refit-drop intercept
    regdiag fit data.csv -o results.xlsx
    """

    name, summary = "fit", "Fit, test, find the rows that distort the fit, and refit."
    takes_glm = takes_curves = True
    tables = (
        *("coefficients", "summary", "anova", "survey", "verdict", "masking"),
        *("removed", "refit_coefficients", "refit_summary", "refit_verdict", "changes"),
        "causes",
    )
    on_request = ("observations", "dfbetas", "measurement_error", "comparison", "derived")
    section = "Refit"
    finding = "there is a confirmed or masked outlier"

    refit_without: Parsed[str | int | Iterable[int], str | RowRanges] = Parsed(
        "WHAT",
        "outliers (default), confirmed, robust, none, or rows such as 8,11,12.",
        _rows_or_rule,
        default="outliers",
        none="none",
    )
    refit_drop: Names = names(
        "TERMS",
        "Terms to drop as well (intercept is one), or insignificant for backward elimination.",
    )

    x_error: Parsed[str | Iterable[str] | Mapping[str, float], tuple[str, ...]] = names(
        "COL=SD",
        "Correct the slopes for an error of this standard deviation in a predictor; repeatable.",
        parse=_stated_errors,
        section="Model",
    )

    @property
    def stated_errors(self) -> dict[str, float]:
        """The standard deviation of each predictor's error, from --x-error."""
        return {name: float(sd) for name, _, sd in (text.rpartition("=") for text in self.x_error)}

    def validate(self) -> None:
        """Refuse --x-error and a robust refit where least squares does not apply."""
        self.refuse_with_curve("x_error", "refit_drop")
        if self.is_nonlinear and self.refit_without == "robust":
            raise OptionError("--refit-without robust does not go with --curve or --equation.")
        if self.x_error and (self.is_glm or self.kind != CLASSICAL):
            other = f"--family {self.family}" if self.is_glm else "--se or --cluster"
            raise OptionError(f"--x-error does not go with {other}. Leave one out.")
        if self.is_glm and self.refit_without == "robust":
            raise OptionError(f"--refit-without robust does not go with --family {self.family}.")

    @property
    def asks_for_refit(self) -> bool:
        """Whether the refit is other than the default, without the outliers."""
        return self.refit_without != "outliers" or bool(self.refit_drop)
