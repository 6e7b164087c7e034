"""regdiag robust"""

from typing import Any

import click

from regdiag.cli.parsing import Command, option, shared_options
from regdiag.cli.run import Run, user_errors
from regdiag.command_options import RobustOptions


@click.command(cls=Command, short_help="Find outliers that hide each other, by a robust fit.")
@option(
    "Robust fit", "--method", "NAME", "lts (least trimmed squares; default) or lms (least median)."
)
@option("Robust fit", "--seed", "N", "Seed of the random starts. Default: 0.", type=int)
@shared_options
def robust(method: str | None, seed: int | None, **shared: Any) -> None:
    """Fit the rows that agree best, and show which rows least squares misses or wrongly blames.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag robust data.csv --plots
      regdiag robust data.csv --method lms --table observations
    """
    with user_errors():
        run = Run("robust", shared)
        options = RobustOptions("lts" if method is None else method, seed or 0)
        model = run.load()
        from regdiag.commands.robust.output import robust_output

        run.deliver(robust_output(model, options))
