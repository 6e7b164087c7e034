import math

from regdiag.commands.base import Command
from regdiag.core.options.declaration import Declared, Names, Option, choice, names, number, whole
from regdiag.core.options.modelling import MAX_DEGREE
from regdiag.core.options.request import Parts
from regdiag.core.wording import either
from regdiag.errors import OptionError

# Higher degrees mostly follow the noise. F = 4 is about the 5% level, as t = 2 is.
USUAL_DEGREE, _USUAL_F = 10, 4.0
_METHODS = ("subsets", "forward", "backward", "stepwise", "degree")


def _f_limit(help: str) -> Declared:
    help += f" Default: {_USUAL_F:g}."
    return number("F", help, "a value of F from 0, such as 4", lambda f: 0 <= f < math.inf)


class SelectCommand(Command):
    """Compare subsets of the model's terms, or polynomials of rising degree, and name the best.

    regdiag select data.csv --criterion bic
    regdiag select data.csv --method stepwise --keep dose
    regdiag select data.csv --method degree --plots
    """

    name, summary = "select", "Choose the terms of a model, or the degree of a curve."
    parts = Parts(output=".search:select_output")
    tables = ("models", "steps", "selected")
    section = "Selection"

    method: Option[str] = choice(
        "NAME",
        "subsets (default), forward, backward, stepwise or degree.",
        _METHODS,
        default="subsets",
    )
    criterion: Option[str | None] = choice(
        "NAME",
        "mep, aic, bic, cp or adj-r2. Default: mep, but F for the methods that take steps.",
        ("mep", "aic", "bic", "cp", "adj-r2"),
    )
    f_in: Option[float | None] = _f_limit("A term enters if its F is above this.")
    f_out: Option[float | None] = _f_limit("A term leaves if its F is below this.")
    keep: Names = names("TERM", "Have this term in every model; repeatable.")
    max_degree: Option[int | None] = whole(
        "N",
        f"The highest degree to try. Default: {USUAL_DEGREE}, or what the data can carry.",
        1,
        MAX_DEGREE,
    )

    @property
    def f_to_enter(self) -> float:
        """The partial F above which a term enters; by default no lower than --f-out."""
        return max(_USUAL_F, self.f_out or 0.0) if self.f_in is None else self.f_in

    @property
    def f_to_leave(self) -> float:
        """The partial F below which a term leaves; by default no higher than to enter."""
        return min(_USUAL_F, self.f_to_enter) if self.f_out is None else self.f_out

    def validate(self) -> None:
        """Refuse options of another method, and limits that would make the steps cycle."""
        for option, value, methods in (
            ("--max-degree", self.max_degree, ["degree"]),
            ("--f-in", self.f_in, ["forward", "stepwise"]),
            ("--f-out", self.f_out, ["backward", "stepwise"]),
            ("--keep", self.keep or None, _METHODS[:-1]),
        ):
            if value is not None and self.method not in methods:
                raise OptionError(f"{option} goes only with --method {either(methods)}.")
        for option, limit in (("--f-in", self.f_in), ("--f-out", self.f_out)):
            if limit is not None and self.criterion is not None:
                raise OptionError(f"{option} and --criterion each decide the steps. Use one.")
        if self.f_to_leave > self.f_to_enter:
            raise OptionError("--f-out must not exceed --f-in, or a term would leave as it enters.")
