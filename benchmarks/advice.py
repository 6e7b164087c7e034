"""advice.py [REPEATS]: how often `fit` and `advise` are right, on the tests' planted faults."""

import sys
from pathlib import Path

import numpy as np

import regdiag

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "advice"))
from forms import FORMS, error_ratio
from planted import SHAPES, table

SIZES = (15, 30, 100, 400)


def causes(name, repeats):
    cells = []
    for n in SIZES:
        fits = [regdiag.fit(table(name, seed, n), formula="y ~ x + z") for seed in range(repeats)]
        right = np.mean([next(iter(fit.causes.cause), None) in SHAPES[name][1] for fit in fits])
        alarms = np.mean(["masking" in set(fit.notes.code) for fit in fits])
        cells.append(f"{right:.2f} ({alarms:.2f})")
    return cells


def advice(name, repeats):
    cells = []
    for n in SIZES[1:]:
        ratios, steps = np.array([error_ratio(name, seed, n) for seed in range(repeats)]).T
        cells.append(f"{np.mean(ratios <= 1.1):.2f} ({np.mean(steps == 0):.2f})")
    return cells


if __name__ == "__main__":
    repeats = int(sys.argv[1]) if sys.argv[1:] else 100
    print(f"fit: the share right (and with a masking warning), for {SIZES} rows")
    for name in SHAPES:
        print(f"{name:16}", *causes(name, repeats), sep="  ", flush=True)
    print(f"advise: the share within 10% of the true model (and with no step), for {SIZES[1:]}")
    for name in FORMS:
        print(f"{name:16}", *advice(name, repeats), sep="  ", flush=True)
