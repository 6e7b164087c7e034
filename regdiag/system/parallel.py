"""Work on several cores, for steps that spend their time outside Python."""

import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pkgutil import resolve_name
from typing import TYPE_CHECKING, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Each thread holds a batch in memory, and more would wait for Python anyway.
_MOST_THREADS = 4

_on_long_wait: ContextVar[Callable[[], None] | None] = ContextVar("on_long_wait", default=None)

if TYPE_CHECKING:
    from builtins import property as shared
else:

    class shared:
        """A cached property. That of Python 3.11 lets only one object at a time work it out."""

        def __init__(self, compute):
            self.func, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            return vars(instance).setdefault(self._name, self.func(instance))


__all__ = ["importing_ahead", "in_parallel", "long_wait_begins", "meanwhile", "shared"]


def in_parallel(work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """Like `map`, and in order, but a few items ahead."""
    rest = iter(items)
    head = list(itertools.islice(rest, 2))
    if len(head) < 2:
        yield from map(work, head)
        return
    from concurrent.futures import Future, ThreadPoolExecutor  # small tables never get here

    threads, pending = min(os.cpu_count() or 1, _MOST_THREADS), deque[Future[Outcome]]()
    with ThreadPoolExecutor(threads) as pool:
        for item in itertools.chain(head, rest):
            pending.append(pool.submit(work, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _started(work: Callable[[], object]) -> threading.Thread:
    def quietly() -> None:
        with suppress(Exception):
            work()

    # As a daemon, it does not hold up an exit on Ctrl-C.
    thread = threading.Thread(target=quietly, daemon=True)
    thread.start()
    return thread


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Fills caches on another core while the body runs. A failure shows when they are next used."""
    thread = _started(work)
    yield
    thread.join()


@contextmanager
def importing_ahead(module: str) -> Iterator[None]:
    """If the body has a long file to read, this module is imported on another core meanwhile."""
    with ExitStack() as stack:

        def start() -> None:
            _on_long_wait.set(None)
            # Also after an error: an exit in the midst of loading a library can abort the process.
            stack.callback(_started(lambda: resolve_name(module)).join)

        stack.callback(_on_long_wait.reset, _on_long_wait.set(start))
        yield


def long_wait_begins() -> None:
    if start := _on_long_wait.get():
        start()
