"""An output that can be a page too, and what all pages share."""

import copy
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from regdiag.core.arrays import Ints
from regdiag.core.notes import Note
from regdiag.core.numerals import UNDEFINED
from regdiag.core.options.declaration import Options
from regdiag.core.options.request import Request
from regdiag.core.version import __version__
from regdiag.core.wording import printable, shortened
from regdiag.model.build import Model
from regdiag.presentation.findings.command_line import command_words
from regdiag.presentation.output import document
from regdiag.presentation.output.base import ModelOutput, NextStep, Output
from regdiag.presentation.sections.blocks import (
    Blocks,
    Bullets,
    Fields,
    Grid,
    Heading,
    ShellCommand,
    note_blocks,
)
from regdiag.presentation.sections.grid_columns import as_given

# Each row that answers to pointing makes the page larger.
MOST_LINKED = 2000
# In characters, so that a tooltip stays on the screen.
_LONGEST_LABEL, _LONGEST_CELL = 200, 60


class PagedOutput(ModelOutput):
    """The output of a command on two columns, which can be a page as well."""

    title: ClassVar[str]
    options: Options

    @property
    def x_name(self) -> str:
        """The name of the one predictor."""
        return self.model.roles.predictors[0]

    def again(self, **changes: object) -> tuple[str, ...]:
        """The command, with these options changed."""
        options = copy.copy(self.options)
        for name, value in changes.items():
            setattr(options, name, value)
        for name, value in vars(options).items():
            if hasattr(value, "columns") and name != "data":
                vars(options)[name] = "FILE"
        return tuple(command_words(self.command.name, self.model, options))

    def _sequel(self) -> NextStep:
        page = f"-o {self.command.name}.html"
        return NextStep("for a page with the graphs", (*self.again(), page))

    def overview(self) -> dict[str, Grid]:
        """Its lines at the top of a batch's page, which its module of text sets."""
        found: dict[str, Grid] = self.command.resolve(self.parts.text).overview(self)
        return found

    def page(self, request: Request) -> str:
        """The findings, graphs and tables as one HTML file."""
        from regdiag.presentation.html.render import Gallery, Section, render_page

        headings = self.text().headings(self) | {"input": "The data"}
        tables = [
            Section(name.replace(" ", "-"), heading, [*self.blocks(name, request)])
            for name, heading in headings.items()
            if heading
        ]
        results = int(tables[0].key == self.main_table)
        sections = [
            Section("findings", "Findings", [*opening_blocks(self, self.findings)]),
            *tables[:results],
            Section("graphs", "Graphs", [Gallery(self.graphs)]),
            *tables[results:],
            Section("methods", "This run", [*run_blocks(self.model, self.again())]),
        ]
        model = self.model
        linked = np.arange(model.design.n if model.design.n <= MOST_LINKED else 0)
        names = [*model.roles.predictors, model.design.response]
        columns = [(name, as_given(name, model.used_values(name)[linked]).cells) for name in names]
        data = linked_rows(model, linked, columns, [""] * len(linked))
        return render_page(self.title, model, sections, linked, data, self.drawing_notes)


def opening_blocks(output: Output, findings: Sequence[Note]) -> Blocks:
    """The top of a page: these findings, and then the output's warnings."""
    yield from document.first_line(output)
    yield from note_blocks(findings)
    if warnings := document.warnings(output):
        yield from (Heading("Notes", level=2), Bullets.of(warnings))


def linked_rows(
    model: Model, linked: Ints, columns: Sequence[tuple[str, Sequence[str]]], verdicts: list[str]
) -> dict[str, Any]:
    """What the page's script shows of the rows at the positions `linked`."""

    def text(cell: str, longest: int = _LONGEST_CELL) -> str:
        return shortened(printable(cell), longest)

    rows = model.design.rows[linked]
    return {
        "rows": rows.tolist(),
        "labels": [text(label or "", _LONGEST_LABEL) for label in model.labels(rows)],
        "verdicts": verdicts,
        "columns": [[text(name), [text(c or UNDEFINED) for c in cells]] for name, cells in columns],
    }


def run_blocks(model: Model, command: Sequence[str]) -> Blocks:
    """What it takes to get a page again: the command, the versions and the input's hash."""
    from importlib.metadata import version  # slow to import

    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    yield ShellCommand(command)
    yield Fields(
        [
            ("Version", f"regdiag {__version__}, with {libraries}"),
            ("Input", model.table.origin.name),
            ("SHA-256", model.table.sha256 or "none, as the table came from no file"),
        ]
    )
