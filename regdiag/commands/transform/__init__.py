from typing import ClassVar

from regdiag.commands.base import Command


class TransformCommand(Command):
    """Find the power of the response that suits the model, by Box-Cox or Yeo-Johnson.

    regdiag transform data.csv --plots
    regdiag transform data.csv --family yeo-johnson
    """

    name, summary = "transform", "Which power of the response suits the model."
    tables = ("transform", "path")
    finds_power = True
    helps: ClassVar = {
        "family": "boxcox, or yeo-johnson for zeros and negatives, as for --power in fit. "
        "Default: boxcox if every response is positive."
    }
    refuses: ClassVar = {
        "power": "transform does not take {flag}: it estimates the power.",
        "no_intercept": "transform does not take {flag}: the origin moves with the power.",
    }
