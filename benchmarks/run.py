"""run.py [CASE ...]: regdiag beside whichever peers are installed. Without a case, all of them.

The exit status is 1 if something failed or disagreed.
"""

import csv
import itertools
import random
import shlex
import subprocess
import sys
import traceback

from harness import (
    HERE,
    RELEASE,
    ROOT,
    WORK,
    agree,
    curve_fit,
    fault,
    faults,
    gretl,
    memory,
    r,
    race,
    regdiag,
    released,
    statsmodels,
    table,
    target,
    time_ratio,
)

MILLION = 1_000_000
SAMPLES = ROOT / "sample_data"
NIST = ROOT.parent / "shared" / "nonlinear" / "nist"
CASES = {}


def case(function):
    CASES[function.__name__] = function
    return function


def _fits(title, data, peers, rounds):
    found = race(title, {"regdiag": regdiag("fit", data, "--json"), **peers}, rounds)
    if "regdiag" in found:
        out = found["regdiag"].json
        ours = [line["estimate"] for line in out["refit_coefficients"] or out["coefficients"]]
        for peer in filter(found.__contains__, peers):
            agree(peer, ours, found[peer].estimates)
    return found


def _peers(data):
    return {
        "gretl": gretl(data),
        "statsmodels": statsmodels(data),
        "R": r("fit.R", ["data.table"], data),
    }


def _both(found, peer):
    return "regdiag" in found and peer in found


@case
def million():
    data, rounds = table(MILLION), {"regdiag": 3, "gretl": 3, "statsmodels": 1, "R": 1}
    found = _fits("fit, 1,000,000 x 10", data, _peers(data), rounds)
    time_ratio(found, "regdiag", "gretl", 0.33)
    time_ratio(found, "regdiag", "statsmodels")
    time_ratio(found, "regdiag", "R")
    memory(found, "regdiag", 400)


@case
def logistic():
    data = table(MILLION, 10, "binomial")
    commands = {
        "regdiag": regdiag("fit", data, "--family", "binomial", "--json"),
        "R": r("logistic.R", ["data.table"], data),
    }
    found = race("logistic fit, 1,000,000 x 10", commands, 1)
    if _both(found, "R"):
        ours = [line["estimate"] for line in found["regdiag"].json["coefficients"]]
        agree("R", ours, found["R"].estimates)
    time_ratio(found, "regdiag", "R", 0.5)


@case
def measures():
    data, ours, theirs = table(MILLION), WORK / "regdiag.csv", WORK / "r.csv"
    commands = {
        "regdiag": regdiag("influence", data, "-o", ours),
        "R": r("fit.R", ["data.table"], data, theirs),
    }
    found = race("influence to a CSV file, 1,000,000 x 10", commands, 1)
    if _both(found, "R"):
        columns = []
        for path, names in (
            (ours, "cook dffits hat jackknife"),
            (theirs, "cook.d dffit hat jackknife"),
        ):
            with path.open() as file:
                lines = itertools.islice(csv.DictReader(file), 20_000)
                columns.append([float(line[name]) for line in lines for name in names.split()])
        agree("R", *columns)
    time_ratio(found, "regdiag", "R", 1)
    for path in (ours, theirs):
        path.unlink(missing_ok=True)


@case
def wide():
    data = table(20_000, 500)
    found = _fits("fit, 20,000 x 500", data, {"R": r("fit.R", ["data.table"], data)}, 1)
    time_ratio(found, "regdiag", "R", 1)


