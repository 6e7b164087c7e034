"""regdiag fit"""

from typing import Any

import click

from regdiag.cli.parsing import Command, fit_options, shared_options
from regdiag.cli.run import Run, user_errors
from regdiag.command_options import FitOptions


@click.command(cls=Command, short_help="Fit, test, find the rows that distort the fit, and refit.")
@fit_options
@shared_options
def fit(
    refit_without: str | None, refit_drop: tuple[str, ...], se: str | None, **shared: Any
) -> None:
    """Fit a linear model, test its terms, find the rows that distort it, and refit without them.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag fit data.csv
      regdiag fit data.xlsx -y yield -x temp,time --plots
      regdiag fit data.csv --formula 'log(y) ~ dose * C(batch)'
      regdiag fit data.csv --refit-without 8,11,12 --refit-drop intercept
      regdiag fit data.csv -o results.xlsx
    """
    with user_errors():
        run = Run("fit", shared)
        options = FitOptions.parse(refit_without, refit_drop, se)
        model = run.load()
        from regdiag.commands.fit.output import fit_output

        run.deliver(fit_output(model, options, whole=run.request.is_whole))
