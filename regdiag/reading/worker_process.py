"""Talk to a script that unpacks a file in a process of its own."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from regdiag.core.interrupts import cleaning_up
from regdiag.errors import RegdiagError
from regdiag.reading.limits import MEBIBYTE

# The worker's address space: room for Python and its libraries, and for cells as objects.
_BASE_MEMORY, _MEMORY_PER_BYTE = 768 * MEBIBYTE, 24


def memory_for(unpacked_bytes: int) -> int:
    """The bytes of address space that a worker may use for a file of this size."""
    return _BASE_MEMORY + _MEMORY_PER_BYTE * unpacked_bytes


@contextmanager
def worker(
    kind: str, fault: Callable[[str | None], RegdiagError]
) -> Iterator[Callable[[object], Any]]:
    """Start `worker.py` for a kind of file, and give a function that asks it a question.

    `fault` gets the library's complaint, or None if the process died.
    """
    command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py")), kind]
    process = subprocess.Popen(
        [*command, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # Out of memory, Rust would ask for more to print a backtrace, and can lock up over that.
        env=os.environ | {"RUST_BACKTRACE": "0"},
    )

    def ask(question: object) -> Any:
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            pickle.dump(question, process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            answer = None
        if answer is None or isinstance(answer, str):
            raise fault(answer)
        return answer

    try:
        with cleaning_up(process.kill):
            yield ask
    finally:
        # Closing its pipe fails once it has gone, with an error that depends on the system.
        with suppress(OSError), process:
            pass
