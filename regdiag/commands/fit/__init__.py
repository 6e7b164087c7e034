from collections.abc import Iterable

from regdiag.commands.base import Command, Inputs, Output
from regdiag.errors import OptionError
from regdiag.options.declaration import Names, Parsed, names
from regdiag.options.rows import RowRanges, row_ranges
from regdiag.options.standard_errors import ErrorOptions

_RULES = ("outliers", "confirmed", "robust", "none")


def _rows_or_rule(value: object, option: str) -> str | RowRanges:
    if isinstance(value, str) and value in _RULES:
        return value
    return row_ranges(value, option, f"{', '.join(_RULES)} or ") or "none"


class FitCommand(ErrorOptions, Command):
    """Fit a linear model, test its terms, say what is wrong with it and why, and offer a remedy.

    regdiag fit data.csv
    regdiag fit data.xlsx -y yield -x temp,time --plots
    regdiag fit data.csv --formula 'log(y) ~ dose * C(batch)'
    regdiag fit data.csv --refit-without 8,11,12 --refit-drop intercept
    regdiag fit data.csv -o results.xlsx
    """

    name, summary = "fit", "Fit, test, find the rows that distort the fit, and refit."
    takes_laws = True
    tables = (
        *("coefficients", "summary", "anova", "survey", "verdict", "masking"),
        *("removed", "refit_coefficients", "refit_summary", "refit_verdict", "changes"),
        "causes",
    )
    on_request = ("observations", "dfbetas")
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

    def validate(self) -> None:
        if self.has_law and self.refit_without == "robust":
            raise OptionError(f"--refit-without robust does not go with --family {self.family}.")

    @property
    def asks_for_refit(self) -> bool:
        return self.refit_without != "outliers" or bool(self.refit_drop)

    def run(self, inputs: Inputs) -> Output:
        from .output import fit_output

        return fit_output(self.load(inputs), self, inputs.all_wanted)
