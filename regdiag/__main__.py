"""The program's entry point, with the settings that only a process of its own may make."""

import gc
import io
import os
import sys

from regdiag.core.interrupts import exit_on_signals


def _hold_closed_streams() -> None:
    """Or the next file to be opened would get a standard stream's number, and its output."""
    if None in (sys.stdin, sys.stdout, sys.stderr):
        while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
            pass
        os.close(descriptor)
    if sys.stderr is None:
        # click would send its errors to standard output instead.
        sys.stderr = io.StringIO()


def run() -> None:
    """Run the command line, and exit."""
    exit_on_signals()
    _hold_closed_streams()
    # On tall, narrow matrices BLAS's threads only take the cores from regdiag's own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and the exit need not look for any.
    gc.set_threshold(100_000)
    # Once glibc has freed a block this large, it reuses smaller ones instead of mapping them anew.
    bytes(30 << 20)
    try:
        from regdiag.cli import main

        # On Windows, click would take the * and ~ of a formula for patterns of file names.
        main(prog_name="regdiag", windows_expand_args=False)
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
