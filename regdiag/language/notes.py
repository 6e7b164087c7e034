"""Remarks that travel with a result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """A sentence for the reader, under a stable code for scripts."""

    code: str
    message: str
    # A routine note explains; any other is a warning, which no output format may hide.
    routine: bool = False
