"""Work on other threads comes in order, hides no failure, and imports nothing."""

import subprocess
import sys
import threading

import pytest
from support import ROOT, random_frame

from regdiag.core.parallel import in_parallel

# Runs the program, with every size from which it takes threads made small.
WATCHED = """
import os, sys, threading
from regdiag.__main__ import run
from regdiag.reading import bulk, content
from regdiag.core import sizes
from regdiag.presentation.tables import table
bulk.BATCH_BYTES = content.IN_MEMORY_BYTES = content.PIECE_BYTES = table._CHUNK_CELLS = 5000
sizes.CHUNK = 500
def watch(event, details):
    if event == "import" and threading.current_thread() is not threading.main_thread():
        os.write(2, f"Another thread imports {details[0]}.".encode())
sys.addaudithook(watch)
threading.settrace(lambda *_: os.write(2, b"[thread]") and sys.settrace(None))
run()
"""


def test_the_callers_thread_does_the_first_item():
    done = list(in_parallel(lambda item: (item, threading.get_ident()), range(9)))
    assert [item for item, _ in done] == list(range(9))
    assert [item for item, thread in done if thread == threading.get_ident()] == [0]


def test_a_failure_on_another_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(in_parallel(lambda item: 1 / (item - 5), range(9)))


@pytest.mark.slow
@pytest.mark.parametrize("words", ["fit", "influence --format csv", "robust", "check"])
def test_only_the_main_thread_imports(words, write):
    frame = random_frame(0, n=2000).assign(lot=["a", "b"] * 1000)
    # A cell that is no number makes a later batch fail, and be parsed again.
    path = write(frame.assign(note=["1.5"] * 1999 + ["lost"]).to_csv(index=False))
    call = [sys.executable, "-c", WATCHED, *words.split(), path, "-y", "y", "-x", "x1,x2,lot"]
    done = subprocess.run(call, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "[thread]" in done.stderr
    assert "imports" not in done.stderr
