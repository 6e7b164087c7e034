from typing import ClassVar

from regdiag.commands._shrinkage import PARTS
from regdiag.commands.base import Command
from regdiag.core.options.declaration import Option, choice, flag, whole
from regdiag.core.options.modelling import precision
from regdiag.errors import OptionError

# So small that only components of nearly no variance are faded out.
DEFAULT_PRECISION = 1e-5


class GpcrCommand(Command):
    """Steady collinear coefficients by fading out the smallest principal components.

    regdiag gpcr data.csv --optimize-P --plots
    regdiag gpcr data.csv --degree 8 --criterion significant
    regdiag gpcr data.csv --components 2
    """

    name, summary = "gpcr", "Generalised principal component regression."
    parts = PARTS
    tables = ("coefficients", "summary", "components", "path", "ols_coefficients", "ols_summary")
    section = "GPCR"
    refuses: ClassVar = {"no_intercept": "gpcr does not take {flag}: it centres the predictors."}

    P: Option[float | None] = precision(
        f"From 0 (least squares) to 1 (one component). Default: {DEFAULT_PRECISION:g}."
    )
    optimize_P: Option[bool] = flag("Find the P with the lowest error of prediction, MEP.")
    criterion: Option[str | None] = choice(
        "NAME",
        "Search by mep, or by significant: the lowest MEP at which every slope is significant.",
        ("mep", "significant"),
    )
    components: Option[int | None] = whole("K", "Keep the K largest components (classical PCR).", 1)

    @property
    def searches(self) -> bool:
        """Whether P is to be found by a search."""
        return self.optimize_P or self.criterion is not None

    def validate(self) -> None:
        """Allow only one way to set the weights of the components."""
        if (self.P is not None) + self.searches + (self.components is not None) > 1:
            raise OptionError(
                "--P, --components and --optimize-P (with its --criterion) each set the weights. "
                "Use one."
            )
