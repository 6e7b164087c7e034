"""Drawing on a second core. matplotlib holds Python's lock, so that takes a second process."""

import gc
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, NoReturn, TypeVar

from regdiag.system import progress

Outcome = TypeVar("Outcome")

# A ticket is one byte.
_MOST_JOBS = 256


def may_fork() -> bool:
    """Only in regdiag's own process, and only where it is certain that no other thread runs."""
    main = getattr(sys.modules.get("__main__"), "__package__", None)
    if sys.platform != "linux" or not (main == "regdiag" or "regdiag.__main__" in sys.modules):
        return False
    with suppress(OSError):
        return len(os.sched_getaffinity(0)) > 1 == len(list(Path("/proc/self/task").iterdir()))
    return False


def shared_out(job: Callable[[int], Outcome], count: int) -> list[Outcome]:
    """`job` for each number below `count`. It must not change anything outside the process.

    Whatever the second process leaves undone, for any reason, is done here, and so fails here.
    """
    done: dict[int, Outcome] = {}
    with ExitStack() as stack:
        if 1 < count <= _MOST_JOBS and (pipes := _start(job, count, stack)):
            tickets, answers = pipes
            for number in _drawn_from(tickets):
                progress.update("Drawing", number / count)
                done[number] = job(number)
            with suppress(EOFError, pickle.UnpicklingError):
                theirs, warned = pickle.load(answers)
                done |= theirs
                for warning in warned:
                    warnings.warn_explicit(*warning)
    return [done[number] if number in done else job(number) for number in range(count)]


def _drawn_from(tickets: IO[bytes]) -> Iterator[int]:
    while ticket := tickets.read(1):
        yield ticket[0]


def _pipe(stack: ExitStack, buffering: int) -> tuple[IO[bytes], IO[bytes]]:
    reading, writing = os.pipe()
    return (
        stack.enter_context(os.fdopen(reading, "rb", buffering)),
        stack.enter_context(os.fdopen(writing, "wb", buffering)),
    )


def _start(
    job: Callable[[int], object], count: int, stack: ExitStack
) -> tuple[IO[bytes], IO[bytes]] | None:
    """The pipes of tickets and of answers, unless the system has no process to spare."""
    # The child never sees these signals. The parent does, once it is sure to end the child.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
    try:
        (tickets, issuing), (answers, answering) = _pipe(stack, 0), _pipe(stack, -1)
        with issuing:
            issuing.write(bytes(range(count)))
        # A search for garbage would make both processes copy all the memory that they share.
        gc.freeze()
        if not (child := os.fork()):
            _serve(job, tickets, answers, answering)
        stack.callback(_end, child)
        answering.close()
        return tickets, answers
    except OSError:
        return None
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _serve(
    job: Callable[[int], object], tickets: IO[bytes], answers: IO[bytes], answering: IO[bytes]
) -> NoReturn:
    try:
        # Or it would wait for ever to answer a parent that has been killed.
        answers.close()
        with warnings.catch_warnings(record=True) as caught:
            done = {number: job(number) for number in _drawn_from(tickets)}
        warned = [(str(w.message), w.category, w.filename, w.lineno) for w in caught]
        pickle.dump((done, warned), answering)
        answering.flush()
    finally:
        os._exit(0)


def _end(child: int) -> None:
    # Where the caller ignores SIGCHLD, a child that has ended is gone already.
    with suppress(ChildProcessError):
        if not os.waitpid(child, os.WNOHANG)[0]:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
