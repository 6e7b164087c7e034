"""A signal ends the program at once and cleanly, wherever it lands. Each is raised at its place."""

import os
import signal
import subprocess
import sys

import pytest
from support import ROOT, sample
from workbooks import workbook

import regdiag
from regdiag.commands import COMMANDS

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

# The program's handler, and a file that is half written when `{landing}` runs.
WRITING = """
import signal, sys, threading, time, weakref
from pathlib import Path
from regdiag.core import files, interrupts
signal.signal(signal.{name}, signal.SIG_DFL)
interrupts.exit_on_signals()
def send(*_):
    signal.raise_signal(signal.{name})
class Thing:
    pass
with files.replacing(Path("out.txt"), ()) as file, files.scratch_folder("It") as folder:
    file.write(b"half")
    (folder / "part").touch()
    {landing}
    print("went on")
"""
LANDINGS = {
    "a finaliser": "Thing.__del__ = send; Thing()",
    "a weakref callback": "watch = weakref.ref(Thing(), send)",
    "an import": "Thing.find_spec = send; sys.meta_path.insert(0, Thing); import wave",
    "a catch-all": "exec('try: send()\\nexcept BaseException: pass')",
    "a stuck thread": "threading.Thread(target=threading.Event().wait).start(); send()",
    "a failing clean-up": "with interrupts.cleaning_up(lambda: 1 / 0): send()",
}


def python(script, *words, folder):
    """It returns only once every child, which shares the pipes, has gone too."""
    environment = os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(folder)}
    call = [sys.executable, "-c", script, *map(str, words)]
    done = subprocess.run(call, cwd=folder, env=environment, capture_output=True, timeout=60)
    return done.returncode, done.stdout, done.stderr


@pytest.mark.parametrize("landing", LANDINGS)
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_no_signal_is_lost_and_nothing_is_left(name, landing, write, tmp_path):
    earlier = write("earlier", "out.txt")
    script = WRITING.format(name=name, landing=LANDINGS[landing])
    assert python(script, folder=tmp_path) == (128 + getattr(signal, name), b"", b"")
    assert (list(tmp_path.iterdir()), earlier.read_text()) == ([earlier], "earlier")


def test_a_clean_up_that_blocks_does_not_hold_up_the_exit(tmp_path):
    landing = "with interrupts.cleaning_up(threading.Event().wait): send()"
    assert python(WRITING.format(name="SIGTERM", landing=landing), folder=tmp_path)[0] == 143


def test_a_workbook_leaves_nothing_in_the_temporary_folder(tmp_path):
    script = """
import signal
from regdiag.__main__ import run
from regdiag.presentation.writers import spreadsheet
spreadsheet._write_sheet = lambda *_: signal.raise_signal(signal.SIGTERM)
run()
"""
    assert python(script, sample("cadmium"), "-o", "o.xlsx", folder=tmp_path) == (143, b"", b"")
    assert list(tmp_path.iterdir()) == []


def test_the_child_that_unpacks_a_workbook_is_ended(write, tmp_path):
    script = """
import pickle, signal, subprocess, sys
from regdiag.__main__ import run
start, busy = subprocess.Popen, [sys.executable, "-c", "import time; time.sleep(100)"]
subprocess.Popen = lambda _, **settings: start(busy, **settings | {"stderr": None})
pickle.dump = lambda *_: signal.raise_signal(signal.SIGTERM)
run()
"""
    path = write(workbook(data=[["x", "y"], [1, 2]]), "data.xlsx")
    assert python(script, path, folder=tmp_path) == (143, b"", b"")


def test_the_handler_is_set_before_anything_slow_is_imported(tmp_path):
    script = """
import sys, regdiag.__main__
print(*sorted(name for name in sys.modules if name.startswith(("regdiag.", "click", "numpy"))))
"""
    loaded = python(script, folder=tmp_path)[1].split()
    assert loaded == [b"regdiag.__main__", b"regdiag.core", b"regdiag.core.interrupts"]


def test_every_command_is_still_public():
    names = {command.name for command in COMMANDS}
    assert set(regdiag.__all__) == {"RegdiagError", "Result", *names}
    assert {getattr(regdiag, name).__name__ for name in names} == names


def test_the_library_leaves_interrupts_to_its_caller(tmp_path, monkeypatch):
    def render(*_):
        yield "half"
        raise KeyboardInterrupt

    before = signal.getsignal(signal.SIGINT)
    result = regdiag.fit(sample("cadmium"))
    monkeypatch.setattr("regdiag.presentation.writers.write.render", render)
    with pytest.raises(KeyboardInterrupt):
        result.save(tmp_path / "out.txt")
    assert (list(tmp_path.iterdir()), signal.getsignal(signal.SIGINT)) == ([], before)
