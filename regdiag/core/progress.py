"""How far a long computation has come. It goes nowhere unless the command line listens."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

from regdiag.core.interrupts import cleaning_up


class Listener(Protocol):
    def update(self, task: str, share: float | None) -> None: ...

    def clear(self) -> None: ...


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def update(task: str, share: float | None = None) -> None:
    if listener := _listener.get():
        listener.update(task, share)


def clear() -> None:
    """Call it before anything else is shown."""
    if listener := _listener.get():
        listener.clear()


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        with cleaning_up(listener.clear):
            yield
    finally:
        _listener.reset(token)
