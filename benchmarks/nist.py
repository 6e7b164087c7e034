"""nist.py FOLDER: correct digits on NIST's 27 nonlinear sets, beside the peers at their defaults.

FOLDER has a CSV file for each set, and `certified.json` with its file, equation, both starts, and
certified estimates and RSS. The exit status is 1 if regdiag misses a target.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from harness import r
from scipy.optimize import curve_fit

import regdiag

FOLDER = Path(sys.argv[1]).resolve()
SETS = json.loads((FOLDER / "certified.json").read_text())
RUNS = [(case, case[start]) for case in SETS.values() for start in ("start1", "start2")]
FUNCTIONS = {"atan": np.arctan, **{n: getattr(np, n) for n in ("exp", "log", "sin", "cos", "pi")}}


def by_regdiag(case, start):
    options = {"equation": case["equation"], "start": start, "refit_without": "none"}
    try:
        result = regdiag.fit(FOLDER / case["file"], **options)
    except regdiag.RegdiagError:
        return [], np.inf
    estimates = result.coefficients.set_index("term").estimate
    return [estimates[name] for name in case["estimate"]], result.summary.rss[0]


def by_scipy(case, start):
    names = FUNCTIONS | dict(pd.read_csv(FOLDER / case["file"]).items())
    left, right = case["equation"].replace("^", "**").split("~")

    def mean(_, *values):
        return eval(right.strip(), names | dict(zip(start, values, strict=True)))

    with warnings.catch_warnings(action="ignore"):
        try:
            return curve_fit(mean, None, eval(left, names), list(start.values()))[0]
        except RuntimeError:
            return []


def printed(command):
    output = subprocess.run(command, capture_output=True, text=True).stdout
    return [
        float(word)
        for line in re.findall(r"^estimates (.*)", output, re.M)
        for word in line.split()
    ]


def by_r(case, start):
    values = ",".join(f"{name}={value}" for name, value in start.items())
    return printed(r("nls.R", ["stats"], FOLDER / case["file"], case["equation"], values))


def by_gretl(case, start):
    left, right = case["equation"].split("~")
    lines = [
        f'open "{FOLDER / case["file"]}" --quiet',
        f"series response = {left}",
        *(f"scalar {name} = {value}" for name, value in start.items()),
        f"nls response = {re.sub('(?<![a-z])pi', '$pi', right)}",
        f"params {' '.join(start)}",
        "end nls --quiet",
        'printf "estimates %24.15g\\n", $coeff\'',
    ]
    with tempfile.NamedTemporaryFile("w", suffix=".inp") as script:
        print(*lines, sep="\n", file=script, flush=True)
        return printed(["gretlcli", "-b", script.name])


def digits(case, estimates):
    """Of the worst parameter; 0 for a run that failed."""
    if len(estimates) != len(case["estimate"]):
        return 0.0
    errors = np.abs(np.array(estimates) / list(case["estimate"].values()) - 1)
    return float(-np.log10(np.nan_to_num(errors, nan=1.0).max().clip(1e-11, 1)))


programs = {
    "regdiag": lambda case, start: by_regdiag(case, start)[0],
    "R nls": r("nls.R", ["stats"]) and by_r,
    "curve_fit": by_scipy,
    "gretl": shutil.which("gretlcli") and by_gretl,
}
found = {}
for name, fit in programs.items():
    if not fit:
        print(f"  {name:<24} not installed")
        continue
    found[name] = each = np.array([digits(case, fit(case, start)) for case, start in RUNS])
    counts = f"6 digits in {(each >= 6).sum()}, 8 in {(each >= 8).sum()} of {len(each)} runs"
    print(f"  {name:<24}{counts}; fewest {each.min():.1f}", flush=True)
# The residuals of Lanczos1 are rounding, so its RSS has no digits to compare.
reached = sum(by_regdiag(c, None)[1] <= c["rss"] * (1 + 1e-8) + 1e-26 for c in SETS.values())
print(f"  regdiag without a start reaches the certified RSS in {reached} of {len(SETS)} sets")
sys.exit(int(found["regdiag"].min() < 8 or reached < 25))
