"""make_pickles.py FILE: pickle a Result of every command, with the regdiag on PYTHONPATH.

The file is a pickled dict of pickles, packed by xz. Those beside this script are never made again.
"""

import contextlib
import lzma
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import openpyxl
import pandas as pd

import regdiag

SAMPLES = Path(__file__).resolve().parents[3] / "sample_data"
PAIR = {"response": "area", "predictors": "conc"}
OPTIONS = {
    "advise": {"max_steps": 2},
    "calibrate": {"weights": "1/x", "id": "sample", "signal": [[300, 310], 500]},
    "check": {"order_by": "conc"},
    "collinearity": {"degree": 2},
    "columns": {},
    "compare": {"level": 7},
    "fit": {"weights": "1/conc", "exclude": [2], "x_error": {"conc": 0.01}},
    "fragility": {"term": "conc"},
    "gpcr": {"degree": 2, "P": 1e-3},
    "groups": {"size": 2},
    "influence": {"keep_columns": True},
    "predict": {"at": [{"conc": 3}, "conc=4"]},
    "report": {"output": "page.html"},
    "ridge": {"k": 0.1},
    "robust": {"seed": 1},
    "select": {"degree": 2},
    "transform": {},
    "validate": {"holdout": "2-3"},
}


def write_inputs():
    """Into the working folder. Between them, they reach every class that the reader left behind."""
    shutil.copy(SAMPLES / "hplc_run.csv", "run.csv")
    run = pd.read_csv("run.csv").dropna(subset="conc")[["analyte", "conc", "area"]]
    # The second group cannot be fitted, and its message names a line of the file.
    faulty = run.astype({"area": object})
    faulty.iloc[-2, 2] = "lost"
    Path("faulty.txt").write_text(f"A title\n\n{faulty.to_csv(index=False, sep=' ')}")
    book = openpyxl.Workbook()
    for row in [["A title"], [], [*run, "share"], *([*r, 0.5] for r in faulty.to_numpy())]:
        book.active.append(row)
    book.active.merge_cells("A1:C1")
    book.active["D4"].number_format = "0%"
    book.save("faulty.xlsx")
    # Long enough to be read as numbers, whose spelling (1.10) is looked up only if it is needed.
    long = run.assign(lot=[f"1.{i % 3}0" for i in range(len(run))])
    long.insert(0, "", "")
    joined = pd.concat([long] * 25).to_csv(index=False)
    Path("long.csv").write_text(2 * joined)


def calls():
    """Each under its name: a command, its data and its options."""
    for name, options in OPTIONS.items():
        yield name, (name, "run.csv", PAIR | options)
        if name != "columns":
            yield f"{name} by", (name, "run.csv", PAIR | options | {"by": "analyte"})
    frame = pd.read_csv(SAMPLES / "crystal.csv")
    yield "frames", ("predict", frame, {"new": frame[:3]})
    yield "second file", ("predict", "run.csv", PAIR | {"new": "long.csv", "by": "analyte"})
    yield "family", ("fit", pd.read_csv(SAMPLES / "stackloss.csv"), {"family": "poisson"})
    yield "lines", ("fit", "faulty.txt", PAIR | {"by": "analyte"})
    yield "sheet", ("fit", "faulty.xlsx", PAIR | {"by": "analyte"})
    yield "spelling", ("fit", "long.csv", PAIR | {"id": "lot"})


def pickles():
    for name, (command, data, options) in calls():
        result = getattr(regdiag, command)(data, **options)
        yield name, pickle.dumps(result)
        if name in ("sheet", "spelling"):
            for protocol in (0, 2, 5):
                yield f"{name}:{protocol}", pickle.dumps(result, protocol)


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    # Or the oldest pandas that is admitted could not open them.
    pd.set_option("future.infer_string", False)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        target.write_bytes(lzma.compress(pickle.dumps(dict(pickles()))))
