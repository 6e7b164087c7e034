"""What every command is: its options, its help, its tables, and a way to run."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from regdiag.commands.inputs import Data, Inputs
from regdiag.errors import OptionError
from regdiag.options.declaration import Options
from regdiag.options.modelling import ONE_RESPONSE, ModelOptions
from regdiag.options.reading import ReadOptions
from regdiag.options.request import Contents, Delivery, Request
from regdiag.options.standard_errors import USUAL_ERRORS, ErrorOptions
from regdiag.output import Output

if TYPE_CHECKING:
    from regdiag.model.build import Model

__all__ = ["Command", "Inputs", "Output"]


class Command(ReadOptions, ModelOptions, Contents, ABC, kw_only=False):
    """A subclass's docstring is its help: a description, and then examples."""

    data: Data

    # Its line in the list of commands.
    summary: ClassVar[str]
    # What makes --strict fail, if it takes that option.
    finding: ClassVar[str] = ""
    # Shared options that it has no use for, each with the message that refuses it.
    refuses: ClassVar[Mapping[str, str]] = {}
    several_responses: ClassVar[bool] = False
    # Whether it takes the families for outcomes and counts.
    takes_laws: ClassVar[bool] = False

    def validate(self) -> None:
        self.refuse(self)
        if self.has_law and not self.takes_laws:
            raise OptionError(
                f"{self.name} does not take --family {self.family}: it is for least squares. "
                "Use fit, advise, influence, predict, collinearity or report."
            )
        if len(self.response) > 1 and not self.several_responses:
            raise OptionError(f"--response is given more than once. {ONE_RESPONSE}")

    @property
    def reading(self) -> ReadOptions:
        return self.part(ReadOptions)

    @property
    def modelling(self) -> ModelOptions:
        return self.part(ModelOptions, family=None if self.finds_power else self.family)

    @classmethod
    def help(cls) -> tuple[str, list[str]]:
        description, _, examples = inspect.cleandoc(cls.__doc__ or "").partition("\n\n")
        return description, examples.splitlines()

    @classmethod
    def refuse(cls, given: Options) -> None:
        for name, option in given.declared().items():
            if name in cls.refuses and getattr(given, name) != option.default:
                raise OptionError(cls.refuses[name].format(flag=option.flags[-1]))

    def request(self, delivery: Delivery) -> Request:
        return delivery.request(type(self))

    def load(self, inputs: Inputs, digest: bool = False) -> "Model":
        from regdiag.reading.wanted import Wanted

        errors = self.part(ErrorOptions) if isinstance(self, ErrorOptions) else USUAL_ERRORS
        table = inputs.table(self.data, self.reading, digest, Wanted.by(self, errors.cluster))
        from regdiag.model.build import build_model

        return build_model(table, self.modelling, errors, self.several_responses)

    @abstractmethod
    def run(self, inputs: Inputs) -> Output:
        """It imports what is numerical only now, so that --help need not wait for that."""
