"""regdiag predict"""

from pathlib import Path
from typing import Any

import click

from regdiag.cli.parsing import PATH, Command, option, shared_options
from regdiag.cli.run import Run, user_errors
from regdiag.command_options import PredictOptions, parse_readings


@click.command(cls=Command, short_help="Predict at new points, or calibrate: x from a reading.")
@option("Points", "--at", "POINT", "The predictors, as 'a=1,b=2'; repeatable.", multiple=True)
@option("Points", "--new", "FILE", "A table of points, with the predictors' columns.", type=PATH)
@option(
    "Points",
    "--inverse",
    "Y",
    "Find the x that gives this reading, or these replicates: 0.51,0.49. Repeat for more samples.",
    multiple=True,
)
@option(
    "Points",
    "--tolerance",
    "SHARE",
    "Add limits that hold this share of all new readings, such as 0.95.",
    type=float,
)
@option("Points", "--P precision", "VALUE", "Predict by GPCR with this P.", type=float)
@shared_options
def predict(
    at: tuple[str, ...],
    new: Path | None,
    inverse: tuple[str, ...],
    tolerance: float | None,
    precision: float | None,
    **shared: Any,
) -> None:
    """Predict the response with its intervals, or find the predictor value behind a reading.

    DATA is a CSV or Excel file; without it, or with -, the table comes from standard input.

    \b
    Examples:
      regdiag predict data.csv --at 'temp=80,time=15' --tolerance 0.95
      regdiag predict data.csv --new planned.csv -o predictions.xlsx
      regdiag predict standards.csv -y signal --inverse 0.512,0.508
    """
    with user_errors():
        run = Run("predict", shared)
        samples = tuple(map(parse_readings, inverse))
        options = PredictOptions(at, new is not None, samples, precision, tolerance)
        model = run.load()
        points = None if new is None else run.read_also(new, model)
        from regdiag.commands.predict.output import predict_output

        run.deliver(predict_output(model, options, points))