@case
def levels():
    commands, noise = {}, random.Random(1)
    for count in (200, 2000):
        effects = [noise.gauss() for _ in range(count)]
        path = WORK / f"levels{count}.csv"
        WORK.mkdir(parents=True, exist_ok=True)
        with path.open("w") as file:
            print("subject,a,b,y", file=file)
            for _ in range(20_000):
                g, a, b = noise.randrange(count), noise.gauss(), noise.gauss()
                print(f"s{g}", a, b, effects[g] + a + 2 * b + noise.gauss(), sep=",", file=file)
        commands[f"{count} levels"] = regdiag("fit", path, "--formula", "y ~ a + b + subject")
    for errors in ([], ["--se", "hc3"], ["--cluster", "subject"]):
        title = " ".join(["fit, 20,000 rows with a factor", *errors])
        found = race(title, {name: [*words, *errors] for name, words in commands.items()}, 1)
        time_ratio(found, "2000 levels", "200 levels", 10)


def _against_release(title, arguments, rounds, most):
    commands = {"regdiag": regdiag(*arguments), RELEASE: released(*arguments)}
    time_ratio(race(title, commands, rounds), "regdiag", RELEASE, most)


@case
def start():
    _against_release("fit, cadmium", ["fit", SAMPLES / "cadmium.csv"], 11, 1.5)
    data = table(16, 3)
    found = _fits("fit, 16 rows, beside the peers", data, _peers(data), 1)
    for peer in _peers(data):
        time_ratio(found, "regdiag", peer)


@case
def million_against_release():
    for command in ("fit", "check"):
        _against_release(f"{command}, 1,000,000 x 10", [command, table(MILLION), "--json"], 3, 1.2)


@case
def graphs():
    data = SAMPLES / "cadmium.csv"
    plots = ["influence", data, "--plots", "--plot-dir", WORK / "plots"]
    _against_release("influence --plots, cadmium", plots, 3, 1.2)
    _against_release("report, cadmium", ["report", data, "-o", WORK / "report.html"], 3, 1.2)


@case
def report():
    data = table(MILLION)
    commands = {
        "report": regdiag("report", data, "-o", WORK / "report.html"),
        "fit": regdiag("fit", data),
    }
    found = race("report, 1,000,000 x 10", commands, 2)
    time_ratio(found, "report", "fit", 4)
    memory(found, "report", 450)


@case
def plots():
    commands = {
        f"{rows:,} rows": regdiag("fit", table(rows), "--plot-dir", WORK / "plots")
        for rows in (MILLION, 1000)
    }
    time_ratio(race("fit --plots", commands, 1), *commands, 3)


@case
def robust():
    data = table(100_000)
    commands = {
        "regdiag": regdiag("robust", data),
        "ltsReg": r("robust.R", ["data.table", "robustbase"], data),
    }
    found = race("robust, 100,000 x 10", commands, 1)
    if _both(found, "ltsReg"):
        # The two searches end at different points, so R scores ours. Lower is better.
        estimates = WORK / "robust.csv"
        subprocess.run(
            regdiag("robust", data, "--table", "coefficients", "-o", estimates),
            check=True,
            capture_output=True,
        )
        ours = float(subprocess.check_output(r("objective.R", ["data.table"], data, estimates)))
        target("objective over ltsReg's", ours / found["ltsReg"].estimates[0], 1)
    time_ratio(found, "regdiag", "ltsReg", 1)


@case
def subsets():
    data = table(500, 25)
    commands = {
        "regdiag": regdiag("select", data, "--criterion", "cp", "--json"),
        "leaps": r("subsets.R", ["leaps"], data),
    }
    found = race("select by Cp, 500 x 25", commands, 1)
    if _both(found, "leaps"):
        agree("leaps", [found["regdiag"].json["selected"]["cp"]], found["leaps"].estimates)
    time_ratio(found, "regdiag", "leaps")


@case
def gpcr():
    data = SAMPLES / "hydroxypregnenolone.csv"
    commands = {
        "gpcr --optimize-P": regdiag("gpcr", data, "--optimize-P", "--degree", 8),
        "fit": regdiag("fit", data),
    }
    time_ratio(race("The search for P", commands, 5), *commands, 1.5)


