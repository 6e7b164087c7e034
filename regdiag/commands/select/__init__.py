"""regdiag select"""

from typing import Any

import click

from regdiag.cli.parsing import Command, option, shared_options
from regdiag.cli.run import Run, user_errors
from regdiag.command_options import DEFAULT_F, DEFAULT_MAX_DEGREE, SelectOptions


@click.command(cls=Command, short_help="Choose the terms of a model, or the degree of a curve.")
@option(
    "Selection", "--method", "NAME", "subsets (default), forward, backward, stepwise or degree."
)
@option(
    "Selection",
    "--criterion",
    "NAME",
    "mep, aic, bic, cp or adj-r2. Default: mep, but F for the methods that take steps.",
)
@option(
    "Selection", "--f-in", "F", f"A term enters above this. Default: {DEFAULT_F:g}.", type=float
)
@option("Selection", "--f-out", "F", f"It leaves below this. Default: {DEFAULT_F:g}.", type=float)
@option("Selection", "--keep", "TERM", "Have this term in every model; repeatable.", multiple=True)
@option(
    "Selection",
    "--max-degree",
    "N",
    f"The highest degree to try. Default: {DEFAULT_MAX_DEGREE}, or what the data can carry.",
    type=int,
)
@shared_options
def select(
    method: str | None,
    criterion: str | None,
    f_in: float | None,
    f_out: float | None,
    keep: tuple[str, ...],
    max_degree: int | None,
    **shared: Any,
) -> None:
    """Compare subsets of the model's terms, or polynomials of rising degree, and name the best.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag select data.csv --criterion bic
      regdiag select data.csv --method stepwise --keep dose
      regdiag select data.csv --method degree --plots
    """
    with user_errors():
        run = Run("select", shared)
        method = "subsets" if method is None else method
        options = SelectOptions(method, criterion, max_degree, f_in, f_out, keep)
        model = run.load()
        from regdiag.commands.select.search import select_output

        run.deliver(select_output(model, options))
