"""A command's whole result. Its tables are built when they are first asked for."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, TypeAlias

from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.findings import caveats
from regdiag.language.notes import Note
from regdiag.model.build import Model
from regdiag.table_names import TABLES
from regdiag.tables.model_tables import input_table
from regdiag.tables.table import Table

Builders: TypeAlias = dict[str, Callable[[], Table]]


@dataclass(frozen=True, eq=False)
class Output(ABC):
    # Names the modules that show it, which are imported only when they are needed.
    family: ClassVar[str]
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

    def _fit_notes(self, *codes: str) -> list[Note]:
        return [note for note in caveats.fit_notes(self.diagnosis) if note.code in codes]
