"""Linear regression diagnostics: `regdiag.fit("data.csv")` and `regdiag.influence(frame)`."""

from typing import TYPE_CHECKING

from regdiag import commands
from regdiag.api.functions import public
from regdiag.errors import RegdiagError

if TYPE_CHECKING:
    from regdiag.api.result import Result

__version__ = "0.1.0"

advise = public(commands.advise.AdviseCommand)
calibrate = public(commands.calibrate.CalibrateCommand)
check = public(commands.check.CheckCommand)
collinearity = public(commands.collinearity.CollinearityCommand)
columns = public(commands.columns.ColumnsCommand)
compare = public(commands.compare.CompareCommand)
fit = public(commands.fit.FitCommand)
fragility = public(commands.fragility.FragilityCommand)
gpcr = public(commands.gpcr.GpcrCommand)
groups = public(commands.groups.GroupsCommand)
influence = public(commands.influence.InfluenceCommand)
predict = public(commands.predict.PredictCommand)
report = public(commands.report.ReportCommand)
ridge = public(commands.ridge.RidgeCommand)
robust = public(commands.robust.RobustCommand)
select = public(commands.select.SelectCommand)
transform = public(commands.transform.TransformCommand)
validate = public(commands.validate.ValidateCommand)

__all__ = ["RegdiagError", "Result"]
__all__ += [command.name for command in commands.COMMANDS]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that the command line does not wait for pandas.
    if name == "Result":
        from regdiag.api.result import Result

        return Result
    raise AttributeError(f"module 'regdiag' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
