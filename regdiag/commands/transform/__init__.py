"""regdiag transform"""

from typing import Any

import click

from regdiag.cli.parsing import Command, shared_options
from regdiag.cli.run import Run, user_errors
from regdiag.command_options import TransformOptions


@click.command(cls=Command, short_help="Which power of the response suits the model.")
@shared_options
def transform(family: str | None, **shared: Any) -> None:
    """Find the power of the response that suits the model, by Box-Cox or Yeo-Johnson.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag transform data.csv --plots
      regdiag transform data.csv --family yeo-johnson
    """
    with user_errors():
        run = Run("transform", shared)
        options = TransformOptions(family)
        model = run.load()
        from regdiag.commands.transform.output import transform_output

        run.deliver(transform_output(model, options))
