"""A call with the tables that it has read, from which its output can be made again."""

import copy
from dataclasses import dataclass

from regdiag.commands.base import Command
from regdiag.commands.inputs import Inputs
from regdiag.output import Output
from regdiag.reading.data_table import DATAFRAME
from regdiag.reading.frame import is_frame


@dataclass(frozen=True, eq=False)
class Recipe:
    """Unlike an output, which holds closures, it can be pickled. Every command is repeatable."""

    call: Command
    inputs: Inputs

    @staticmethod
    def of(call: Command, inputs: Inputs) -> "Recipe":
        """It shares nothing with the caller, whose frames `inputs` has already read."""
        own = copy.copy(call)
        for name, value in vars(call).items():
            vars(own)[name] = DATAFRAME if is_frame(value) else copy.deepcopy(value)
        return Recipe(own, inputs)

    def output(self) -> Output:
        return self.call.answer(self.inputs)
