from collections.abc import Iterable, Sequence
from pathlib import Path

from regdiag.commands.base import Command
from regdiag.commands.inputs import Data
from regdiag.core.options.declaration import Option, Parsed, flag, names, one_name, whole
from regdiag.core.options.modelling import precision
from regdiag.core.options.request import Parts
from regdiag.core.options.values import RowRanges, row_ranges
from regdiag.core.wording import listing
from regdiag.errors import OptionError

# The usual choice: each fit keeps nine rows in ten.
DEFAULT_FOLDS = 10


class ValidateCommand(Command):
    """Show how the model predicts rows that it has not seen.

    regdiag validate data.csv
    regdiag validate data.csv --fold-by batch --plots
    regdiag validate data.csv --new later.csv --optimize-P
    """

    name, summary = "validate", "How well it predicts rows that it has not seen."
    parts = Parts(findings=".findings:Findings")
    tables = ("validation", "folds", "observations")
    section, takes_glm, takes_curves = "Validation", True, True

    folds: Option[int | None] = whole(
        "K", f"Leave out each of K random parts in turn. Default: {DEFAULT_FOLDS}.", 2
    )
    seed: Option[int | None] = whole("N", "Seed of the random parts. Default: 0.", 0)
    fold_by: Option[str | None] = Parsed(
        "COL", "Leave out a whole batch or subject at a time.", one_name
    )
    holdout: Parsed[str | int | Iterable[int | range], RowRanges] = names(
        "ROWS", "Predict these rows from the others: 25-31.", parse=row_ranges, commas=True
    )
    new: Option[Data | None] = Parsed(
        "FILE", "Predict the rows of this table, which has the response too.", kind=Path
    )
    P: Option[float | None] = precision("Validate GPCR with this P.")
    optimize_P: Option[bool] = flag("Validate GPCR, finding its P anew in every fold.")

    def validate(self) -> None:
        """Allow only one way to choose the unseen rows, and one to set P."""
        ways = {"--folds": self.folds, "--fold-by": self.fold_by, "--new": self.new}
        given = [name for name, value in ways.items() if value is not None]
        given += ["--holdout"] * bool(self.holdout)
        if len(given) > 1:
            raise OptionError(f"{listing(given)} each choose the unseen rows. Use one.")
        if self.seed is not None and set(given) & {"--new", "--holdout"}:
            raise OptionError(f"--seed does not go with {given[0]}, where nothing is random.")
        self.refuse_with_curve("P", "optimize_P")
        if self.P is not None and self.optimize_P:
            raise OptionError("--P and --optimize-P each set the weights. Use one.")
        if self.is_glm and (self.P is not None or self.optimize_P):
            option = "--optimize-P" if self.optimize_P else "--P"
            raise OptionError(f"{option} does not go with --family {self.family}.")

    @property
    def set_aside(self) -> Sequence[str]:
        """The column of --fold-by, which is no predictor by default."""
        return [] if self.fold_by is None else [self.fold_by]
