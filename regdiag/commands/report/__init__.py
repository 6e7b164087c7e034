"""regdiag report"""

from typing import Any

import click

from regdiag.cli.parsing import Command, fit_options, order_option, shared_options
from regdiag.cli.run import Run, user_errors
from regdiag.command_options import FitOptions


@click.command(cls=Command, short_help="One page with everything, to hand to a colleague.")
@fit_options
@order_option
@shared_options
def report(
    refit_without: str | None,
    refit_drop: tuple[str, ...],
    se: str | None,
    order_by: str | None,
    **shared: Any,
) -> None:
    """Write the fit, its assumptions, collinearity, masking and fragility to one HTML file.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag report data.csv -o report.html
      regdiag report data.xlsx -y yield -x temp,time --se hc3 -o yield.html
    """
    with user_errors():
        run = Run("report", shared)
        options = FitOptions.parse(refit_without, refit_drop, se)
        model = run.load()
        from regdiag.commands.report.output import page_output

        run.deliver_page(page_output(model, options, order_by))
