"""regdiag columns"""

from typing import Any

import click

from regdiag.cli.parsing import Command, shared_options
from regdiag.cli.run import Run, user_errors
from regdiag.errors import OptionError


@click.command(cls=Command, short_help="How the file is read, and what each column would be.")
@shared_options
def columns(**shared: Any) -> None:
    """Show how the file is read: every guess, and each column's type, gaps, range and role.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag columns export.txt
      regdiag columns data.xlsx --sheet 2 --header-row 4 -y yield
    """
    with user_errors():
        run = Run("columns", shared)
        if run.wants_plots:
            raise OptionError("columns draws no plots. Leave out --plots and its kin.")
        data = run.read()
        from regdiag.commands.columns.output import columns_output

        run.deliver(columns_output(data, run.model_options))
