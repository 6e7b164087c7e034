"""regdiag fragility"""

from typing import Any

import click

from regdiag.cli.parsing import Command, option, shared_options
from regdiag.cli.run import Run, user_errors
from regdiag.command_options import DEFAULT_MAX_ROWS, FragilityOptions


@click.command(
    cls=Command, short_help="How few rows it takes to change a term's significance or sign."
)
@option(
    "Fragility", "--term terms", "TERM", "Only this term or coefficient; repeatable.", multiple=True
)
@option(
    "Fragility",
    "--max-rows",
    "N",
    f"The largest set to look for. Default: half of the rows, and {DEFAULT_MAX_ROWS} at most.",
    type=int,
)
@shared_options
def fragility(terms: tuple[str, ...], max_rows: int | None, **shared: Any) -> None:
    """Find the fewest rows whose removal changes the significance or the sign of each coefficient.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag fragility data.csv
      regdiag fragility data.csv --term dose --max-rows 5
    """
    with user_errors():
        run = Run("fragility", shared)
        options = FragilityOptions(terms, max_rows)
        model = run.load()
        from regdiag.commands.fragility.output import fragility_output

        run.deliver(fragility_output(model, options))
