"""The commands' declarations, as click's commands, options and help."""

import difflib
import re
import textwrap
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from regdiag.cli.run import run
from regdiag.commands import BY_QUESTION, COMMANDS
from regdiag.commands.base import Command
from regdiag.commands.fit import FitCommand
from regdiag.core.options.declaration import Declared
from regdiag.core.options.modelling import CURVE_OPTIONS, GLM_OPTIONS, ModelOptions
from regdiag.core.options.reading import ReadOptions
from regdiag.core.options.request import DASH, Delivery
from regdiag.core.wording import either, printable, quoted

# The reader says better than click what is wrong with a path.
_PATH = click.Path(path_type=Path, readable=False)
# Longer flags get a line of their own, and a help is never squeezed into fewer columns.
_WIDEST_FLAGS, _NARROWEST = 24, 10
_DATA = "DATA is a CSV or Excel file; without it, or with -, the table comes from standard input."


class _Option(click.Option):
    """An option with a section in the help. Given twice, it is refused rather than overridden."""

    def __init__(self, declared: Declared, command: type[Command]) -> None:
        self.declared, kind = declared, declared.kind
        settings: dict[str, Any] = {"is_flag": True}
        if declared.metavar:
            parser = (
                click.Choice(kind) if isinstance(kind, tuple) else _PATH if kind is Path else kind
            )
            settings = {"metavar": declared.metavar, "type": parser, "multiple": True}
        tables = ", ".join(command.every_table())
        super().__init__(
            [*declared.flags, declared.name.lower()],
            help=command.helps.get(declared.name, declared.help).format(
                tables=tables, finding=command.finding, page=", or an .html page" * command.has_page
            ),
            # An option that the command does not take stays known, to be refused with a reason.
            hidden=declared.name
            in (
                *command.refuses,
                *GLM_OPTIONS * (not command.takes_glm),
                *CURVE_OPTIONS * (not command.takes_curves),
            ),
            **settings,
        )

    def process_value(self, ctx: click.Context, value: Any) -> Any:
        value = super().process_value(ctx, value)
        if self.is_flag or self.declared.repeatable:
            return value
        if len(value) > 1:
            raise click.UsageError(f"{self.opts[-1]} is given more than once. Keep one.", ctx)
        return value[0] if value else None


class ClickCommand(click.Command):
    """One of regdiag's commands, as click sees it."""

    def __init__(self, command: type[Command]) -> None:
        description, examples = command.help()
        help = "\n  ".join([f"{description}\n\n{_DATA}\n\n\b\nExamples:", *examples])
        super().__init__(command.name, help=help, short_help=command.summary)
        self._command = command

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        """The options, made only for the command that is called, for the sake of start-up time."""
        if not self.params:
            command, shared = self._command, Command.declared()
            own = {name: o for name, o in command.declared().items() if name not in shared}
            delivery = {
                n: o for n, o in Delivery.declared().items() if n != "strict" or command.finding
            }
            # Its own sections come first. What it adds to the shared ones follows their options.
            later = (ModelOptions.section, Delivery.section)
            first = {name: option for name, option in own.items() if option.section not in later}
            model = {name: command.declared()[name] for name in ModelOptions.declared()}
            every = first | model | delivery | ReadOptions.declared() | own
            self.params = [click.Argument(["data"], required=False, type=_PATH)]
            self.params += [_Option(option, command) for option in every.values()]
        return super().get_params(ctx)

    def invoke(self, ctx: click.Context) -> None:
        """Run the command with the options that were given."""
        values = {
            p.declared.name: ctx.params[str(p.name)] for p in self.params if isinstance(p, _Option)
        }
        given = {name: value for name, value in values.items() if value is not None}
        run(self._command, ctx.params["data"] or DASH, given)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the options in the help, by section."""
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                section = parameter.declared.section if isinstance(parameter, _Option) else "Output"
                sections.setdefault(section, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                # click would break a line inside --optimize-P, but leaves what follows \b alone.
                flags = min(max(len(flag) for flag, _ in records), _WIDEST_FLAGS)
                room = max(formatter.width - flags - 2 * formatter.indent_increment, _NARROWEST)
                fill = textwrap.TextWrapper(room, break_on_hyphens=False).fill
                formatter.write_dl([(f, f"\b\n{fill(text)}") for f, text in records], _WIDEST_FLAGS)


class Menu(click.Group):
    """The list of commands, and the choice of one."""

    def __init__(self, **settings: object) -> None:
        super().__init__(**settings)  # type: ignore[arg-type]
        for command in COMMANDS:
            self.add_command(ClickCommand(command))

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Run `fit` where a file or an option stands in place of a command."""
        own = [flag for parameter in self.get_params(ctx) for flag in parameter.opts]
        if args and args[0] not in (*self.commands, *own) and not ctx.resilient_parsing:
            if not _is_for_fit(args[0]):
                ctx.fail(self._unknown(args[0]))
            if args[1:2] and args[1] in self.commands and not args[0].startswith("-"):
                ctx.fail(f"The command comes first: regdiag {args[1]} {printable(args[0])}")
            args = [FitCommand.name, *args]
        return super().parse_args(ctx, args)

    def _unknown(self, word: str) -> str:
        near = difflib.get_close_matches(word.lower(), self.commands)
        hint = f" Did you mean {either([quoted(name) for name in near])}?" if near else ""
        return f"No such command {quoted(printable(word))}.{hint}"

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the commands in the help, by the question that they answer."""
        width = max(map(len, self.commands))
        for question, commands in BY_QUESTION.items():
            formatter.write_paragraph()
            formatter.write_text(question)
            with formatter.indentation():
                formatter.write_dl([(each.name.ljust(width), each.summary) for each in commands])


def _is_for_fit(word: str) -> bool:
    """An option, or something that looks like a file, and so no mistyped command."""
    with suppress(OSError):
        return bool(re.search(r"^-|[./\\]", word)) or Path(word).is_file()
    return False
