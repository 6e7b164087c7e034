"""regdiag select"""

from typing import Any

import click

from regdiag.cli.run import Run, user_errors
from regdiag.cli.shared_options import Command, option, shared_options
from regdiag.options import DEFAULT_MAX_DEGREE, SelectOptions


@click.command(cls=Command, short_help="Choose the degree of a polynomial.")
@option("Selection", "--method", "NAME", "Required. degree: compare polynomials.")
@option("Selection", "--criterion", "NAME", "mep (default), aic, bic, cp or adj-r2.")
@option(
    "Selection",
    "--max-degree",
    "N",
    f"The highest degree to try. Default: {DEFAULT_MAX_DEGREE}, or what the data can carry.",
    type=int,
)
@shared_options
def select(
    method: str | None, criterion: str | None, max_degree: int | None, **shared: Any
) -> None:
    """Compare polynomials of rising degree, and name the best.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag select data.csv --method degree --plots
      regdiag select data.csv --method degree --criterion aic --max-degree 6
    """
    with user_errors():
        run = Run("select", shared)
        options = SelectOptions(method, criterion, max_degree)
        model = run.load()
        from regdiag.results.select_report import select_report

        run.deliver(select_report(model, options))
