"""The pool of processes changes nothing but the time."""

import os
import signal
import subprocess
import sys

import pytest
from support import ROOT, sample

import regdiag

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux gets the pool")

PREAMBLE = """
import os, signal, sys, time, warnings
from regdiag.presentation.plots.process_pool import may_fork, map_in_pool
parent = os.getpid()
def is_child():
    return os.getpid() != parent
"""


def python(*words, **more):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *map(str, words)], env=environment, **pipes, **more)


def said(script):
    return python("-c", PREAMBLE + script).communicate(timeout=120)


@pytest.mark.slow
@pytest.mark.parametrize("format", ["png", "svg", "pdf"])
def test_the_program_draws_the_same_files_as_one_process(tmp_path, format):
    data, own = sample("cadmium"), tmp_path / "own"
    python("-m", "regdiag", "check", data, "--plot-dir", own, "--plot-format", format).communicate()
    paths = regdiag.check(data).plot(tmp_path / "serial", format=format)
    assert {path.name: path.read_bytes() for path in own.iterdir()} == {
        path.name: path.read_bytes() for path in paths
    }


def test_results_come_in_order_with_their_warnings():
    out, err = said("""
def job(number):
    if is_child():
        warnings.warn("from a worker")
    return number, os.getpid()
numbers, processes = zip(*map_in_pool(job, 5))
print(numbers, set(processes) != {parent})
""")
    assert out == "(0, 1, 2, 3, 4) True\n"
    assert "UserWarning: from a worker" in err


@pytest.mark.parametrize("end", ["1 / 0", "os.kill(os.getpid(), 9)"])
def test_what_a_worker_fails_at_is_done_by_the_parent(end):
    script = f"print(map_in_pool(lambda i: {end} if is_child() and i == 2 else i, 5))"
    assert said(script) == ("[0, 1, 2, 3, 4]\n", "")


@pytest.mark.parametrize("spare", [0, 1])
def test_without_processes_to_spare_the_parent_does_all(spare):
    script = f"""
forks = [os.fork] * {spare}
def fork():
    if not forks:
        raise BlockingIOError
    return forks.pop()()
os.fork = fork
print(map_in_pool(str, 3))
"""
    assert said(script) == ("['0', '1', '2']\n", "")


@pytest.mark.parametrize(
    ("send", "name", "code"),
    [("killpg", "SIGINT", 130), ("kill", "SIGTERM", 143), ("kill", "SIGKILL", -9)],
)
def test_a_signal_ends_the_workers_too(send, name, code):
    script = """
from regdiag.core.interrupts import exit_on_signals
# A background job starts with it ignored.
signal.signal(signal.SIGINT, signal.SIG_DFL)
exit_on_signals()
def job(number):
    if number == 1:
        print("busy", flush=True)
    time.sleep(100)
map_in_pool(job, 4)
"""
    process = python("-c", PREAMBLE + script, start_new_session=True)
    assert process.stdout.readline() == "busy\n"
    getattr(os, send)(process.pid, getattr(signal, name))
    # The pipes close only when the workers have gone as well.
    assert (process.communicate(timeout=60), process.returncode) == (("", ""), code)


@pytest.mark.slow
def test_the_threads_of_the_pool_import_nothing(tmp_path):
    script = f"""
import threading
from regdiag.__main__ import run
def watch(event, details):
    if event == "import" and threading.current_thread() is not threading.main_thread():
        os.write(1, details[0].encode())
sys.addaudithook(watch)
sys.argv[1:] = ["report", "{sample("crystal")}", "-o", "{tmp_path / "page.html"}"]
run()
"""
    assert said(script) == ("", f"Wrote {tmp_path / 'page.html'}.\n")


def test_neither_a_library_nor_a_program_with_threads_forks():
    out, _ = said("""
print(may_fork())
import regdiag.__main__, threading
print(may_fork() == (len(os.sched_getaffinity(0)) > 1))
threading.Thread(target=time.sleep, args=[100], daemon=True).start()
print(may_fork())
""")
    assert out.split() == ["False", "True", "False"]
