"""make_table.py ROWS COUNT OUT.csv [binomial|pairs|analytes|doses]

COUNT correlated predictors, and a response with three planted outliers or of two outcomes. Or ROWS
samples measured by two methods, or ROWS standards for each of COUNT analytes, or ROWS
responses to doses of each of COUNT compounds.
"""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.csv

rows, count, path, kind = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], "".join(sys.argv[4:])
rng = np.random.default_rng(1)


def regression():
    for start in range(0, rows, 500_000):
        numbers = np.arange(start, min(start + 500_000, rows)) + 1
        x = rng.normal(size=(len(numbers), count)) + rng.normal(size=(len(numbers), 1)) + 10
        y = 3 + x @ np.linspace(1, 2, count) + rng.normal(size=len(numbers))
        y += 12 * np.isin(numbers, [7, 1000, rows])
        if kind == "binomial":
            y = 1.0 * ((x - 10) @ np.linspace(0.05, 0.25, count) > rng.logistic(size=len(y)))
        names = [*(f"x{j + 1}" for j in range(count)), "y"]
        yield dict(zip(names, np.c_[x, y].round(5).T, strict=True))


def pairs():
    true = rng.lognormal(3, 0.7, rows)
    reference, new = true * rng.normal([[1.0], [1.04]], 0.03, (2, rows))
    yield {"reference": reference.round(4), "new": new.round(4)}


def analytes():
    conc = np.resize([1.0, 2, 5, 10, 20, 50, 100], rows)
    for number in range(count):
        signal = rng.uniform(50, 500) * conc * rng.normal(1, 0.02, rows) + rng.normal(3, 1, rows)
        yield {"analyte": [f"A{number + 1}"] * rows, "conc": conc, "signal": signal.round(2)}


def doses():
    dose = np.resize([0, 0.01, 0.03, 0.1, 0.3, 1, 3, 10], rows)
    for number in range(count):
        ec50, hill = 10 ** rng.uniform(-1, 0), rng.uniform(0.8, 2)
        response = 5 + 95 / (1 + (dose / ec50) ** hill) + rng.normal(0, 3, rows)
        names = {"compound": [f"C{number + 1}"] * rows} if rows < 1000 else {}
        yield {**names, "dose": dose, "response": response.round(3)}


parts = map(
    pa.table, {"pairs": pairs, "analytes": analytes, "doses": doses}.get(kind, regression)()
)
first = next(parts)
with pyarrow.csv.CSVWriter(path, first.schema) as writer:
    writer.write_table(first)
    for part in parts:
        writer.write_table(part)
