"""The public function of a command, made from its declaration."""

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Any, ParamSpec

from regdiag.commands.base import Command
from regdiag.commands.inputs import Inputs
from regdiag.core.options.request import Delivery

if TYPE_CHECKING:
    from regdiag.api.result import Result

Keywords = ParamSpec("Keywords")
_SHARED, _OPTIONS = frozenset(Command.declared()), Parameter("options", Parameter.VAR_KEYWORD)


def public(command: Callable[Keywords, Command]) -> Callable[Keywords, "Result"]:
    """The Python function that runs a command.

    Type checkers and editors see the command's fields as the function's parameters.
    """
    assert isinstance(command, type)
    assert issubclass(command, Command)

    def function(*arguments: Any, **options: Any) -> "Result":
        from regdiag.api.result import Result  # pandas is slow to import
        from regdiag.api.stored import Recipe
        from regdiag.presentation.writers import write

        known = command.declared()
        if unknown := sorted(options.keys() - {"data", *known}):
            raise TypeError(f"{unknown[0]!r} is no option. Use {', '.join(known)}.")
        call, inputs = command(*arguments, **options), Inputs()
        request, output = call.request(Delivery()), call.answer(inputs)
        if request.path is not None:
            write.save(output, request, request.path, inputs.files)
        return Result(output, Recipe.of(call, inputs))

    function.__name__ = function.__qualname__ = command.name
    function.__module__, function.__doc__ = "regdiag", _documentation(command)
    # For help() and notebooks, with the options that all commands take as one.
    own = command.signature(without=_SHARED).parameters.values()
    vars(function)["__signature__"] = Signature([*own, _OPTIONS], return_annotation="Result")
    return function


def _documentation(command: type[Command]) -> str:
    helps = {name: option.help for name, option in command.declared().items()} | dict(command.helps)
    lines = [f"{name}: {help}" for name, help in helps.items() if name not in command.refuses]
    remark = "`data` is a path or a DataFrame. Bad data or options raise RegdiagError."
    return "\n".join([command.help()[0], "", remark, "", *lines])
