"""regdiag influence"""

from typing import Any

import click

from regdiag.cli.parsing import Command, option, shared_options
from regdiag.cli.run import Run, user_errors
from regdiag.errors import OptionError


@click.command(cls=Command, short_help="Every residual and influence measure, row by row.")
@option("Measures", "--keep-columns", None, "Put the input's columns beside the measures.")
@shared_options
def influence(keep_columns: bool, **shared: Any) -> None:
    """Show every residual and influence measure for each row, and which rows they flag.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag influence data.csv --plots
      regdiag influence data.csv --keep-columns -o measures.csv
      regdiag influence data.csv -y yield -y purity
    """
    with user_errors():
        run = Run("influence", shared)
        if keep_columns and run.request.tables and "observations" not in run.request.tables:
            raise OptionError("--keep-columns adds to the table observations, which --table omits.")
        model = run.load()
        from regdiag.commands.influence.output import influence_output

        run.deliver(influence_output(model, keep_columns))
