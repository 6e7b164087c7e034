"""Time whole processes in turns, and compare what they print. It needs a POSIX system.

Nothing large is imported here, because a child's peak memory starts from its parent's.
"""

import json
import math
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

HERE = Path(__file__).resolve().parent
WORK = HERE.parent / "build" / "bench"


@dataclass(frozen=True)
class Timing:
    seconds: float
    mebibytes: float
    output: str

    @property
    def estimates(self):
        """What a peer printed for comparison."""
        return [
            float(word) for word in re.findall(r"^estimates (.*)", self.output, re.M)[-1].split()
        ]

    @property
    def json(self):
        return json.loads(self.output)


def table(rows, predictors=10, *kind):
    path = WORK / f"{rows}x{predictors}{''.join(kind)}.csv"
    if not path.exists():
        WORK.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        subprocess.run(
            [sys.executable, HERE / "make_table.py", str(rows), str(predictors), partial, *kind],
            check=True,
        )
        partial.rename(path)
    return path


def regdiag(*arguments):
    return [sys.executable, "-m", "regdiag", *map(str, arguments)]


@cache
def _has_r(*packages):
    code = "; ".join(f"library({name})" for name in packages)
    return (
        shutil.which("Rscript")
        and not subprocess.run(["Rscript", "-e", code], capture_output=True).returncode
    )


def r(script, packages, *arguments):
    """Like the other peers, None where it is not installed."""
    return ["Rscript", HERE / "peers" / script, *arguments] if _has_r(*packages) else None


def gretl(data):
    command = ["env", f"DATA={data}", "gretlcli", "-b", HERE / "peers" / "fit.inp"]
    return command if shutil.which("gretlcli") else None


def statsmodels(data):
    command = [sys.executable, HERE / "peers" / "fit_statsmodels.py", data]
    return command if find_spec("statsmodels") else None


def _once(command):
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{command} failed:\n{errors.read()}")
        unit = 2**20 if sys.platform == "darwin" else 2**10
        return Timing(seconds, usage.ru_maxrss / unit, output.read())


def race(title, commands, rounds):
    """Median time and peak memory of each. They take turns, so that a busy moment slows all."""
    present = {name: command for name, command in commands.items() if command}
    runs = [{name: _once(command) for name, command in present.items()} for _ in range(rounds)]
    found = {
        name: Timing(
            statistics.median(run[name].seconds for run in runs),
            max(run[name].mebibytes for run in runs),
            runs[-1][name].output,
        )
        for name in present
    }
    print(f"\n{title} (median of {rounds})")
    first = next(iter(found.values()))
    for name in commands:
        if name not in found:
            print(f"  {name:<24} not installed")
            continue
        own = found[name]
        ratio = "" if own is first else f"  first / this = {first.seconds / own.seconds:.2f}"
        print(f"  {name:<24}{own.seconds:7.2f} s {own.mebibytes:6.0f} MiB{ratio}", flush=True)
    return found


def agree(peer, ours, theirs, tolerance=1e-7):
    pairs = zip(ours, theirs, strict=True)
    if not all(math.isclose(a, b, rel_tol=tolerance, abs_tol=1e-9) for a, b in pairs):
        sys.exit(f"regdiag and {peer} disagree: {ours} against {theirs}")
    print(f"  agrees with {peer} to {tolerance:g}")


def target(what, value, most):
    print(f"  {what}: {value:.3g}, target {most:g}: {'met' if value <= most else 'MISSED'}")
