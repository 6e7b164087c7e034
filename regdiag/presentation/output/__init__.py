"""What a command has to say: named tables, notes, findings, text and graphs, in no format yet."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeAlias

from regdiag.core.notes import Note
from regdiag.core.options.request import Contents, Request
from regdiag.core.wording import first_sentence

if TYPE_CHECKING:
    from regdiag.presentation.plots.canvas import Graphs
    from regdiag.presentation.plots.subject import Subject
    from regdiag.presentation.sections.blocks import Blocks
    from regdiag.presentation.tables.table import Table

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

    @property
    def headline(self) -> str:
        """What is said of a group in one line."""
        return first_sentence(self.findings[0].message) if self.findings else "Done."

    @property
    def brief_table(self) -> str:
        """The part of the text that --brief shows."""
        return self.main_table

    @property
    def next_step(self) -> Note | None:
        """A purpose, and the command for it. A remedy comes before all else."""
        remedy = next((note for note in self.findings if note.command), None)
        return (
            Note("next", "to try what is suggested", command=remedy.command)
            if remedy
            else self._sequel()
        )

    def _sequel(self) -> Note | None:
        return None

    def notes(self, tables: Sequence[str]) -> list[Note]:
        """What a reader of these tables needs to know."""
        return list(self._notes(tables))

    def remarks(self, kind: str, tables: Sequence[str] = ()) -> "Table":
        """The findings or the notes, as a table."""
        from regdiag.presentation.tables.table import Table

        if kind == "notes":
            return Table.of_notes(self.notes(tables or self.default_tables))
        said = {finding.code for finding in self.findings}
        further = (each for each in self._findings_for_scripts() if each.code not in said)
        return Table.of_notes([*self.findings, *further])

    def _findings_for_scripts(self) -> Iterable[Note]:
        """Findings that scripts select by code, but that would only crowd the text."""
        return ()

    def requested_remarks(self, request: Request) -> Iterator[tuple[str, "Table"]]:
        for kind in ("notes",) if request.tables else ("findings", "notes"):
            yield kind, self.remarks(kind, request.tables)

    def requested_tables(self, request: Request) -> Iterator[tuple[str, "Table"]]:
        for name in request.tables or self.default_tables:
            yield name, self.table(name).cut(request.top)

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

    def galleries(self) -> Iterator[tuple[str, "Output"]]:
        """Whose graphs go into which folder, below the one that was asked for."""
        yield "", self

    def graph_notes(self) -> Iterable[Note]:
        return ()

    def text(self) -> Text:
        raise NotImplementedError

    @property
    def failures(self) -> list[str]:
        """What could not be done, though the rest was."""
        return []

    @property
    def fails_strict(self) -> bool:
        return False

    @abstractmethod
    def _findings(self) -> Iterable[Note]: ...

    @abstractmethod
    def _notes(self, tables: Sequence[str]) -> Iterable[Note]: ...

    def _builders(self) -> Builders:
        return {}
