"""A command's whole result. Its tables are built when they are first asked for."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.findings import caveats
from regdiag.language.notes import Note
from regdiag.model.build import Model
from regdiag.options.request import Request
from regdiag.table_names import TABLES
from regdiag.tables.model_tables import input_table
from regdiag.tables.table import Table
from regdiag.text.blocks import Block
from regdiag.text.model_sections import input_blocks

if TYPE_CHECKING:
    from regdiag.plots.canvas import Graphs
    from regdiag.plots.subject import Subject

Builders: TypeAlias = dict[str, Callable[[], Table]]


class Text(Protocol):
    """The module that holds a command's text."""

    def headings(self, output: Any, /) -> dict[str, str]:
        """For each part that the whole text shows, in order. A part is most often a table."""

    def table_blocks(self, output: Any, name: str, request: Request, /) -> Iterator[Block]: ...


class Drawing(Protocol):
    """The module that holds its graphs. matplotlib is slow to import, so it waits to be asked."""

    def graphs(self, output: Any, subject: "Subject", /) -> "Graphs": ...


@dataclass(frozen=True, eq=False)
class Output(ABC):
    command: str

    @property
    def default_tables(self) -> Sequence[str]:
        return ("input", *TABLES[self.command].default)

    @property
    def main_table(self) -> str:
        return TABLES[self.command].default[0]

    @cached_property
    def findings(self) -> list[Note]:
        return list(self._findings())

    def notes(self, tables: Sequence[str]) -> list[Note]:
        """What a reader of these tables needs to know."""
        return list(self._notes(tables))

    def table(self, name: str) -> Table:
        return self._builders()[name]()

    def messages(self, *codes: str) -> list[str]:
        return [note.message for note in self.notes(()) if note.code in codes]

    def blocks(self, name: str, request: Request) -> Iterator[Block]:
        return self.text().table_blocks(self, name, request)

    def graphs(self) -> "Graphs":
        return iter(())

    def graph_notes(self) -> Iterable[Note]:
        return ()

    @abstractmethod
    def text(self) -> Text: ...

    @property
    def fails_strict(self) -> bool:
        return False

    @abstractmethod
    def _findings(self) -> Iterable[Note]: ...

    @abstractmethod
    def _notes(self, tables: Sequence[str]) -> Iterable[Note]: ...

    @abstractmethod
    def _builders(self) -> Builders: ...


@dataclass(frozen=True, eq=False)
class ModelOutput(Output):
    """The output of a command that fits a model."""

    model: Model
    # Of least squares, which every such command starts from.
    diagnosis: Diagnosis

    @property
    def confidence(self) -> str:
        """Of the intervals."""
        return f"{100 * (1 - self.diagnosis.alpha):g}%"

    def notes(self, tables: Sequence[str]) -> list[Note]:
        return [*caveats.model_notes(self.model), *super().notes(tables)]

    def table(self, name: str) -> Table:
        if name == "input":
            return input_table(self.model.table, self.model.options, self.model, self.diagnosis)
        return super().table(name)

    def blocks(self, name: str, request: Request) -> Iterator[Block]:
        return input_blocks(self.model) if name == "input" else super().blocks(name, request)

    def graphs(self) -> "Graphs":
        from regdiag.plots.subject import Subject

        return self.drawing().graphs(self, Subject(self.model, self.diagnosis))

    @abstractmethod
    def drawing(self) -> Drawing: ...

    def _fit_notes(self, *codes: str) -> list[Note]:
        return [note for note in caveats.fit_notes(self.diagnosis) if note.code in codes]
