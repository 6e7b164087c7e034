"""Import matplotlib whatever the variable MPLBACKEND says."""

import os
import sys
import threading
from contextlib import suppress

_lock = threading.Lock()


def load_matplotlib() -> None:
    """Call it before importing anything that draws.

    matplotlib refuses to be imported if MPLBACKEND names a backend that is not installed, as it
    does in a notebook's shell. regdiag needs none, and a valid one still holds for its caller.
    """
    with _lock:
        if "matplotlib" in sys.modules or not (backend := os.environ.get("MPLBACKEND")):
            return
        del os.environ["MPLBACKEND"]
        try:
            import matplotlib
        finally:
            os.environ["MPLBACKEND"] = backend
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
