"""What a command has to say: named tables, notes, findings, text and graphs, in no format yet."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeAlias

from regdiag.language.notes import Note
from regdiag.options.request import Contents, Request

if TYPE_CHECKING:
    from regdiag.plots.canvas import Graphs
    from regdiag.plots.subject import Subject
    from regdiag.tables.table import Table
    from regdiag.text.blocks import Blocks

Builders: TypeAlias = dict[str, Callable[[], "Table"]]


class Text(Protocol):
    """The module that holds a command's text."""

    def headings(self, output: Any, /) -> dict[str, str]:
        """For each part that the whole text shows, in order. A part is most often a table."""

    def table_blocks(self, output: Any, name: str, request: Request, /) -> "Blocks": ...


class Drawing(Protocol):
    """The module that holds its graphs. matplotlib is slow to import, so it waits to be asked."""

    def graphs(self, output: Any, subject: "Subject", /) -> "Graphs": ...


class Output(ABC):
    """Its tables are built when they are first asked for."""

    command: ClassVar[type[Contents]]

    @property
    def default_tables(self) -> Sequence[str]:
        return ("input", *self.command.tables)

    @property
    def main_table(self) -> str:
        return self.command.tables[0]

    @cached_property
    def findings(self) -> list[Note]:
        return list(self._findings())

    def notes(self, tables: Sequence[str]) -> list[Note]:
        """What a reader of these tables needs to know."""
        return list(self._notes(tables))

    def table(self, name: str) -> "Table":
        return self._builders()[name]()

    def messages(self, *codes: str) -> list[str]:
        return [note.message for note in self.notes(()) if note.code in codes]

    def warnings(self, request: Request) -> list[Note]:
        """The notes for standard error, because the user would not see them otherwise."""
        seen = request.shows_notes and request.file is None
        return [] if seen else [note for note in self.notes(()) if not note.routine]

    def page(self, request: Request) -> str:
        """As HTML, which only a command that has a page will request."""
        raise NotImplementedError

    def blocks(self, name: str, request: Request) -> "Blocks":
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
