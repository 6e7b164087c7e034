"""What every command is: its options, its help, its tables, and a way to run."""

import copy
import inspect
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

from regdiag.commands.inputs import Data, Inputs
from regdiag.core import progress
from regdiag.core.options.declaration import Options
from regdiag.core.options.modelling import ONE_RESPONSE, ModelOptions
from regdiag.core.options.reading import ReadOptions
from regdiag.core.options.request import Contents, Delivery, Request
from regdiag.core.options.standard_errors import USUAL_ERRORS, ErrorOptions
from regdiag.errors import OptionError, RegdiagError

if TYPE_CHECKING:
    from regdiag.model.build import Model
    from regdiag.presentation.output.base import Output
    from regdiag.reading.data_table import DataTable


class Command(ReadOptions, ModelOptions, Contents, kw_only=False):
    """A command: its options, help, tables and parts.

    A subclass's docstring is its help: a description, and then examples.
    """

    data: Data

    # Its line in the list of commands.
    summary: ClassVar[str]
    # What makes --strict fail, if it takes that option.
    finding: ClassVar[str] = ""
    # Shared options that it has no use for, each with the message that refuses it.
    refuses: ClassVar[Mapping[str, str]] = {}
    # Shared options that mean something narrower here, each with its own help.
    helps: ClassVar[Mapping[str, str]] = {}
    several_responses: ClassVar[bool] = False
    # Whether it takes the families for outcomes and counts.
    takes_glm: ClassVar[bool] = False
    # Whether it takes the nonlinear models of --curve and --equation.
    takes_curves: ClassVar[bool] = False

    def validate(self) -> None:
        """Refuse the shared options that this command has no use for."""
        self.refuse(self)
        if self.is_glm and not self.takes_glm:
            raise OptionError(
                f"{self.name} does not take --family {self.family}: it is for least squares. "
                "Use fit, advise, influence, validate, predict, collinearity or report."
            )
        if self.is_nonlinear and not self.takes_curves:
            last = ", report or calibrate" if self.curve else " or report"
            raise OptionError(
                f"{self.name} does not take {'--curve' if self.curve else '--equation'}: it is "
                "for linear models. Use fit, influence, predict (also with --inverse), "
                f"validate{last}."
            )
        if len(self.response) > 1 and not self.several_responses:
            raise OptionError(f"--response is given more than once. {ONE_RESPONSE}")

    @property
    def reading(self) -> ReadOptions:
        """The options that say how to read the table."""
        return self.part(ReadOptions)

    @property
    def modelling(self) -> ModelOptions:
        """The options that define the model. A --family that names a power is left out."""
        return self.part(ModelOptions, family=None if self.finds_power else self.family)

    @classmethod
    def help(cls) -> tuple[str, list[str]]:
        """The description and the example lines, from the class's docstring."""
        description, _, examples = inspect.cleandoc(cls.__doc__ or "").partition("\n\n")
        return description, examples.splitlines()

    @classmethod
    def refuse(cls, given: Options) -> None:
        """Raise OptionError if one of the options in `refuses` is given."""
        for name, option in given.declared().items():
            if name in cls.refuses and getattr(given, name) != option.default:
                raise OptionError(cls.refuses[name].format(flag=option.flags[-1]))

    def request(self, delivery: Delivery) -> Request:
        """What to deliver, with --format, --table and -o checked against this command."""
        return delivery.request(type(self))

    @property
    def errors(self) -> ErrorOptions:
        """The options for standard errors: classical, if the command takes none."""
        return self.part(ErrorOptions) if isinstance(self, ErrorOptions) else USUAL_ERRORS

    @property
    def set_aside(self) -> Sequence[str]:
        """The columns for which its own options have a use."""
        return ()

    def table(self, inputs: Inputs) -> "DataTable":
        """The table of data, which is read only once."""
        from regdiag.reading.wanted import Wanted

        if inputs.first is not None:
            return inputs.first
        wanted = Wanted.by(self, self.errors.cluster, *self.set_aside)
        return inputs.table(self.data, self.reading, self.has_page, wanted)

    def load(self, inputs: Inputs) -> "Model":
        """Read the table, and build the model that the options describe."""
        table = self.table(inputs)
        from regdiag.model.build import build_model

        return build_model(
            table, self.modelling_of(table), self.errors, self.several_responses, self.set_aside
        )

    def modelling_of(self, table: "DataTable") -> ModelOptions:
        """The options that define the model, once its table is known."""
        return self.modelling

    def answer(self, inputs: Inputs) -> "Output":
        """One run, or one for each group of --by."""
        if not self.by:
            return self.run(inputs)
        from regdiag.model.grouping import groups_of, title_of
        from regdiag.presentation.output.by_group import ByGroup

        groups = groups_of(self.table(inputs), self.modelling)
        outcomes: dict[str, Output | RegdiagError] = {}
        for name, group in groups.items():
            progress.update(title_of(group.levels), len(outcomes) / len(groups))
            one, inputs.group = copy.copy(self), dict(group.levels)
            one.by, one.where = (), group.condition
            try:
                outcomes[name] = output = one.run(inputs)
                # Much waits to be asked for, and would otherwise fail in the midst of the output.
                output.notes(output.default_tables)
            except RegdiagError as error:
                outcomes[name] = error
        return ByGroup.of(
            type(self), {name: group.levels for name, group in groups.items()}, outcomes
        )

    def run(self, inputs: Inputs) -> "Output":
        """One run, by the function that `parts` names."""
        output: Output = self.resolve(self.parts.output)(self, inputs)
        return output


def only_two_columns(command: str, *more: str) -> dict[str, str]:
    """The refusals of a command that sets one column against another."""
    return dict.fromkeys(
        ("formula", "categorical", "reference", "power", "family", *more),
        f"{command} does not take {{flag}}: it sets -y against one numeric -x. Use fit or predict.",
    )
