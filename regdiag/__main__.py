"""The program's entry point, with the settings that only a process of its own may make."""

import gc
import os
import signal
import sys


def run() -> None:
    # On tall, narrow matrices BLAS's threads only take the cores from regdiag's own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and the exit need not look for any.
    gc.set_threshold(100_000)
    # Once glibc has freed a block this large, it reuses smaller ones instead of mapping them anew.
    bytes(30 << 20)
    # So that a half-written file is removed then too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        from regdiag.cli import main

        main(prog_name="regdiag")
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
