"""The output of a command that fits a model."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from regdiag.core.notes import Note
from regdiag.core.options.declaration import Options
from regdiag.core.options.request import Request
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.model.build import Model
from regdiag.presentation.findings import caveats
from regdiag.presentation.output import Drawing, Output
from regdiag.presentation.sections.blocks import Blocks
from regdiag.presentation.sections.model_sections import input_blocks
from regdiag.presentation.tables.model_tables import input_table
from regdiag.presentation.tables.table import Table
from regdiag.presentation.views import view_of
from regdiag.presentation.views.view import View

if TYPE_CHECKING:
    from regdiag.presentation.plots.canvas import Graphs

UNSEEN = "to see how it predicts rows that it has not seen"


@dataclass(frozen=True, eq=False)
class ModelOutput(Output):
    model: Model
    # Of least squares, which every such command starts from.
    diagnosis: Diagnosis

    @property
    def view(self) -> View[Any]:
        """The words, tables and graphs of the model's kind."""
        return view_of(self.model.design)

    @property
    def confidence(self) -> str:
        """Of the intervals."""
        return f"{100 * (1 - self.diagnosis.alpha):g}%"

    def notes(self, tables: Sequence[str]) -> list[Note]:
        return [*self._model_notes, *super().notes(tables)]

    @cached_property
    def _model_notes(self) -> list[Note]:
        return list(caveats.model_notes(self.model))

    def table(self, name: str) -> Table:
        if name == "input":
            return input_table(self.model.table, self.model.options, self.model, self.diagnosis)
        return super().table(name)

    def blocks(self, name: str, request: Request) -> Blocks:
        return input_blocks(self.model) if name == "input" else super().blocks(name, request)

    def graphs(self) -> "Graphs":
        from regdiag.presentation.plots.subject import Subject

        return self.drawing().graphs(self, Subject(self.model, self.diagnosis))

    @abstractmethod
    def drawing(self) -> Drawing: ...

    def _sequel(self) -> Note | None:
        purpose = "to see whether the rows or the model are at fault"
        return self.then(purpose, "fit", self.model.errors, "--brief")

    def then(self, purpose: str, command: str, *more: Options | str) -> Note:
        """Another command on the same model, with further options or words."""
        from regdiag.presentation.findings.command_line import command_words

        model, own = self.model, [each for each in more if isinstance(each, Options)]
        words = command_words(command, model, model.options, *own, model.table.options)
        return Note("next", purpose, command=(*words, *(w for w in more if isinstance(w, str))))

    def _fit_notes(self, *codes: str) -> list[Note]:
        return [note for note in caveats.fit_notes(self.diagnosis) if note.code in codes]
