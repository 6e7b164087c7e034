"""Remarks that travel with a result."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Note:
    """A sentence for the reader, under a stable code for scripts."""

    code: str
    message: str
    # A routine note explains; any other is a warning, which no output format may hide.
    routine: bool = False
    # A line to paste, in words that are quoted for the shell.
    command: tuple[str, ...] = ()

    def of_second_file(self, name: str) -> "Note":
        """Told apart from the same note on the fitted file, by its code and in its words."""
        return Note(f"new_{self.code}", f"In {name}: {self.message}", self.routine)


Notes: TypeAlias = Iterator[Note]
