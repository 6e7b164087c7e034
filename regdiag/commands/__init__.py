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

BY_QUESTION: dict[str, tuple[type[Command], ...]] = {
    "Is my model sound?": (
        *(FitCommand, AdviseCommand, CheckCommand, ValidateCommand, ReportCommand, ColumnsCommand),
    ),
    "Which rows distort it?": (InfluenceCommand, RobustCommand, GroupsCommand, FragilityCommand),
    "Which terms should it have?": (
        *(SelectCommand, TransformCommand, CollinearityCommand, GpcrCommand, RidgeCommand),
    ),
    "Use it": (PredictCommand,),
    "Laboratory work": (CalibrateCommand, CompareCommand),
}
COMMANDS = tuple(command for commands in BY_QUESTION.values() for command in commands)
