"""A factor that is swept out gives the tables of its indicator columns."""

import numpy as np
import pandas as pd
import pytest

import regdiag
from regdiag.core import sizes
from regdiag.model.ols.double_double import DoubleDouble


def subjects(levels=24, n=150, seed=3):
    """Unbalanced, with rows alone in their level, of which one is the base."""
    rng = np.random.default_rng(seed)
    g = np.r_[0, 5, levels - 1, rng.choice(np.setdiff1d(range(1, levels - 1), 5), n - 3)]
    a, b = rng.normal(size=(2, n))
    y = 2 * a - b + rng.normal(size=levels)[g] + rng.standard_t(5, n)
    return pd.DataFrame(
        {
            "g": [f"s{code:04}" for code in g],
            "ward": [f"w{code % 4}" for code in g],
            "h": rng.choice(["p", "q", "r"], n),
            "age": rng.uniform(20, 70, levels)[g],
            "a": a,
            "twin": 3 * a,
            "b": b + 1e6,
            "w": rng.lognormal(0, 2, n),
            "count": rng.poisson(np.exp(2 + a / 3)),
            "line": 0.1 * g + 2 * a,
            "y": y + 30 * (np.arange(n) == 9),
        }
    )


def assert_same_tables(found, expected):
    for name in expected.tables:
        one, other = found[name], expected[name]
        assert (one is None) == (other is None), name
        for key in () if other is None else other:
            # Levels of one size give equal eigenvalues, whose vectors any rounding may turn.
            if name == "condition_indices" and key in expected._output.diagnosis.fit.names:
                continue
            if other[key].dtype.kind == "f":
                finite = other[key][np.isfinite(other[key])].abs()
                floor = 1e-11 * max(finite.median(), 1.0) if len(finite) else 0.0
                np.testing.assert_allclose(one[key], other[key], 1e-9, floor, err_msg=name + key)
            else:
                assert one[key].astype(str).tolist() == other[key].astype(str).tolist(), key


def sweep_all(monkeypatch):
    monkeypatch.setattr(sizes, "SWEPT_LEVELS", 8)
    monkeypatch.setattr(sizes, "WIDE_MATRIX", 8)
    monkeypatch.setattr(sizes, "QR_BLOCK", 16)


CASES = [
    ("fit", "y ~ a + b + g", {}),
    ("fit", "y ~ g", {}),
    ("fit", "y ~ g - 1", {"weights": "w"}),
    ("fit", "y ~ g + a + h - 1", {"se": "hc1"}),
    ("fit", "y ~ a + g + h", {"weights": "w", "se": "hc3"}),
    ("fit", "y ~ a + g", {"weights": "w", "se": "hc0"}),
    ("fit", "y ~ a + g", {"cluster": "g"}),
    ("fit", "y ~ a + g", {"se": "hac"}),
    ("fit", "y ~ age + a + g", {"weights": "w", "se": "hc1"}),
    ("fit", "y ~ g + age + a", {}),
    ("fit", "y ~ a + twin + ward + g", {}),
    ("fit", "y ~ a * g", {}),
    ("fit", "y ~ a * h + I(a**2) + g", {"weights": "w"}),
    ("fit", "line ~ a + g", {}),
    ("fit", "count ~ a + g", {"family": "poisson"}),
    ("collinearity", "y ~ a + b + g + h", {"weights": "w"}),
    ("collinearity", "y ~ a + I(a**2) + g", {}),
    ("collinearity", "y ~ a * h + g", {"weights": "w"}),
    ("check", "y ~ a + g", {}),
    ("validate", "y ~ a + g", {}),
    ("predict", "y ~ a + g", {"at": [{"a": 1, "g": "s0000"}, {"a": 2, "g": "s0007"}]}),
]


@pytest.mark.parametrize(("command", "formula", "options"), CASES)
def test_the_tables_are_the_same(command, formula, options, monkeypatch):
    # The search for causes would take most of the time.
    monkeypatch.setattr("regdiag.advice.inquiry.MOST_PARAMETERS", 5)

    def run():
        result = getattr(regdiag, command)(subjects(), formula=formula, **options)
        for name in result.tables:
            result[name]
        return result, result.findings.code.tolist()

    expected, said = run()
    sweep_all(monkeypatch)
    found, codes = run()
    assert found._output.diagnosis.fit._sweep is not None
    assert_same_tables(found, expected)
    assert codes == said


def test_slope_and_leverage_are_those_within_the_levels():
    """Frisch, Waugh and Lovell's theorem, at a size that takes the path by itself."""
    frame = subjects(levels=130, n=700)
    result, groups = regdiag.influence(frame, formula="y ~ a + g"), frame.groupby("g")
    a, y = (frame[name] - groups[name].transform("mean") for name in "ay")
    rows = result.observations
    np.testing.assert_allclose(rows.hat, 1 / groups.a.transform("size") + a**2 / (a @ a), 1e-11)
    np.testing.assert_allclose(rows.residual, y - a * (a @ y) / (a @ a), atol=1e-11)


def test_totals_by_group_lose_nothing_to_cancellation():
    values = np.array([1e20, 0.1, 3.0, -1e20, 1e-9, -3.0])
    totals = DoubleDouble.of(values).totals_by(np.array([0, 0, 2, 0, 2, 2]), 3)
    assert totals.high.tolist() == [0.1, 0.0, 1e-9]


def test_brief_gives_a_factor_of_many_levels_one_line(cli, tmp_path):
    subjects(levels=60, n=400).to_csv(path := tmp_path / "t.csv", index=False)
    arguments = ("fit", path, "--formula", "y ~ g + a", "--brief")
    lines = cli(*arguments).stdout.splitlines()
    assert [line.split()[0] for line in lines if line.startswith(("a  ", "g["))] == ["a"]
    assert any(line.startswith("The 59 coefficients of g are not shown") for line in lines)
    assert cli(*arguments, "--top", "0").stdout.count("\ng[s00") >= 59
