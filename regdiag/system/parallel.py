"""Work on several cores, for steps that spend their time outside Python."""

import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Each thread holds a batch in memory, and more would wait for Python anyway.
_MOST_THREADS = 4

if TYPE_CHECKING:
    from builtins import property as shared
else:

    class shared:
        """A cached property. That of Python 3.11 lets only one object at a time work it out."""

        def __init__(self, compute):
            self._compute, self.__doc__ = compute, compute.__doc__

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            return vars(instance).setdefault(self._compute.__name__, self._compute(instance))


__all__ = ["in_parallel", "meanwhile", "shared"]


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


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Fills caches on another core while the body runs. A failure shows when they are next used."""

    def quietly() -> None:
        with suppress(Exception):
            work()

    # As a daemon, it does not hold up an exit on Ctrl-C.
    thread = threading.Thread(target=quietly, daemon=True)
    thread.start()
    yield
    thread.join()
