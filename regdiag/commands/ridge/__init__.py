"""regdiag ridge"""

from typing import Any

import click

from regdiag.cli.parsing import Command, option, shared_options
from regdiag.cli.run import Run, user_errors
from regdiag.command_options import RidgeOptions


@click.command(cls=Command, short_help="Ridge regression, with k chosen by leave-one-out error.")
@option("Ridge", "--k", "VALUE", "Add this to the diagonal of the correlation matrix.", type=float)
@option("Ridge", "--optimize-k optimize", None, "Choose k by leave-one-out error (the default).")
@shared_options
def ridge(k: float | None, optimize: bool, **shared: Any) -> None:
    """Steady collinear coefficients by shrinking them all.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag ridge data.csv --plots
      regdiag ridge data.csv --k 0.01
    """
    with user_errors():
        run = Run("ridge", shared)
        options = RidgeOptions(k, optimize)
        model = run.load()
        from regdiag.commands.ridge.output import ridge_output

        run.deliver(ridge_output(model, options))
