import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared"


def sample(name):
    return ROOT / "sample_data" / f"{name}.csv"


MIXED = ROOT / "tests" / "reference" / "mixed.csv"
R_REMEDIES = json.loads(MIXED.with_name("r_remedies.json").read_text())
R_ERRORS = json.loads(MIXED.with_name("r_errors.json").read_text())
R_BUILDING = json.loads(MIXED.with_name("r_building.json").read_text())


def assert_as_printed(values, printed, slack=1.0):
    """Equal to within `slack` units of the last digit: the sources truncate, or round twice."""
    texts = printed.split() if isinstance(printed, str) else list(printed)
    for value, text in zip(np.atleast_1d(values), texts, strict=True):
        unit = 10.0 ** Decimal(text).as_tuple().exponent
        assert abs(value - float(text)) <= slack * unit * (1 + 1e-9), f"{value} is not {text}"


def random_frame(seed, n=30, predictors=3):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, predictors)) + rng.normal(size=(n, 1))
    frame = pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(predictors)])
    frame["y"] = 1 + x @ rng.normal(size=predictors) + rng.standard_t(4, size=n)
    return frame


def required(command, data):
    """The options without which a command has nothing to do."""
    if command in ("calibrate", "compare"):
        return ["--predictor", pd.read_csv(data).select_dtypes("number").columns[0]]
    return ["--new", data] if command == "predict" else []


def codes(result):
    return set(result.notes.code)


def record(table):
    return table.iloc[0].to_dict()


def figures(result):
    from regdiag.presentation.plots.saving import finished

    return ((name, canvas.figure) for name, canvas in finished(result._output.graphs()))


def told(result):
    """The codes of the findings that the text shows."""
    shown = " ".join(str(result).split())
    findings = result.findings.itertuples()
    return [each.code for each in findings if " ".join(each.message.split()) in shown]


def sweep(cases, quick=1):
    """The cases of a sweep, of which `make test` runs only the first few."""
    cases = list(cases)
    slow = (case if isinstance(case, tuple) else (case,) for case in cases[quick:])
    return [*cases[:quick], *(pytest.param(*case, marks=pytest.mark.slow) for case in slow)]
