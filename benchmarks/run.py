"""run.py [CASE ...]: regdiag beside whichever peers are installed. Without a case, all of them."""

import compileall
import csv
import itertools
import subprocess
import sys

from harness import HERE, WORK, agree, gretl, r, race, regdiag, statsmodels, table, target

MILLION = 1_000_000
SAMPLES = HERE.parent / "sample_data"


def _fits(title, data, peers, rounds):
    found = race(title, {"regdiag": regdiag("fit", data, "--json"), **peers}, rounds)
    out = found["regdiag"].json
    ours = [line["estimate"] for line in out["refit_coefficients"] or out["coefficients"]]
    for peer in peers.keys() & found.keys():
        agree(peer, ours, found[peer].estimates)
    return found


def _against(found, peer, most):
    if peer in found:
        target(
            f"time over {peer}'s", next(iter(found.values())).seconds / found[peer].seconds, most
        )


def _peers(data):
    return {
        "gretl": gretl(data),
        "statsmodels": statsmodels(data),
        "R": r("fit.R", ["data.table"], data),
    }


def million():
    found = _fits("fit, 1,000,000 x 10", table(MILLION), _peers(table(MILLION)), 3)
    _against(found, "gretl", 0.4)
    target("MiB", found["regdiag"].mebibytes, 400)


def logistic():
    data = table(MILLION, 10, "binomial")
    commands = {
        "regdiag": regdiag("fit", data, "--family", "binomial", "--json"),
        "R": r("logistic.R", ["data.table"], data),
    }
    found = race("logistic fit, 1,000,000 x 10", commands, 3)
    if "R" in found:
        ours = [line["estimate"] for line in found["regdiag"].json["coefficients"]]
        agree("R", ours, found["R"].estimates)
    _against(found, "R", 0.5)


def ten_million():
    sizes = {f"{rows:,} rows": regdiag("fit", table(rows)) for rows in (10 * MILLION, MILLION)}
    found = race("fit, 10,000,000 x 10", sizes, 1)
    _against(found, "1,000,000 rows", 11)
    target("MiB", found["10,000,000 rows"].mebibytes, 800)


def measures():
    data, ours, theirs = table(MILLION), WORK / "regdiag.csv", WORK / "r.csv"
    commands = {
        "regdiag": regdiag("influence", data, "-o", ours),
        "R": r("fit.R", ["data.table"], data, theirs),
    }
    found = race("influence to a CSV file, 1,000,000 x 10", commands, 1)
    if "R" in found:
        columns = []
        for path, names in (
            (ours, "cook dffits hat jackknife"),
            (theirs, "cook.d dffit hat jackknife"),
        ):
            with path.open() as file:
                lines = itertools.islice(csv.DictReader(file), 20_000)
                columns.append([float(line[name]) for line in lines for name in names.split()])
        agree("R", *columns)
    _against(found, "R", 1)
    for path in (ours, theirs):
        path.unlink(missing_ok=True)


def wide():
    data = table(20_000, 500)
    _against(_fits("fit, 20,000 x 500", data, {"R": r("fit.R", ["data.table"], data)}, 1), "R", 1)


def start():
    data = table(16, 3)
    imports = [sys.executable, "-c", "import numpy, scipy.special, click, rich"]
    commands = {"regdiag": regdiag("fit", data), "imports alone": imports}
    _against(race("fit, 16 rows", commands, 15), "imports alone", 1.4)
    _fits("fit, 16 rows, beside the peers", data, _peers(data), 3)


def plots():
    commands = {
        f"{rows:,} rows": regdiag("fit", table(rows), "--plot-dir", WORK / "plots")
        for rows in (MILLION, 1000)
    }
    _against(race("fit --plots", commands, 1), "1,000 rows", 3)


def robust():
    data = table(100_000)
    commands = {
        "regdiag": regdiag("robust", data),
        "ltsReg": r("robust.R", ["data.table", "robustbase"], data),
    }
    found = race("robust, 100,000 x 10", commands, 3)
    if "ltsReg" in found:
        # The two searches end at different points, so R scores ours. Lower is better.
        estimates = WORK / "robust.csv"
        subprocess.run(
            regdiag("robust", data, "--table", "coefficients", "-o", estimates),
            check=True,
            capture_output=True,
        )
        ours = float(subprocess.check_output(r("objective.R", ["data.table"], data, estimates)))
        target("objective over ltsReg's", ours / found["ltsReg"].estimates[0], 1)
    _against(found, "ltsReg", 1)


def subsets():
    data = table(500, 25)
    commands = {
        f"regdiag by {name}": regdiag("select", data, "--criterion", name, "--json")
        for name in ("cp", "aic", "bic")
    }
    found = race("select, 500 x 25", commands | {"leaps": r("subsets.R", ["leaps"], data)}, 1)
    if "leaps" in found:
        agree("leaps", [found["regdiag by cp"].json["selected"]["cp"]], found["leaps"].estimates)


def gpcr():
    data = SAMPLES / "hydroxypregnenolone.csv"
    commands = {
        "gpcr --optimize-P": regdiag("gpcr", data, "--optimize-P", "--degree", 8),
        "fit": regdiag("fit", data),
    }
    _against(race("The search for P", commands, 7), "fit", 1.5)


def growth():
    commands = (
        "influence",
        "collinearity",
        "gpcr --optimize-P",
        "ridge",
        "transform",
        "check",
        "select",
        "robust",
        "groups",
        "fragility",
        "columns",
    )
    for words in [*map(str.split, commands), ["predict", "--new", table(1000)]]:
        sizes = {
            f"{rows:,} rows": regdiag(*words, table(rows)) for rows in (MILLION, MILLION // 10)
        }
        _against(race(words[0], sizes, 1), "100,000 rows", 11)


CASES = {
    case.__name__: case
    for case in (
        million,
        logistic,
        ten_million,
        measures,
        wide,
        start,
        plots,
        robust,
        subsets,
        gpcr,
        growth,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - CASES.keys():
        sys.exit(f"There is no case {unknown.pop()}. Choose from {', '.join(CASES)}.")
    # An installation has byte code, and a checkout may not.
    compileall.compile_dir(HERE.parent / "regdiag", quiet=1)
    for name in sys.argv[1:] or CASES:
        CASES[name]()
