"""laboratory.py [RUNS]: how often `calibrate` and `compare` are right, on seeded run sheets."""

import sys

import numpy as np
import pandas as pd

import regdiag

WIDE = np.array([1.0, 2, 5, 20, 100, 250, 500, 1000])
NARROW = np.array([1.0, 2, 5, 10, 20, 30, 40, 50])
EVEN = np.array([2.0, 4, 6, 8, 10, 12])
# Runs in one call. Under --by, each group looks through the whole table.
BATCH = 100


def standards(rng, levels, made=0.0, cv=0.0, sd=0.0, injections=1, background=0.0, wrong=None):
    """Solutions that are `made` with a relative error, and read with a `cv` and an even `sd`.

    `wrong` is a share by which one level is off, high or low, and the levels that it may be.
    """
    held, is_wrong = levels * (1 + made * rng.normal(size=len(levels))), np.zeros(len(levels), bool)
    if wrong:
        is_wrong[rng.choice(wrong[1])] = True
        held[is_wrong] *= 1 + wrong[0] * rng.choice([-1, 1])
    x, held, is_wrong = (np.repeat(values, injections) for values in (levels, held, is_wrong))
    y = background + held * (1 + cv * rng.normal(size=len(x))) + sd * rng.normal(size=len(x))
    return pd.DataFrame({"x": x, "y": 100 * y, "wrong": is_wrong})


def swapped(rng, **scatter):
    frame, first = standards(rng, NARROW, **scatter), rng.integers(len(NARROW) - 1)
    one, other = (frame.x == level for level in NARROW[first : first + 2])
    frame.loc[one, "y"], frame.loc[other, "y"] = frame.y[other].to_numpy(), frame.y[one].to_numpy()
    return frame.assign(wrong=one | other)


def results(command, make, runs, table, **options):
    """One table of the command for each of so many sheets, and those sheets."""
    rng = np.random.default_rng(1)
    for start in range(0, runs, BATCH):
        count = min(BATCH, runs - start)
        sheets = pd.concat([make(rng).assign(run=run) for run in range(count)], ignore_index=True)
        data = sheets.drop(columns="wrong", errors="ignore")
        yield command(data, response="y", predictors="x", by="run", **options)[table], sheets


def named(make, runs, **options):
    """The shares of runs in which just the wrong rows are named, and in which a sound one is."""
    right = false = 0
    for table, sheets in results(regdiag.calibrate, make, runs, "standards", **options):
        blamed = sheets.index.isin(table.row[["O" in flags for flags in table["flags"]]] - 1)
        is_exact = (sheets.wrong == blamed).groupby(sheets.run).all()
        right += (is_exact & sheets.wrong.groupby(sheets.run).any()).sum()
        false += (blamed & ~sheets.wrong).groupby(sheets.run).any().sum()
    return right / runs, false / runs


def at_the_low_end(runs, sd):
    """Under auto: how often the interval covers the lowest level, and a blank is detected."""

    def make(rng):
        samples = pd.DataFrame({"y": 100 * (np.array([EVEN[0], 0]) + sd * rng.normal(size=2))})
        return pd.concat([standards(rng, EVEN, sd=sd), samples])

    found = pd.concat(table for table, _ in results(regdiag.calibrate, make, runs, "unknowns"))
    lowest, blank = found[::2], found[1::2]
    covers = (lowest.ci_low < EVEN[0]) & (lowest.ci_high > EVEN[0])
    return covers.mean(), blank.status.isin(["below quantification", "in range"]).mean()


def false_bias(runs):
    """How often the slope's interval misses 1, for 12 subjects that are each measured 4 times."""

    def make(rng):
        true = rng.uniform(50, 200, 12)
        x, y = (np.repeat(true + rng.normal(0, 3, 12), 4) + rng.normal(0, 1.5, 48) for _ in "xy")
        return pd.DataFrame({"subject": np.repeat(np.arange(12), 4), "x": x, "y": y})

    tables = results(regdiag.compare, make, runs, "lines", id="subject")
    lines = pd.concat(table[table.suits] for table, _ in tables)
    return ((lines.slope_low > 1) | (lines.slope_high < 1)).mean()


TRIPLICATES = {"made": 0.02, "cv": 0.005, "injections": 3}
SHEETS = {
    "triplicates, sound": lambda rng: standards(rng, NARROW, **TRIPLICATES),
    "triplicates, a level 25% off": lambda rng: standards(
        rng, NARROW, **TRIPLICATES, wrong=(0.25, range(8))
    ),
    "triplicates, two levels swapped": lambda rng: swapped(rng, **TRIPLICATES),
    "single, sound": lambda rng: standards(rng, WIDE, cv=0.03),
    "single, sound, with a background": lambda rng: standards(rng, WIDE, cv=0.03, background=0.35),
    "single, sound, even, 5% of the lowest": lambda rng: standards(rng, NARROW, sd=0.05),
    "single, sound, even, 10% of the lowest": lambda rng: standards(rng, NARROW, sd=0.1),
    "single, the lowest 35% off": lambda rng: standards(rng, WIDE, cv=0.03, wrong=(0.35, [0])),
    "single, any 25% off": lambda rng: standards(rng, WIDE, cv=0.03, wrong=(0.25, range(8))),
}

if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 1000
    print("calibrate: the share of runs in which the wrong rows are named (and a sound one)")
    for name, make in SHEETS.items():
        print(f"{name:40}{'{:.3f} ({:.3f})'.format(*named(make, runs))}", flush=True)
    # These two lie near their targets of 0.87 and 0.03, and so get more runs.
    covered, detected = at_the_low_end(4 * runs, sd=0.1)
    print(
        f"six even standards: covers {covered:.3f} at the lowest; detects {detected:.3f} of blanks"
    )
    print(f"compare, 12 subjects 4 times each: a false bias in {false_bias(runs):.3f}")
