from regdiag.commands.base import Command
from regdiag.core.options.declaration import Option, choice, whole


class RobustCommand(Command):
    """Fit the rows that agree best, and show which rows least squares misses or wrongly blames.

    regdiag robust data.csv --plots
    regdiag robust data.csv --method lms --table observations
    """

    name, summary = "robust", "Find outliers that hide each other, by a robust fit."
    tables = ("observations", "coefficients", "summary", "verdict", "ols_coefficients")
    section = "Robust fit"
    finding = "a row is an outlier beyond doubt"

    method: Option[str] = choice(
        "NAME",
        "lts (least trimmed squares; default), lms (least median) or mm (as R's lmrob).",
        ("lts", "lms", "mm"),
        default="lts",
    )
    seed: Option[int] = whole("N", "Seed of the random starts. Default: 0.", 0, default=0)
