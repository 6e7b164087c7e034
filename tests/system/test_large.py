"""What large tables need: parts, temporary files, progress and clean failure."""

import errno
import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import random_frame, sample, sweep

import regdiag
from regdiag.core import storage

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")
COMMAND = [sys.executable, "-m", "regdiag"]


def in_small_parts(monkeypatch, size):
    for name, value in {
        "core.sizes.CHUNK": size,
        "core.storage.SMALL_BYTES": 64,
        "core.storage.MEMORY_BYTES": 0,
        "core.sizes.QR_BLOCK": size,
        "model.ols.basis._SAMPLE": size,
        "diagnostics.recursive._BATCH_NUMBERS": 5 * size,
        "presentation.tables.table._CHUNK_CELLS": 10 * size,
        "diagnostics.rowset._FEW": 0,
        "core.sizes.DOWNDATING": 0,
        "core.sizes.TERM_DEVIANCES": 0,
        "reading.bulk.BATCH_BYTES": 50 * size,
        "reading.content.IN_MEMORY_BYTES": 1000,
        "reading.content.PIECE_BYTES": 1001,
    }.items():
        monkeypatch.setattr(f"regdiag.{name}", value)


def assert_same(found, expected):
    if isinstance(expected, dict):
        assert list(found) == list(expected)
        found, expected = list(found.values()), list(expected.values())
    if isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    else:
        assert found == (
            pytest.approx(expected, rel=1e-7, abs=1e-11)
            if isinstance(expected, float)
            else expected
        )


@pytest.mark.parametrize("size", sweep([64, 7]))
@pytest.mark.parametrize(
    "command", sweep(["fit", "influence --keep-columns", "check", "fit --se hc3"])
)
def test_results_depend_neither_on_the_size_of_parts_nor_on_where_they_are(
    command, size, as_json, monkeypatch
):
    frame = random_frame(5, n=700).round(1)
    frame = frame.assign(g=np.resize(["a", "b\nb", "c"], 700), w=np.resize([1, 2, 0.5, 1, 0], 700))
    frame.loc[[3, 400], "x1"] = np.nan
    text = frame.to_csv(index=False, lineterminator="\r\n")
    arguments = [
        *command.split(),
        "--formula",
        "y ~ x1 * g + x2 + I(x2**2)",
        "--weights",
        "w",
        "--top",
        0,
    ]
    expected = as_json(*arguments, stdin=text)
    in_small_parts(monkeypatch, size)
    assert_same(as_json(*arguments, stdin=text), expected)


def test_recursive_residuals_beside_a_far_row_are_those_of_real_refits():
    frame = random_frame(2, n=300, predictors=2)
    frame.loc[200, "x1"] = 1e5
    x, y = np.c_[np.ones(300), frame.iloc[:, :2]], frame.y.to_numpy()
    weights = [x[i] @ np.linalg.pinv(x[:i]) for i in range(3, 300)]
    expected = [(y[len(w)] - w @ y[: len(w)]) / np.sqrt(1 + w @ w) for w in weights]
    np.testing.assert_allclose(regdiag.influence(frame).observations.recursive[3:], expected, 1e-6)


def test_long_arrays_go_to_files_that_leave_nothing_behind(monkeypatch, tmp_path):
    in_small_parts(monkeypatch, 100)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    taken = storage.take(np.arange(5000.0), np.arange(5000) % 3 > 0)
    storage.extremes(taken)
    assert not taken.flags.owndata
    assert (taken.sum(), list(tmp_path.iterdir())) == (sum(i for i in range(5000) if i % 3), [])


@pytest.mark.skipif(not hasattr(os, "posix_fallocate"), reason="needs posix_fallocate")
def test_no_room_for_a_temporary_file_is_a_clear_error(cli, monkeypatch, tmp_path):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    in_small_parts(monkeypatch, 10)
    monkeypatch.setattr(os, "posix_fallocate", full)
    result = cli("influence", sample("hbk"), "-o", "out.csv")
    assert (result.exit_code, "TMPDIR" in result.stderr, list(tmp_path.iterdir())) == (1, True, [])


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / "large.csv"
    random_frame(1, n=300_000).round(6).to_csv(path, index=False)
    return path


@pytest.mark.slow
def test_a_large_table_from_a_pipe(large):
    arguments = [*COMMAND, "fit", "--json", "--table", "coefficients"]
    out = subprocess.run(
        arguments, input=large.read_bytes(), capture_output=True, check=True
    ).stdout
    values = pd.read_csv(large).to_numpy()
    expected = np.linalg.lstsq(np.c_[np.ones(len(values)), values[:, :-1]], values[:, -1])[0]
    np.testing.assert_allclose(
        [line["estimate"] for line in json.loads(out)["coefficients"]], expected
    )


@pytest.mark.slow
@posix
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_write_that_runs_out_of_room_leaves_nothing(suffix, tmp_path, write):
    import resource

    data, folder = write(random_frame(1, n=3000).to_csv(index=False)), tmp_path / "out"
    folder.mkdir()
    result = subprocess.run(
        [*COMMAND, "influence", data, "-o", folder / f"out.{suffix}"],
        capture_output=True,
        text=True,
        env=os.environ | {"TMPDIR": str(folder)},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert (result.returncode, list(folder.iterdir())) == (1, [])
    assert (result.stderr.count("\n"), "cannot be written" in result.stderr) == (1, True)
    # A workbook's sheets are written to temporary files first.
    assert ("TMPDIR" in result.stderr) == (suffix == "xlsx")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_under_a_workbook_is_not_blamed_on_the_temporary_folder(cli, tmp_path):
    (tmp_path / "out.xlsx").symlink_to("/dev/full")
    result = cli("fit", sample("cadmium"), "-o", "out.xlsx")
    assert result.stderr.startswith("Error: out.xlsx cannot be written: No space left")


@pytest.mark.slow
@posix
@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_progress_shows_on_a_terminal_and_an_interrupt_leaves_nothing(name, code, large, tmp_path):
    ours, theirs = os.openpty()
    arguments = [*COMMAND, "influence", large, "-o", tmp_path / "out.json"]
    with subprocess.Popen(
        arguments,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        shown = b""
        while b"Writing..." not in shown and select.select([ours], [], [], 60)[0]:
            shown += os.read(ours, 4096)
        assert list(tmp_path.iterdir())
        process.send_signal(getattr(signal, name))
        assert process.wait(60) == code
    shown += os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)
    assert (b"Traceback" in shown, list(tmp_path.iterdir())) == (False, [])


def test_a_column_that_varies_only_between_the_sampled_rows():
    rng, i = np.random.default_rng(0), np.arange(20_000)
    rare = np.where(i % 4, 0.3, 0.1 + 0.2)
    rare[[101, 5001, 9001]] = 2, 5, 9
    frame = pd.DataFrame({"rare": rare, "y": 10 * rare + rng.normal(size=len(i))})
    for data in (frame, frame[["y", "rare"]]):
        expected = np.polyfit(*data.to_numpy().T, 1)[::-1]
        np.testing.assert_allclose(regdiag.fit(data).coefficients.estimate, expected)


def test_the_quick_check_does_not_fall_in_step_with_a_cycle():
    x = np.arange(99_600) % 500 / 500
    frame = pd.DataFrame({"x": x, "y": np.random.default_rng(0).normal(x + 3 * x**2, 0.25)})
    assert regdiag.fit(frame).causes.cause[0] == "curvature"
    message = regdiag.predict(frame, at="x=0").notes.set_index("code").message["assumptions"]
    assert message.startswith("In a sample of the rows, the model misses a curve")
