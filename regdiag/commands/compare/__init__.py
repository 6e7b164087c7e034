from functools import partial
from typing import ClassVar

from regdiag.commands.base import Command, only_two_columns
from regdiag.core.options.declaration import Option, Parsed, flag, names, positive
from regdiag.core.options.request import Parts
from regdiag.core.options.values import Readings, numbers_in


class CompareCommand(Command):
    """Compare a new method (-y) with a reference (-x): Deming, Passing-Bablok and Bland-Altman.

    regdiag compare samples.csv -y new -x reference --plots
    regdiag compare samples.csv -y new -x reference --level 5 --percent
    regdiag compare repeats.csv -y new -x reference --id patient
    """

    name, summary = "compare", "Two methods on the same samples: is there a bias?"
    parts = Parts(findings=".findings:Findings")
    tables = ("lines", "agreement", "bias", "observations")
    section, has_page = "Comparison", True
    refuses = only_two_columns(name, "degree", "weights", "no_intercept")
    helps: ClassVar = {
        "response": "The new method. Default: the last numeric column.",
        "predictors": "The reference method. Default: the other numeric column.",
        "id": "Label the rows. Pairs that share a label are repeats on one subject.",
    }

    error_ratio: Option[float] = positive(
        "LAMBDA",
        "The variance of the reference's error over the new method's. Default: 1.",
        "a ratio above 0, such as 1",
        default=1.0,
    )
    level: Parsed[Readings, tuple[float, ...]] = names(
        "X",
        "Give the bias at this value of the reference; repeatable.",
        parse=partial(numbers_in, advice="Give a number such as 1.5."),
    )
    percent: Option[bool] = flag("Take the differences as per cent of each pair's mean.")
