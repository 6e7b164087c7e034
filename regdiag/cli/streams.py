"""Results to standard output, and everything else to standard error."""

import codecs
import io
import os
import shutil
import sys
import time
from collections.abc import Iterable

import click

from regdiag.language.safe_text import printable
from regdiag.system import progress
from regdiag.system.files import write_error

_NARROWEST = 30
# In seconds.
_PATIENCE, _REFRESH = 1.5, 0.2


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """What a console that is not UTF-8 shows for a character that it lacks."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].replace("²", "2")
    return text.encode("ascii", "backslashreplace").decode(), error.end


def terminal_width() -> int:
    return max(shutil.get_terminal_size().columns, _NARROWEST)


def wants_colour() -> bool:
    return (
        sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    )


def write_result(pieces: Iterable[str], for_console: bool) -> bool:
    """False if the reader closed the pipe. Formats for other programs are always UTF-8."""
    shares_terminal = sys.stdout.isatty()
    if isinstance(sys.stdout, io.TextIOWrapper):
        codecs.register_error("regdiag", _stand_in)
        sys.stdout.reconfigure(encoding=None if for_console else "utf-8", errors="regdiag")
    try:
        for piece in pieces:
            if shares_terminal:
                progress.clear()
            sys.stdout.write(piece)
        sys.stdout.flush()
    except OSError as error:
        # Python flushes once more at exit, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise write_error("Standard output", error) from None
        return False
    return True


class ProgressLine:
    """One line on a terminal's standard error, shown once a run has taken a while."""

    def __init__(self) -> None:
        self._due, self._shown = time.monotonic() + _PATIENCE, False
        self._wanted = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"

    def update(self, task: str, share: float | None) -> None:
        if self._wanted and time.monotonic() >= self._due:
            self._due, self._shown = time.monotonic() + _REFRESH, True
            self._write(f"{task}..." + ("" if share is None else f" {share:.0%}"))

    def clear(self) -> None:
        if self._shown:
            self._write("")
        self._shown = False

    def _write(self, text: str) -> None:
        width = terminal_width() - 1
        click.echo(f"\r{printable(text)[:width].ljust(width)}\r", err=True, nl=False)


def tell(message: str) -> None:
    """Wrapped on a terminal; one line for a log or a script."""
    progress.clear()
    if sys.stderr.isatty():
        message = click.wrap_text(printable(message), terminal_width(), subsequent_indent="  ")
        click.echo(message, err=True)
    else:
        click.echo(printable(message), err=True)
