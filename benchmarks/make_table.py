"""make_table.py ROWS PREDICTORS OUT.csv [binomial]: correlated predictors, and a response with
three planted outliers, or of two outcomes.
"""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.csv

rows, predictors, path = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
rng = np.random.default_rng(1)
schema = pa.schema(
    [(name, pa.float64()) for name in [*(f"x{j + 1}" for j in range(predictors)), "y"]]
)
with pyarrow.csv.CSVWriter(path, schema) as writer:
    for start in range(0, rows, 500_000):
        numbers = np.arange(start, min(start + 500_000, rows)) + 1
        x = rng.normal(size=(len(numbers), predictors)) + rng.normal(size=(len(numbers), 1)) + 10
        y = 3 + x @ np.linspace(1, 2, predictors) + rng.normal(size=len(numbers))
        y += 12 * np.isin(numbers, [7, 1000, rows])
        if sys.argv[4:]:
            y = 1.0 * ((x - 10) @ np.linspace(0.05, 0.25, predictors) > rng.logistic(size=len(y)))
        writer.write_table(pa.table(list(np.c_[x, y].round(5).T), schema=schema))
