"""The list of commands, and the choice of one."""

import difflib
import re
from contextlib import suppress
from pathlib import Path

import click

from regdiag.cli.parsing import ClickCommand
from regdiag.commands import BY_QUESTION, COMMANDS
from regdiag.commands.fit import FitCommand
from regdiag.core.safe_text import printable
from regdiag.core.wording import either, quoted


class Menu(click.Group):
    def __init__(self, **settings: object) -> None:
        super().__init__(**settings)  # type: ignore[arg-type]
        for command in COMMANDS:
            self.add_command(ClickCommand(command))

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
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
