"""Results to standard output, and everything else to standard error."""

import codecs
import io
import os
import shutil
import sys
import time
from collections.abc import Iterable
from typing import TextIO

import click

from regdiag.core import progress
from regdiag.core.files import is_closed_pipe, write_error
from regdiag.core.wording import printable
from regdiag.errors import RegdiagError

_NARROWEST = 30  # in fewer columns, no table can be laid out
# In seconds: a quick run shows no progress, and a long one must not flicker.
_PATIENCE, _REFRESH = 1.5, 0.2
_STAND_INS = str.maketrans({"²": "2", "³": "^3", "√": "sqrt "})
# Of the Windows console.
_OUTPUT_HANDLE, _VIRTUAL_TERMINAL = -11, 0x4


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """What a console that is not UTF-8 shows for a character that it lacks."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_STAND_INS)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def terminal_width() -> int:
    """The columns to fill, which are never too few for a table."""
    return max(shutil.get_terminal_size().columns, _NARROWEST)


def is_terminal(stream: TextIO | None) -> bool:
    """Whether a stream is a terminal. One that was closed at the start is None."""
    return stream is not None and stream.isatty()


def _silence(stream: TextIO) -> None:
    """Python flushes once more at exit, which must not fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _takes_escape_codes() -> bool:
    """A Windows console must be asked to, and an old one declines."""
    if sys.platform == "win32":
        import ctypes

        kernel, mode = ctypes.WinDLL("kernel32"), ctypes.c_ulong()
        kernel.GetStdHandle.restype = ctypes.c_void_p
        console = ctypes.c_void_p(kernel.GetStdHandle(_OUTPUT_HANDLE))
        return bool(
            kernel.GetConsoleMode(console, ctypes.pointer(mode))
            and kernel.SetConsoleMode(console, mode.value | _VIRTUAL_TERMINAL)
        )
    return True


def wants_colour() -> bool:
    """Whether standard output is a terminal that shows colour, and NO_COLOR is unset."""
    declined = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return is_terminal(sys.stdout) and not declined and _takes_escape_codes()


def write_result(pieces: Iterable[str], for_console: bool) -> bool:
    """Write to standard output.

    False if the reader closed the pipe. Formats for other programs are always UTF-8.
    """
    if sys.stdout is None:
        raise RegdiagError("Standard output is closed. Leave it open, or name a file with -o.")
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
        _silence(sys.stdout)
        if not is_closed_pipe(error):
            raise write_error("Standard output", error) from None
        return False
    return True


class ProgressLine:
    """One line on a terminal's standard error, shown once a run has taken a while."""

    def __init__(self) -> None:
        self._due, self._shown = time.monotonic() + _PATIENCE, False
        self._wanted = is_terminal(sys.stderr) and os.environ.get("TERM") != "dumb"

    def update(self, task: str, share: float | None) -> None:
        """Show the task and its share, if the time has come."""
        if self._wanted and time.monotonic() >= self._due:
            self._due, self._shown = time.monotonic() + _REFRESH, True
            self._write(f"{task}..." + ("" if share is None else f" {share:.0%}"))

    def clear(self) -> None:
        """Blank the line, if it is shown."""
        if self._shown:
            self._write("")
        self._shown = False

    def _write(self, text: str) -> None:
        width = terminal_width() - 1
        _write_aside(f"\r{printable(text)[:width].ljust(width)}\r")


def tell(message: str) -> None:
    """Write a message to standard error: wrapped on a terminal, and one line for a log."""
    progress.clear()
    message = printable(message)
    if is_terminal(sys.stderr):
        message = click.wrap_text(message, terminal_width(), subsequent_indent="  ")
    _write_aside(f"{message}\n")


def _write_aside(text: str) -> None:
    """Where nobody listens to standard error, the result and the exit code still count."""
    try:
        click.echo(text, err=True, nl=False)
    except OSError:
        _silence(sys.stderr)
