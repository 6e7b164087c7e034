from regdiag.commands.base import Command
from regdiag.core.options.declaration import Option, whole
from regdiag.core.options.standard_errors import ErrorOptions


class AdviseCommand(ErrorOptions, Command):
    """Mend the model one cause at a time, until it is sound. No row is ever removed.

    regdiag advise data.csv
    regdiag advise data.xlsx -y yield -x temp,time --plots
    """

    name, summary = "advise", "From a raw table to a sound model, step by step."
    takes_glm = True
    tables = ("steps", "advice", "coefficients", "summary", "causes", "verdict")
    section = "Steps"

    max_steps: Option[int] = whole(
        "N", "Make this many changes at most. Default: 5.", 0, 20, default=5
    )
