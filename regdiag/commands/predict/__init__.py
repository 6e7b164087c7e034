from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

from regdiag.commands.base import Command
from regdiag.commands.inputs import Data
from regdiag.core.options.declaration import Option, Parsed, names, number
from regdiag.core.options.modelling import precision
from regdiag.core.options.standard_errors import CLASSICAL, ErrorOptions
from regdiag.core.options.values import Readings, samples
from regdiag.errors import OptionError

Point: TypeAlias = str | Mapping[str, object]


class PredictCommand(ErrorOptions, Command):
    """Predict the response with its intervals, or find the predictor value behind a reading.

    regdiag predict data.csv --at 'temp=80,time=15' --tolerance 0.95
    regdiag predict data.csv --new planned.csv -o predictions.xlsx
    regdiag predict standards.csv -y signal --inverse 0.512,0.508
    """

    name, summary = "predict", "Predict at new points, or calibrate: x from a reading."
    takes_glm = takes_curves = True
    tables = ("predictions", "calibration")
    section = "Points"

    at: Parsed[Point | Iterable[Point], tuple[Point, ...]] = names(
        "POINT",
        "The predictors, as 'a=1,b=2'; repeatable.",
        parse=lambda at, _: (at,) if isinstance(at, str | Mapping) else tuple(at),
    )
    new: Option[Data | None] = Parsed(
        "FILE", "A table of points, with the predictors' columns.", kind=Path
    )
    inverse: Parsed[Readings | Iterable[Readings], tuple[tuple[float, ...], ...]] = names(
        "Y",
        "Find the x that gives this reading, or these replicates: 0.51,0.49. "
        "Repeat for more samples.",
        parse=samples,
    )
    tolerance: Option[float | None] = number(
        "SHARE",
        "Add limits that hold this share of all new readings, such as 0.95.",
        "a share between 0 and 1, such as 0.95",
        lambda share: 0 < share < 1,
    )
    P: Option[float | None] = precision("Predict by GPCR with this P.")

    def validate(self) -> None:
        """Require points or readings, and refuse options that do not go together."""
        if not (self.at or self.new is not None or self.inverse):
            raise OptionError("predict needs --at 'a=1,b=2', --new FILE, or --inverse Y.")
        self.refuse_with_curve("P")
        if self.at and self.new is not None:
            raise OptionError("--at and --new each give the points. Use one.")
        for name in ("new", "P", "tolerance"):
            if self.inverse and getattr(self, name) is not None:
                raise OptionError(f"--{name} does not go with --inverse. Leave one out.")
        for name in ("P", "tolerance"):
            if self.is_glm and getattr(self, name) is not None:
                raise OptionError(f"--{name} does not go with --family {self.family}.")
            if self.kind != CLASSICAL and getattr(self, name) is not None:
                raise OptionError(f"--{name} needs classical standard errors. Leave one out.")
        if self.inverse and len(self.at) > 1:
            raise OptionError("With --inverse, give --at once: it fixes the other predictors.")
