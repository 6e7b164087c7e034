"""advice.py [REPEATS]: how often the right cause comes first, on the tests' planted faults."""

import sys
from pathlib import Path

import numpy as np

import regdiag

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "causes"))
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


if __name__ == "__main__":
    print(f"Share right (and with a masking warning), by rows: {SIZES}")
    for name in SHAPES:
        print(f"{name:16}", *causes(name, int(sys.argv[1]) if sys.argv[1:] else 100), sep="  ")