@case
def laboratory():
    pairs = regdiag("compare", table(20_000, 1, "pairs"), "-y", "new", "-x", "reference")
    memory(race("compare, 20,000 pairs", {"compare": pairs}, 1), "compare", 500)
    options = shlex.split("-y signal -x conc --by analyte")
    commands = {
        name: regdiag("calibrate", table(14, count, "analytes"), *options)
        for name, count in (("200 analytes", 200), ("one analyte", 1))
    }
    time_ratio(race("calibrate --by analyte, 14 standards each", commands, 3), *commands, 5)


@case
def curves():
    plain, one = shlex.split("-y response -x dose"), table(24, 1, "doses")
    curve = [*plain, "--curve", "4pl"]
    commands = {
        "200 curves": regdiag("fit", table(24, 200, "doses"), *curve, "--by", "compound"),
        "4pl": regdiag("fit", one, *curve),
        "fit": regdiag("fit", one, *plain),
    }
    found = race("fit --curve 4pl, 24 rows a curve", commands, 5)
    time_ratio(found, "4pl", "fit", 2.5)
    time_ratio(found, "200 curves", "4pl", 15)
    data = table(MILLION, 1, "doses")
    commands = {"regdiag": regdiag("fit", data, *curve, "--json"), "curve_fit": curve_fit(data)}
    found = race("fit --curve 4pl, 1,000,000 rows", commands, 5)
    if _both(found, "curve_fit"):
        ours = [line["estimate"] for line in found["regdiag"].json["coefficients"]]
        agree("curve_fit", ours, found["curve_fit"].estimates, 1e-6)
    time_ratio(found, "regdiag", "curve_fit", 1.5)
    memory(found, "regdiag", 450)


@case
def nist():
    print("\nNIST's nonlinear sets, from both starts", flush=True)
    if not NIST.exists():
        print(f"  They are skipped, as they are not in {NIST}.")
    elif subprocess.run([sys.executable, HERE / "nist.py", NIST]).returncode:
        fault("regdiag FAILED on NIST's nonlinear sets")


def _every_command(data):
    plain = "fit columns influence collinearity gpcr ridge transform check select robust groups"
    commands = {name: regdiag(name, data) for name in f"{plain} fragility advise validate".split()}
    return commands | {
        "gpcr --optimize-P": regdiag("gpcr", data, "--optimize-P"),
        "predict": regdiag("predict", data, "--new", table(1000)),
        "calibrate": regdiag("calibrate", data, "-y", "y", "-x", "x1"),
        "compare": regdiag("compare", data, "-y", "x2", "-x", "x1"),
    }


@case
def scale():
    commands = _every_command(table(MILLION))
    found = race("Every command, 1,000,000 x 10", commands, 2)
    for name in list(commands)[1:]:
        time_ratio(found, name, "fit", 3)
        memory(found, name, 450)


@case
def ten_million():
    sizes = {"10,000,000 rows": table(10 * MILLION), "1,000,000 rows": table(MILLION)}
    found = race("fit, 10,000,000 x 10", {n: regdiag("fit", data) for n, data in sizes.items()}, 1)
    time_ratio(found, *sizes, 11)
    memory(found, "10,000,000 rows", 700)


@case
def scale_ten_million():
    data = table(10 * MILLION)
    commands = _every_command(data) | {
        "report": regdiag("report", data, "-o", WORK / "report.html")
    }
    found = race("Every command, 10,000,000 x 10", commands, 1)
    for name in list(commands)[1:]:
        time_ratio(found, name, "fit")
        memory(found, name, 1024)


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - CASES.keys():
        sys.exit(f"There is no case {unknown.pop()}. Choose from {', '.join(CASES)}.")
    for name in sys.argv[1:] or CASES:
        try:
            CASES[name]()
        except Exception as error:
            traceback.print_exc()
            fault(f"The case {name} FAILED: {error!r}")
    if faults:
        sys.exit("\n".join(["", "Failed or disagreed:", *faults]))
