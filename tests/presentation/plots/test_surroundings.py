"""Drawing neither depends on the user's settings of matplotlib, nor changes them."""

import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pandas as pd
import pytest
from support import ROOT, sample

import regdiag
from regdiag.presentation.plots import saving


def python(*words, folder, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    call = [sys.executable, *map(str, words)]
    done = subprocess.run(call, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "backend"),
    [
        ("report -o page.html", "module://matplotlib_inline.backend_inline"),
        ("validate --plots", "inline"),
        ("compare -o page.html", "Qt4Agg"),
    ],
)
def test_a_backend_that_is_not_installed(words, backend, tmp_path):
    data = sample("crystal")
    python("-m", "regdiag", *words.split(), data, folder=tmp_path, MPLBACKEND=backend)
    assert [*tmp_path.glob("*.html"), *tmp_path.glob("*/*.png")]


@pytest.mark.slow
@pytest.mark.parametrize(("backend", "kept"), [("pdf", "True"), ("Qt4Agg", "False")])
def test_the_caller_keeps_a_backend_that_is(backend, kept, tmp_path):
    script = """
import os, sys, regdiag
regdiag.validate(sys.argv[1]).plot()
import matplotlib
print(os.environ["MPLBACKEND"], matplotlib.get_backend() == "pdf")
"""
    said = python("-c", script, sample("crystal"), folder=tmp_path, MPLBACKEND=backend)
    assert said.split() == [backend, kept]


def test_threads_leave_the_style_and_the_warnings_as_they_were(tmp_path, monkeypatch):
    """Given the chance, the second thread starts after the first and ends after it."""
    first_draws, second_draws, first_is_done = (threading.Event() for _ in range(3))

    def content(*_):
        if not first_draws.is_set():
            first_draws.set()
            second_draws.wait(1)
        elif threading.current_thread() is threading.main_thread():
            second_draws.set()
            first_is_done.wait(10)
        return b""

    monkeypatch.setattr(saving, "_content", content)
    first, second = (regdiag.validate(sample("crystal")) for _ in range(2))
    dots, filters = matplotlib.rcParams["figure.dpi"], list(warnings.filters)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(first.plot, tmp_path / "first").add_done_callback(lambda _: first_is_done.set())
        assert first_draws.wait(60)
        assert second.plot(tmp_path / "second")
    assert (matplotlib.rcParams["figure.dpi"], warnings.filters) == (dots, filters)


@pytest.mark.slow
def test_dates_ignore_the_time_zone_and_the_epoch_of_a_matplotlibrc(write, tmp_path):
    when = pd.date_range("2024-03-01 08:00", periods=30, freq="20min")
    data = write(pd.DataFrame({"when": when, "y": [i + i % 3 for i in range(30)]}).to_csv())
    words = ["predict", data, "-y", "y", "-x", "when", "--at", "when=2024-03-01 12:00"]
    drawn = []
    for settings in ("", "timezone: Asia/Kathmandu\ndate.epoch: 0000-12-31T00:00:00"):
        file = str(write(settings, "settings"))
        python("-m", "regdiag", *words, "--plot-format", "svg", folder=tmp_path, MATPLOTLIBRC=file)
        drawn.append((tmp_path / "regdiag-plots" / "predictions.svg").read_text())
    assert drawn[0] == drawn[1]
    assert all(f"<!-- {text} -->" in drawn[0] for text in ("08:00", "2024-Mar-01"))
