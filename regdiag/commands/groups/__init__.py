"""regdiag groups"""

from typing import Any

import click

from regdiag.cli.parsing import Command, option, shared_options
from regdiag.cli.run import Run, user_errors
from regdiag.command_options import GroupsOptions


@click.command(cls=Command, short_help="The pairs, or larger sets, of rows that move the fit most.")
@option("Groups", "--size", "K", "Rows in a set. Default: 2.", type=int)
@shared_options
def groups(size: int | None, **shared: Any) -> None:
    """Rank sets of rows by their joint Cook distance, and point out those that hide each other.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag groups data.csv
      regdiag groups data.csv --size 3 --top 20
    """
    with user_errors():
        run = Run("groups", shared)
        options = GroupsOptions(2 if size is None else size)
        model = run.load()
        from regdiag.commands.groups.output import groups_output

        run.deliver(groups_output(model, options))
