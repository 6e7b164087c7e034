"""End the program on Ctrl-C and its like, leaving no half-written file and no child behind.

The handler cleans up and exits. An exception raised from it could come after any instruction:
Python drops one in a finaliser or a weakref callback, and elsewhere it can leave a lock held.
"""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

ENDINGS: list[int] = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]
# A clean-up may block, as a write to a terminal that is on hold does.
_GRACE_SECONDS = 1

_clean_ups: list[Callable[[], object]] = []


def exit_on_signals() -> None:
    """Make each of ENDINGS exit with 128 plus its number. Only for a process of regdiag's own.

    A signal that is ignored, as under nohup or in a background job, stays so.
    """
    for number in ENDINGS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _exit)


@contextmanager
def cleaning_up(action: Callable[[], object]) -> Iterator[None]:
    """Call `action` when the block is left, or when a signal ends the program inside it.

    Enter the block before making what `action` removes. It may be called at any instruction, also
    within itself, so it must take no lock.
    """
    _clean_ups.append(action)
    try:
        yield
    finally:
        try:
            action()
        finally:
            _clean_ups.remove(action)


def _exit(number: int, _: object) -> None:
    try:
        if hasattr(signal, "alarm"):
            signal.signal(signal.SIGALRM, lambda *_: os._exit(128 + number))
            signal.alarm(_GRACE_SECONDS)
        for action in _clean_ups[::-1]:
            with suppress(Exception):
                action()
    finally:
        os._exit(128 + number)
