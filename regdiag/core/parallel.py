"""Work on several cores, for steps that spend their time outside Python."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Each thread holds a batch in memory, and more would wait for Python anyway.
_MOST_THREADS = 4


def in_parallel(work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """Like `map`, and in order, but with threads that work a few items ahead.

    `work` must not import: an interrupt can leave the import lock held, and a thread would wait
    for it for ever. The caller's thread does the first item, and with it any import that a
    library puts off until its first use.
    """
    rest = iter(items)
    head = list(itertools.islice(rest, 2))
    yield from map(work, head[:1])
    if len(head) < 2:
        return
    from concurrent.futures import Future, ThreadPoolExecutor  # small tables never get here

    threads, pending = min(os.cpu_count() or 1, _MOST_THREADS), deque[Future[Outcome]]()
    with ThreadPoolExecutor(threads) as pool:
        for item in itertools.chain(head[1:], rest):
            pending.append(pool.submit(work, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
