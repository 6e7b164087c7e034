"""regdiag gpcr"""

from typing import Any

import click

from regdiag.cli.parsing import Command, option, shared_options
from regdiag.cli.run import Run, user_errors
from regdiag.command_options import DEFAULT_PRECISION, GpcrOptions


@click.command(cls=Command, short_help="Generalised principal component regression.")
@option(
    "GPCR",
    "--P precision",
    "VALUE",
    f"From 0 (least squares) to 1 (one component). Default: {DEFAULT_PRECISION:g}.",
    type=float,
)
@option(
    "GPCR", "--optimize-P optimize", None, "Find the P with the lowest error of prediction, MEP."
)
@option(
    "GPCR",
    "--criterion",
    "NAME",
    "Search by mep, or by significant: the lowest MEP at which every slope is significant.",
)
@option("GPCR", "--components", "K", "Keep the K largest components (classical PCR).", type=int)
@shared_options
def gpcr(
    precision: float | None,
    optimize: bool,
    criterion: str | None,
    components: int | None,
    **shared: Any,
) -> None:
    """Steady collinear coefficients by fading out the smallest principal components.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag gpcr data.csv --optimize-P --plots
      regdiag gpcr data.csv --degree 8 --criterion significant
      regdiag gpcr data.csv --components 2
    """
    with user_errors():
        run = Run("gpcr", shared)
        options = GpcrOptions(precision, optimize, criterion, components)
        model = run.load()
        from regdiag.commands.gpcr.output import gpcr_output

        run.deliver(gpcr_output(model, options))
