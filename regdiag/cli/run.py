"""Run a command from the shell, and deliver its output."""

import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from regdiag.cli import streams
from regdiag.commands.base import Command
from regdiag.commands.inputs import Inputs
from regdiag.core import progress
from regdiag.core.files import Sources
from regdiag.core.options.request import DASH, DEFAULT_PLOT_DIR, Delivery, Request
from regdiag.core.wording import plural
from regdiag.errors import OptionError, RegdiagError

if TYPE_CHECKING:
    from regdiag.presentation.output.base import Output

EXIT_BAD_DATA, EXIT_BAD_USAGE, EXIT_FINDING = 1, 2, 3


@contextmanager
def _user_errors() -> Iterator[None]:
    try:
        with progress.listening(streams.ProgressLine()):
            yield
    except RegdiagError as error:
        streams.tell(f"Error: {error}")
        sys.exit(EXIT_BAD_USAGE if isinstance(error, OptionError) else EXIT_BAD_DATA)
    except MemoryError:
        streams.tell("Error: The data do not fit in memory. Use fewer rows or fewer terms.")
        sys.exit(EXIT_BAD_DATA)


def run(command: type[Command], data: Path, given: Mapping[str, Any]) -> None:
    """Check the options, run the command and deliver its output. A failure exits with its code."""
    with _user_errors():
        own = command.declared()
        delivery = Delivery(**{name: value for name, value in given.items() if name not in own})
        command.refuse(delivery)
        call = command(data, **{name: value for name, value in given.items() if name in own})
        request = call.request(delivery)
        if data == DASH and (sys.stdin is None or sys.stdin.isatty()):
            raise OptionError(
                f"There is no data. Name a file, as in 'regdiag {command.name} data.csv', "
                "or pipe a table in."
            )
        inputs = Inputs(request)
        _deliver(call.answer(inputs), request, delivery, inputs.files)


def _show(output: "Output", request: Request) -> bool:
    """False if the reader closed the pipe."""
    from regdiag.presentation.writers import write

    look, is_text = (streams.terminal_width(), streams.wants_colour()), request.format == "text"
    pieces = write.render(output, request, *look)
    if is_text and request.is_whole and not request.brief and streams.is_terminal(sys.stdout):
        pieces = write.with_recap(pieces, output, shutil.get_terminal_size().lines, *look)
    return streams.write_result(pieces, for_console=is_text)


def _deliver(output: "Output", request: Request, delivery: Delivery, sources: Sources) -> None:
    from regdiag.presentation.writers import write

    pipe_open, file = True, request.file
    if file is None:
        pipe_open = _show(output, request)
    else:
        write.save(output, request, file, sources)
        if request.brief and not request.is_prose:
            request = Request("text", (), request.given_top, None, brief=True)
            pipe_open = _show(output, request)
    messages = [f"Note: {note.message}" for note in output.warnings(request)]
    messages += [f"Wrote {file}."] * (file is not None)
    if delivery.plots or delivery.plot_dir or delivery.plot_format:
        folder = delivery.plot_dir or Path(DEFAULT_PLOT_DIR)
        paths, notes = write.draw(output, folder, delivery.plot_format or "png", sources)
        messages += [f"Note: {note.message}" for note in notes]
        messages.append(f"Drew {plural(len(paths), 'plot')} in {folder}.")
    messages += [f"Error: {failure}" for failure in output.failures]
    for message in messages if pipe_open else ():
        streams.tell(message)
    if output.failures:
        sys.exit(EXIT_BAD_DATA)
    if delivery.strict and output.fails_strict:
        sys.exit(EXIT_FINDING)
