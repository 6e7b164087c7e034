"""How far a long computation has come. It goes nowhere unless the command line listens."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

from regdiag.core.interrupts import cleaning_up


class Listener(Protocol):
    """What shows progress to the user."""

    def update(self, task: str, share: float | None) -> None:
        """Show the task, and the share of it that is done, if that is known."""

    def clear(self) -> None:
        """Remove what is shown."""


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def update(task: str, share: float | None = None) -> None:
    """Tell the listener, if there is one, of a task and the share of it that is done."""
    if listener := _listener.get():
        listener.update(task, share)


def clear() -> None:
    """Remove the line of progress. Call it before anything else is shown."""
    if listener := _listener.get():
        listener.clear()


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send progress to this listener within the block, and clear it at the end."""
    token = _listener.set(listener)
    try:
        with cleaning_up(listener.clear):
            yield
    finally:
        _listener.reset(token)
