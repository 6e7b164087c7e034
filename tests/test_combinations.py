"""Options in seeded combinations, on untidy tables of every size at which the code changes path.

Nothing may end in a traceback, and leaving rows out by an option must equal deleting them.
"""

import json

import numpy as np
import pandas as pd
import pytest
from support import sweep

from regdiag.core import sizes

LIMITS = sorted({rows for name, rows in vars(sizes).items() if name.isupper()})
SHORT = [(seed, (14, 25, 60, 200)[seed % 4]) for seed in range(160)]
LONG = [
    (1000 + 10 * limit + 2 * again + side, limit + side)
    for limit in LIMITS
    for side in (0, 1)
    for again in range(4 if limit == sizes.REMEDY_SEARCH else 2)
]
FAMILIES = (None, None, "binomial", "quasibinomial", "poisson", "quasipoisson")
ROW_LISTS = {"verdict": ("outliers", "high_leverage", "confirmed"), "causes": ("rows",)}


def drawn_table(rng, n, family, has_trials):
    x, z = rng.uniform(1, 5, n), rng.normal(size=n)
    g = rng.choice(list("abc"), n)
    g[:3] = list("abc")
    if rng.random() < 0.4:
        g[rng.choice(n, rng.integers(1, 3), replace=False)] = "d"
    size, eta = rng.integers(5, 30, n), -2.2 + 0.35 * x + 0.2 * z.clip(-2, 2) + 0.2 * (g == "b")
    eta += (rng.random() < 0.3) * -0.2 * (x - 3) ** 2
    if family is None:
        y = 10 + eta + rng.normal(0, 0.1, n) * (x if rng.random() < 0.3 else 1)
    elif family.endswith("poisson"):
        y = rng.poisson(size * np.exp(eta))
    else:
        y = rng.binomial(size if has_trials else 1, 1 / (1 + np.exp(-eta)))
    frame = pd.DataFrame({"x": x, "z": z, "g": g, "size": size, "y": y * 1.0}).round(4)
    frame["w"] = rng.integers(1, 4, n) if rng.random() < 0.5 else rng.uniform(0.5, 2, n).round(2)
    frame["batch"] = [f"b{code}" for code in rng.integers(0, max(n // 6, 5), n) % 300]
    if rng.random() < 0.4:
        column = "x" if (family or "").endswith("binomial") else rng.choice(["x", "y"])
        frame.loc[rng.integers(n), column] = rng.choice([99, 9999])
    return frame


def drawn_options(rng, family, has_trials):
    def some(chance, *words):
        return list(words) if rng.random() < chance else []

    options = [["-y", "y", "-x", "x,z,g"], ["--formula", "y ~ x + z + g"]][rng.integers(2)]
    options += ["--family", family] * bool(family) + ["--trials", "size"] * has_trials
    if (family or "").endswith("binomial"):
        options += some(0.5, "--link", rng.choice(["probit", "cloglog", "log"]))
    if family:
        options += some(0.7 if family.endswith("poisson") else 0.2, "--offset", "log(size/30)")
    options += some(
        0.4, "--weights", rng.choice(["w", "w", "1/x", "w" if family else "1/fitted^2"])
    )
    errors = [["--se", "hc3"], ["--se", "hc1"], ["--se", "hac"], ["--cluster", "batch"]]
    return options + some(0.5, *errors[rng.integers(4)]) + some(0.4, "--reference", "g=b")


def with_unwanted_rows(rng, frame, options):
    """A longer table, the options that leave the extra rows out, and the numbers of the others."""
    ways = ["gap", "exclude", "where", "by"]
    ways += ["weight"] * ("w" in options) + ["trials"] * ("--trials" in options)
    ways = [way for way in ways if rng.random() < 0.45] or ["gap"]
    extra = frame.sample(14 * len(ways), replace=True, random_state=rng).reset_index(drop=True)
    way = np.repeat(ways, 14)
    extra["y"] = extra.y[::-1].to_numpy().clip(max=extra["size"])
    extra = extra.assign(keep=1 * (way != "where"), site=np.where(way == "by", "there", "here"))
    extra.loc[way == "gap", rng.choice(["x", "y", "g"])] = np.nan
    extra.loc[way == "weight", "w"] = 0
    extra.loc[way == "trials", ["size", "y"]] = 0
    places = np.r_[np.arange(len(frame)), rng.uniform(-1, len(frame), len(extra))]
    order = np.argsort(places, kind="stable")
    numbers = np.argsort(order) + 1
    excluded = ",".join(map(str, numbers[len(frame) :][way == "exclude"]))
    chosen = {"exclude": excluded, "where": "keep == 1", "by": "site"}
    more = [word for way in ways if way in chosen for word in (f"--{way}", chosen[way])]
    whole = pd.concat([frame.assign(keep=1, site="here"), extra]).iloc[order]
    return whole, more, numbers[: len(frame)]


def near(value):
    return pytest.approx(value, rel=1e-7, abs=1e-9) if isinstance(value, float) else value


def records(table):
    return [] if table is None else [table] if isinstance(table, dict) else table


@pytest.mark.parametrize(("seed", "n"), sweep(SHORT + LONG, 6))
def test_leaving_rows_out_equals_deleting_them(cli, seed, n):
    rng = np.random.default_rng(seed)
    family = FAMILIES[rng.integers(len(FAMILIES))]
    has_trials = (family or "").endswith("binomial") and bool(rng.random() < 0.7)
    frame, options = drawn_table(rng, n, family, has_trials), drawn_options(rng, family, has_trials)
    whole, more, numbers = with_unwanted_rows(rng, frame, options)
    frame.to_csv("deleted.csv", index=False)
    whole.to_csv("whole.csv", index=False)
    command = rng.choice(["fit", "fit", "advise"])
    deleted = cli(command, "deleted.csv", *options, "--json", "--top", 0)
    left_out = cli(command, "whole.csv", *options, *more, "--json", "--top", 0)
    if n < 1000:
        assert cli(command, "whole.csv", *options, *more).exit_code == left_out.exit_code
        other = rng.choice(["influence", "validate", "collinearity"])
        assert cli(other, "whole.csv", *options, *more).exit_code in (0, 1, 2)
    found = json.loads(left_out.stdout) if left_out.stdout else {"error": left_out.stderr}
    found = next(each for each in found.get("by", [found]) if each.get("group", "here") == "here")
    if deleted.exit_code:
        # Only a log link can be without a fit on these tables.
        assert (deleted.exit_code, "log" in options, "error" in found) == (1, True, True), (
            deleted.stderr
        )
        return
    expected = json.loads(deleted.stdout)
    assert found["input"]["rows_used"] == n
    for name in ("coefficients", "summary", "anova", "refit_coefficients", "steps"):
        for mine, theirs in zip(records(found.get(name)), records(expected.get(name)), strict=True):
            assert mine == {key: near(value) for key, value in theirs.items()}, name
    for name, keys in ROW_LISTS.items():
        for mine, theirs in zip(records(found[name]), records(expected[name]), strict=True):
            assert mine.get("cause") == theirs.get("cause")
            for key in keys:
                assert mine[key] == [numbers[row - 1] for row in theirs[key]], (name, key)
