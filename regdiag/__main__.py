"""The program's entry point, with the settings that only a process of its own may make."""

import gc
import os


def run() -> None:
    # On tall, narrow matrices BLAS's threads only take the cores from regdiag's own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and the exit need not look for any.
    gc.set_threshold(100_000)
    from regdiag.cli import main

    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
