from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from regdiag.commands.base import Command, only_two_columns
from regdiag.commands.inputs import Data
from regdiag.core.options import declaration
from regdiag.core.options.declaration import (
    Option,
    Parsed,
    flag,
    names,
    number,
    one_name,
    one_of,
    positive,
)
from regdiag.core.options.modelling import ModelOptions
from regdiag.core.options.reading import ReadOptions
from regdiag.core.options.request import Parts
from regdiag.core.options.values import Readings, samples
from regdiag.errors import OptionError

if TYPE_CHECKING:
    from regdiag.reading.data_table import DataTable

AUTO = "auto"
_WEIGHTS = ("none", "1/x", "1/x^2", "1/y", "1/y^2", "replicates", AUTO)
_NOT_WITH_ADDITION = {"signal", "unknowns", "degree", "accept", "type", "curve", "no_intercept"}
_NOT_WITH_ADDITION |= {"limit_alpha", "limit_beta", "limit_k"}


def _weights(text: object, option: str) -> str:
    name = str(text).lower().replace(" ", "").replace("**", "^").replace("²", "^2")
    return one_of(_WEIGHTS, name, option)


def _risk(help: str, default: float | None) -> declaration.Declared:
    takes = "a risk between 0 and 0.5, such as 0.01"
    return number("RISK", help, takes, lambda risk: 0 < risk <= 0.5, default=default)


class CalibrateCommand(Command):
    """Fit a calibration curve, check its standards, and give its limits and the unknowns.

    regdiag calibrate run.csv -y area -x conc --signal 1520,1498
    regdiag calibrate batch.csv -y area -x conc --type type --by analyte
    regdiag calibrate plate.csv -y od -x conc --id sample --curve 4pl
    regdiag calibrate spiked.csv -y absorbance -x added --standard-addition
    """

    name, summary = "calibrate", "A calibration curve, its limits, and the unknowns."
    parts = Parts(findings=".findings:Findings", notes=".notes:notes")
    tables = ("unknowns", "coefficients", "curve", "standards", "limits", "weightings", "controls")
    section, has_page = "Calibration", True
    finding = "the run is rejected, or a standard reads back further off than --accept allows"
    takes_curves = True
    refuses = only_two_columns(name, "equation", "compare")
    helps: ClassVar = {
        "response": "The signal, or a comma list of replicates. Default: the last numeric column.",
        "predictors": "The known amount. Default: the other numeric column.",
        "id": "Label the rows. Unknowns that share a label are replicates of one sample.",
    }

    degree: Option[int] = declaration.whole(
        "N", "1 for a line (default), or 2 for a parabola.", 1, 2, default=1
    )
    weights: Option[str] = Parsed(
        "NAME",
        "none, 1/x, 1/x^2, 1/y, 1/y^2, replicates, or auto (default), which lets the standards "
        "choose.",
        _weights,
        default=AUTO,
    )
    signal: Parsed[Readings | Iterable[Readings], tuple[tuple[float, ...], ...]] = names(
        "Y", "An unknown's reading, or its replicates: 0.51,0.49. Repeat for more.", parse=samples
    )
    unknowns: Option[Data | None] = Parsed(
        "FILE", "A table of unknowns, with the signal's column. --id groups replicates.", kind=Path
    )
    dilution: Option[str | None] = Parsed("COL", "Multiply each unknown by this column.", one_name)
    type: Option[str | None] = Parsed(
        "COL", "Says what each row is: Standard or Cal, QC, Blank, Sample or Unknown.", one_name
    )
    internal_standard: Option[str | None] = Parsed(
        "COL", "Divide each signal by this column.", one_name
    )
    standard_addition: Option[bool] = flag("x is the amount added to the one sample.")
    limit_alpha: Option[float] = _risk("The limits' risk of a false positive. Default: 0.01.", 0.01)
    limit_beta: Option[float | None] = _risk(
        "Their risk of a false negative. Default: the same.", None
    )
    limit_k: Option[float] = positive(
        "K",
        "At the limit of quantification, the interval is ±1/K of the amount. Default: 3.",
        "a number above 0, such as 3",
        default=3.0,
    )
    accept: Option[float] = positive(
        "PERCENT",
        "The error that a standard or control may have; the lowest may have 5 more. Default: 15.",
        "a percentage above 0, such as 15",
        default=15.0,
    )

    def validate(self) -> None:
        """Refuse the options that have no meaning in a standard addition."""
        if not self.standard_addition:
            return
        for name, option in self.declared().items():
            value = getattr(self, name)
            is_given = value is not None if option.default is None else value != option.default
            if name in _NOT_WITH_ADDITION and is_given:
                raise OptionError(f"{option.flags[0]} does not go with --standard-addition.")
        if self.weights.startswith("1/x"):
            raise OptionError(
                f"--weights {self.weights} does not go with --standard-addition, where x is only "
                "the added part. Use none, 1/y or 1/y^2."
            )

    @property
    def modelling(self) -> ModelOptions:
        """The model's options without --weights, which here names a rule and not a column."""
        return self.part(ModelOptions, weights=None)

    @property
    def reading(self) -> ReadOptions:
        """The options for reading, where a list after -y names replicates to stack."""
        listed = [text for text in self.response if "," in text]
        return self.part(ReadOptions, stack=self.stack or listed)

    def modelling_of(self, table: "DataTable") -> ModelOptions:
        """The model's options, with the stacked values for a list after -y."""
        if table.stacked and not self.stack:
            return self.modelling.part(ModelOptions, response="value")
        return self.modelling

    @property
    def set_aside(self) -> Sequence[str]:
        """The columns of dilutions, types and the internal standard, which are no predictors."""
        return list(filter(None, [self.dilution, self.type, self.internal_standard]))
