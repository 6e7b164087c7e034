"""What every command does: check its options, read the data, and deliver a report."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from regdiag.cli import streams
from regdiag.cli.parsing import NOT_FOR_A_PAGE
from regdiag.errors import OptionError, RegdiagError
from regdiag.language.wording import plural
from regdiag.options.modelling import split_options
from regdiag.options.request import DEFAULT_PLOT_DIR, make_request, page_request
from regdiag.system import progress
from regdiag.system.files import refuse_input, replacing

if TYPE_CHECKING:
    from regdiag.commands.report.output import PageOutput
    from regdiag.model.build import Model
    from regdiag.output.base import Output
    from regdiag.reading.data_table import DataTable

EXIT_BAD_DATA, EXIT_BAD_USAGE, EXIT_FINDING, EXIT_INTERRUPTED = 1, 2, 3, 130


@contextmanager
def user_errors() -> Iterator[None]:
    try:
        with progress.listening(streams.ProgressLine()):
            yield
    except RegdiagError as error:
        streams.tell(f"Error: {error}")
        sys.exit(EXIT_BAD_USAGE if isinstance(error, OptionError) else EXIT_BAD_DATA)
    except MemoryError:
        streams.tell("Error: The data do not fit in memory. Use fewer rows or fewer terms.")
        sys.exit(EXIT_BAD_DATA)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)


def _unless_dash(path: Path | None) -> Path | None:
    return None if path == Path("-") else path


class Run:
    def __init__(self, command: str, values: Mapping[str, Any]) -> None:
        self._command, rest = command, dict(values)
        output = rest.pop("output")
        self._data, self._output = _unless_dash(rest.pop("data")), _unless_dash(output)
        if command == "report":
            for name, flag in NOT_FOR_A_PAGE.items():
                if rest[name]:
                    raise OptionError(
                        f"report does not take {flag}: its page holds every table and graph."
                    )
        format, top = rest.pop("format"), rest.pop("top")
        if rest.pop("as_json"):
            if format not in (None, "json"):
                raise OptionError(f"--json contradicts --format {format}. Use one.")
            format = "json"
        tables = rest.pop("tables")
        self.request = (
            page_request(output, top)
            if command == "report"
            else make_request(command, format, self._output, tables, top)
        )
        self._plot_dir, self._plot_format = rest.pop("plot_dir"), rest.pop("plot_format")
        self.wants_plots = (
            rest.pop("plots") or self._plot_dir is not None or self._plot_format is not None
        )
        self._strict = rest.pop("strict", False)
        self._read_options, self.model_options = split_options(command, rest)
        if self._data is None and (sys.stdin is None or sys.stdin.isatty()):
            raise OptionError(
                f"There is no data. Name a file, as in 'regdiag {command} data.csv', "
                "or pipe a table in."
            )
        self._sources: list[os.stat_result] = []
        self._protect(self._data)

    def read(self) -> "DataTable":
        from regdiag.reading import read_table

        return read_table(self._data, self._read_options, digest=self._command == "report")

    def read_also(self, path: Path, model: "Model") -> "DataTable":
        """A second table, whose cells are written like the first one's."""
        from regdiag.reading import read_like

        second = _unless_dash(path)
        if second is None and self._data is None:
            raise OptionError("Only one table can come from standard input. Name a file.")
        self._protect(second)
        return read_like(second, model.table, model.roles.predictors)

    def _protect(self, path: Path | None) -> None:
        with suppress(OSError):
            self._sources.append(os.fstat(sys.stdin.fileno()) if path is None else path.stat())
        if self._output is not None:
            refuse_input(self._output, self._sources)

    def load(self) -> "Model":
        from regdiag.model.build import build_model

        return build_model(self.read(), self.model_options, self._command == "influence")

    def deliver(self, report: "Output") -> None:
        from regdiag.formats import write

        request, pipe_open = self.request, True
        if self._output is None:
            pieces = write.render(report, request, streams.terminal_width(), streams.wants_colour())
            pipe_open = streams.write_result(pieces, for_console=request.format == "text")
        else:
            write.save(report, request, self._output, self._sources)
        messages = []
        if not request.shows_notes or self._output is not None:
            messages += [f"Note: {note.message}" for note in report.notes(()) if not note.routine]
        if self._output is not None:
            messages.append(f"Wrote {self._output}.")
        if self.wants_plots:
            messages += self._draw(report)
        if pipe_open:
            for message in messages:
                streams.tell(message)
        if self._strict and report.fails_strict:
            sys.exit(EXIT_FINDING)

    def deliver_page(self, report: "PageOutput") -> None:
        from regdiag.page.render import render_page

        page, notes = render_page(report, self.request, str(self._output or "-"))
        for note in notes:
            streams.tell(f"Note: {note.message}")
        if self._output is None:
            streams.write_result([page], for_console=False)
        else:
            with replacing(self._output, self._sources) as file:
                file.write(page.encode())
            streams.tell(f"Wrote {self._output}.")
        if self._strict and report.fit.fails_strict:
            sys.exit(EXIT_FINDING)

    def _draw(self, report: "Output") -> list[str]:
        from regdiag.plots.saving import save_plots

        folder = self._plot_dir or Path(DEFAULT_PLOT_DIR)
        paths, notes = save_plots(
            report.graphs(), folder, self._plot_format or "png", self._sources
        )
        return [
            *(f"Note: {note.message}" for note in (*report.graph_notes(), *notes)),
            f"Drew {plural(len(paths), 'plot')} in {folder}.",
        ]
