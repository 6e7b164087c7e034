"""Drawing on two cores. matplotlib holds Python's lock, so that takes processes."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from regdiag.core import progress
from regdiag.core.interrupts import ENDINGS, cleaning_up

Outcome = TypeVar("Outcome")

_WORKERS = 2  # each takes memory of its own, and the graphs are few

# Set in a worker, which inherits it: figures and closures cannot be pickled.
_job: Callable[[int], Any]


def may_fork() -> bool:
    """Whether to fork: only in regdiag's own process, with a second core and no other thread."""
    main = getattr(sys.modules.get("__main__"), "__package__", None)
    if sys.platform != "linux" or not (main == "regdiag" or "regdiag.__main__" in sys.modules):
        return False
    with suppress(OSError):
        return len(os.sched_getaffinity(0)) > 1 == len(list(Path("/proc/self/task").iterdir()))
    return False


def map_in_pool(job: Callable[[int], Outcome], count: int) -> list[Outcome]:
    """`job` for each number below `count`, in a pool of forked processes, with its warnings.

    It must not change anything outside the process. Whatever the pool leaves undone, for any
    reason, is done here, and so fails here.
    """
    done, warned = list[Outcome](), list[Any]()
    with suppress(Exception), cleaning_up(_kill_workers):
        for outcome, caught in _from_pool(job, count) if count > 1 else ():
            done.append(outcome)
            warned += caught
            progress.update("Drawing", len(done) / count)
    for warning in warned:
        warnings.warn_explicit(*warning)
    return [*done, *map(job, range(len(done), count))]


def _from_pool(job: Callable[[int], object], count: int) -> Iterator[tuple[Any, list[Any]]]:
    # A search for garbage would make the processes copy all the memory that they share.
    gc.freeze()
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(_WORKERS, context, _start_worker, (job,)) as pool:
        # Signals wait until the workers can be found, and have dropped this process's handler.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, ENDINGS)
        try:
            outcomes = pool.map(_work, range(count))
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        yield from outcomes


def _kill_workers() -> None:
    for worker in multiprocessing.active_children():
        worker.kill()


def _start_worker(job: Callable[[int], object]) -> None:
    global _job
    _job = job
    # The pool ends its workers by SIGTERM. The others stay blocked: the parent acts on them.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A pool's workers would wait for ever for a parent that has been killed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(number: int) -> tuple[Any, list[Any]]:
    with warnings.catch_warnings(record=True) as caught:
        outcome = _job(number)
    return outcome, [(str(w.message), w.category, w.filename, w.lineno) for w in caught]
