"""The second process changes nothing but the time."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, sample

import regdiag

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux gets a second process")

# `is_child` holds the first process back until the second has taken a job.
PREAMBLE = """
import os, sys, time, warnings
from regdiag.plots.sharing import may_fork, shared_out
parent, (hear, tell) = os.getpid(), os.pipe()
def is_child():
    if os.getpid() != parent:
        return os.write(tell, b"..........")
    os.read(hear, 1)
    return False
"""


def python(*words, **more):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *map(str, words)], env=environment, **pipes, **more)


def said(script):
    return python("-c", PREAMBLE + script).communicate(timeout=120)


@pytest.mark.parametrize("format", ["png", "svg", "pdf"])
def test_the_program_draws_the_same_files_as_one_process(tmp_path, format):
    data, own = sample("cadmium"), tmp_path / "own"
    python("-m", "regdiag", "check", data, "--plot-dir", own, "--plot-format", format).communicate()
    paths = regdiag.check(data).plot(tmp_path / "serial", format=format)
    assert {path.name: path.read_bytes() for path in own.iterdir()} == {
        path.name: path.read_bytes() for path in paths
    }


def test_results_come_in_order_with_the_warnings_of_both():
    out, err = said("""
def job(number):
    if is_child():
        warnings.warn("from the second")
    return number, os.getpid()
numbers, processes = zip(*shared_out(job, 5))
print(numbers, set(processes) != {parent})
""")
    assert out == "(0, 1, 2, 3, 4) True\n"
    assert "UserWarning: from the second" in err


@pytest.mark.parametrize("end", ["1 / 0", "os.kill(os.getpid(), 9)"])
def test_what_the_second_process_fails_at_is_done_by_the_first(end):
    script = f"print(shared_out(lambda i: {end} if is_child() else i, 5))"
    assert said(script) == ("[0, 1, 2, 3, 4]\n", "")


def test_without_a_process_to_spare_the_first_does_all():
    script = "def refuse(): raise BlockingIOError\nos.fork = refuse\nprint(shared_out(str, 3))"
    assert said(script) == ("['0', '1', '2']\n", "")


def test_ctrl_c_ends_both_and_is_heard_once():
    script = """
def job(number):
    if is_child():
        print(os.getpid(), flush=True)
    time.sleep(100)
try:
    shared_out(job, 2)
except KeyboardInterrupt:
    print("interrupted")
"""
    process = python("-c", PREAMBLE + script, start_new_session=True)
    child = int(process.stdout.readline())
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60) == ("interrupted\n", "")
    assert not Path(f"/proc/{child}").exists()


def test_neither_a_library_nor_a_program_with_threads_forks():
    out, _ = said("""
print(may_fork())
import regdiag.__main__, threading
print(may_fork() == (len(os.sched_getaffinity(0)) > 1))
threading.Thread(target=time.sleep, args=[100], daemon=True).start()
print(may_fork())
""")
    assert out.split() == ["False", "True", "False"]
