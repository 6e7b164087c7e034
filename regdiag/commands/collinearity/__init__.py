"""regdiag collinearity"""

from typing import Any

import click

from regdiag.cli.parsing import Command, shared_options
from regdiag.cli.run import Run, user_errors


@click.command(cls=Command, short_help="How far the predictors repeat each other, and which.")
@shared_options
def collinearity(**shared: Any) -> None:
    """Measure how far the predictors repeat each other, and find the rows that hide or create that.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag collinearity data.csv
      regdiag collinearity data.csv -y yield --table vif --format csv
    """
    with user_errors():
        run = Run("collinearity", shared)
        model = run.load()
        from regdiag.commands.collinearity.output import collinearity_output

        run.deliver(collinearity_output(model))
