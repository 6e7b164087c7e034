"""An output that can be a page too, and can say how to run it again."""

import copy
from collections.abc import Sequence
from dataclasses import field
from typing import ClassVar

import numpy as np

from regdiag.core.notes import Note
from regdiag.core.options.declaration import Options
from regdiag.core.options.request import Request
from regdiag.core.safe_text import printable
from regdiag.core.version import __version__
from regdiag.core.wording import shortened
from regdiag.model.build import Model
from regdiag.presentation.findings.command_line import command_words
from regdiag.presentation.output import document
from regdiag.presentation.output.base import ModelOutput, NextStep
from regdiag.presentation.sections.blocks import (
    Blocks,
    Bullets,
    Fields,
    Heading,
    ShellCommand,
    note_blocks,
)
from regdiag.presentation.sections.grid_columns import as_given

_MOST_LINKED = 2000


class PagedOutput(ModelOutput):
    title: ClassVar[str]
    options: Options
    _drawing_notes: list[Note] = field(default_factory=list, kw_only=True)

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

    def warnings(self, request: Request) -> list[Note]:
        """A page shows the others."""
        return self._drawing_notes if request.format == "html" else super().warnings(request)

    def page(self, request: Request) -> str:
        from regdiag.presentation.html.render import Gallery, Section, render_page

        opening = Section("findings", "Findings", [*note_blocks(self.findings)])
        if warnings := [note.message for note in document.warnings(self)]:
            opening.blocks.extend([Heading("Notes", level=2), Bullets(warnings)])
        headings = self.text().headings(self) | {"input": "The data"}
        sections = [
            opening,
            Section("graphs", "Graphs", [Gallery(self.graphs)]),
            *(
                Section(name.replace(" ", "-"), heading, [*self.blocks(name, request)])
                for name, heading in headings.items()
                if heading
            ),
            Section("methods", "This run", [*run_blocks(self.model, self.again())]),
        ]
        model = self.model
        linked = np.arange(model.design.n if model.design.n <= _MOST_LINKED else 0)
        rows, names = model.design.rows[linked], [*model.roles.predictors, model.design.response]
        data = {
            "rows": rows.tolist(),
            "labels": [shortened(printable(label or ""), 200) for label in model.labels(rows)],
            "verdicts": [""] * len(rows),
            "columns": [
                [shortened(printable(n), 60), as_given(n, model.used_values(n)[linked]).cells]
                for n in names
            ],
        }
        return render_page(self.title, model, sections, linked, data, self._drawing_notes)


def run_blocks(model: Model, command: Sequence[str]) -> Blocks:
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
