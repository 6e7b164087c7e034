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


Notes: TypeAlias = Iterator[Note]
