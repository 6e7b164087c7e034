"""The commands, a folder each. Only `report` builds on others."""

from regdiag.commands.advise import AdviseCommand
from regdiag.commands.base import Command
from regdiag.commands.calibrate import CalibrateCommand
from regdiag.commands.check import CheckCommand
from regdiag.commands.collinearity import CollinearityCommand
from regdiag.commands.columns import ColumnsCommand
from regdiag.commands.compare import CompareCommand
from regdiag.commands.fit import FitCommand
from regdiag.commands.fragility import FragilityCommand
from regdiag.commands.gpcr import GpcrCommand
from regdiag.commands.groups import GroupsCommand
from regdiag.commands.influence import InfluenceCommand
from regdiag.commands.predict import PredictCommand
from regdiag.commands.report import ReportCommand
from regdiag.commands.ridge import RidgeCommand
from regdiag.commands.robust import RobustCommand
from regdiag.commands.select import SelectCommand
from regdiag.commands.transform import TransformCommand
from regdiag.commands.validate import ValidateCommand

# In the order of the manual.
COMMANDS: tuple[type[Command], ...] = (
    FitCommand,
    *(AdviseCommand, InfluenceCommand, ReportCommand, CollinearityCommand, GpcrCommand),
    *(RidgeCommand, TransformCommand, CheckCommand, SelectCommand, PredictCommand),
    *(RobustCommand, GroupsCommand, FragilityCommand, ColumnsCommand),
    *(ValidateCommand, CalibrateCommand, CompareCommand),
)
