"""regdiag check"""

from typing import Any

import click

from regdiag.cli.parsing import Command, order_option, shared_options
from regdiag.cli.run import Run, user_errors


@click.command(cls=Command, short_help="Test the assumptions of least squares.")
@order_option
@shared_options
def check(order_by: str | None, **shared: Any) -> None:
    """Test normality, constant variance, independence, stability and functional form.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag check data.csv --plots
      regdiag check data.csv -y yield -x temp,time --order-by date
    """
    with user_errors():
        run = Run("check", shared)
        model = run.load()
        from regdiag.commands.check.output import check_output

        run.deliver(check_output(model, order_by))
