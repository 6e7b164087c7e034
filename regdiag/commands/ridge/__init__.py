import math
from typing import ClassVar

from regdiag.commands._shrinkage import PARTS
from regdiag.commands.base import Command
from regdiag.core.options.declaration import Option, flag, number
from regdiag.errors import OptionError


class RidgeCommand(Command):
    """Steady collinear coefficients by shrinking them all.

    regdiag ridge data.csv --plots
    regdiag ridge data.csv --k 0.01
    """

    name, summary = "ridge", "Ridge regression, with k chosen by leave-one-out error."
    parts = PARTS
    tables = ("coefficients", "summary", "path", "ols_coefficients", "ols_summary")
    section = "Ridge"
    refuses: ClassVar = {"no_intercept": "ridge does not take {flag}: it centres the predictors."}

    k: Option[float | None] = number(
        "VALUE",
        "Add this to the diagonal of the correlation matrix.",
        "0 (least squares) or a positive number, such as 0.01",
        lambda k: 0 <= k < math.inf,
    )
    optimize_k: Option[bool] = flag("Choose k by leave-one-out error (the default).")

    def validate(self) -> None:
        """Allow only one way to set k."""
        if self.k is not None and self.optimize_k:
            raise OptionError("--k and --optimize-k contradict each other. Use one.")
