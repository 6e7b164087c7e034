"""Time whole processes in turns, and compare what they print. It needs a POSIX system.

Nothing large is imported here, because a child's peak memory starts from its parent's.
"""

import compileall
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
ROOT = HERE.parent
WORK = ROOT / "build" / "bench"
RELEASE = "1fc68a2"
# What failed or disagreed. A missed target is only reported.
faults = []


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


def fault(message):
    faults.append(message)
    print(f"  {message}", flush=True)


@cache
def _compiled(tree):
    """An installation has byte code, and a checkout may not."""
    compileall.compile_dir(tree / "regdiag", quiet=1)
    return tree


def regdiag(*arguments, tree=ROOT):
    """Python takes the package from the folder in which it starts."""
    in_tree = ["sh", "-c", 'cd "$0" && exec "$@"', _compiled(tree)]
    return [*in_tree, sys.executable, "-m", "regdiag", *map(str, arguments)]


@cache
def _release_tree():
    tree, archive = WORK / RELEASE, ["git", "-C", ROOT, "archive", RELEASE, "regdiag"]
    if not tree.exists():
        packed = shutil.which("git") and subprocess.run(archive, capture_output=True).stdout
        if not packed:
            print(f"\nThe release {RELEASE} is skipped: it takes git and the project's history.")
            return None
        partial = tree.with_suffix(".partial")
        partial.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "x", "-C", partial], input=packed, check=True)
        partial.rename(tree)
    return tree


def released(*arguments):
    tree = _release_tree()
    return tree and regdiag(*arguments, tree=tree)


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


def curve_fit(data):
    return [sys.executable, HERE / "peers" / "curve_fit.py", data]


def _once(name, command):
    """None if it fails."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if status:
            last = errors.read().strip().rpartition("\n")[2]
            fault(f"{name} FAILED with status {process.returncode}: {last}")
            return None
        unit = 2**20 if sys.platform == "darwin" else 2**10
        return Timing(seconds, usage.ru_maxrss / unit, output.read())


def race(title, commands, rounds):
    """Median time and peak memory of each that runs. They take turns, so that a busy moment slows
    all. `rounds` is one number, or one for each name.
    """
    rounds = rounds if isinstance(rounds, dict) else dict.fromkeys(commands, rounds)
    print(f"\n{title}", flush=True)
    runs = {name: [] for name, command in commands.items() if command}
    for turn in range(max(rounds.values())):
        for name, done in runs.items():
            if turn < rounds[name] and None not in done:
                done.append(_once(name, commands[name]))
    found = {
        name: Timing(
            statistics.median(run.seconds for run in done),
            max(run.mebibytes for run in done),
            done[-1].output,
        )
        for name, done in runs.items()
        if None not in done
    }
    for name in commands:
        if own := found.get(name):
            figures = f"{own.seconds:7.2f} s {own.mebibytes:6.0f} MiB"
            print(f"  {name:<24}{figures}  (median of {rounds[name]})", flush=True)
        elif name not in runs:
            print(f"  {name:<24} not installed")
    return found


def agree(peer, ours, theirs, tolerance=1e-7):
    pairs = zip(ours, theirs, strict=True)
    if all(math.isclose(a, b, rel_tol=tolerance, abs_tol=1e-9) for a, b in pairs):
        print(f"  agrees with {peer} to {tolerance:g}")
    else:
        fault(f"regdiag and {peer} DISAGREE: {ours} against {theirs}")


def target(what, value, most=None):
    verdict = "" if most is None else f", target {most:g}: {'met' if value <= most else 'MISSED'}"
    print(f"  {what}: {value:.{3 if value < 1000 else 5}g}{verdict}", flush=True)


def time_ratio(found, name, other, most=None):
    if name in found and other in found:
        target(f"{name} over {other}", found[name].seconds / found[other].seconds, most)


def memory(found, name, most):
    if name in found:
        target(f"{name} in MiB", found[name].mebibytes, most)
