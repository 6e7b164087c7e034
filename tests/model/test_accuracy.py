"""Digits on hard problems: NIST's certified values, and exact rational arithmetic."""

import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from support import SHARED, codes, random_frame, record

import regdiag
from regdiag.model import least_squares

NIST = SHARED / "nist"
SETS = ["norris", "pontius", "noint1", "noint2", "filip", "longley"]
SETS += [f"wampler{k}" for k in range(1, 6)]


def digits(found, expected):
    expected = np.array(expected, dtype=float)
    error = np.abs(np.array(found) - expected) / np.where(expected, np.abs(expected), 1)
    return -np.log10(error.max() + 1e-17)


def exact_least_squares(columns, y):
    """The normal equations, solved in fractions: coefficients and residual sum of squares."""
    x = [[Fraction(value) for value in column] for column in columns]
    y = [Fraction(value) for value in y]
    rows = [[sum(p * q for p, q in zip(a, b, strict=True)) for b in [*x, y]] for a in x]
    for i in range(len(rows)):
        pivot = rows[i] = [value / rows[i][i] for value in rows[i]]
        for k, row in enumerate(rows):
            if k != i:
                rows[k] = [value - row[i] * p for value, p in zip(row, pivot, strict=True)]
    b = [row[-1] for row in rows]
    fitted = [sum(c * v for c, v in zip(b, row, strict=True)) for row in zip(*x, strict=True)]
    return b, sum((p - q) ** 2 for p, q in zip(y, fitted, strict=True))


@pytest.mark.skipif(not NIST.exists(), reason="the NIST sets are not beside this checkout")
@pytest.mark.parametrize("name", SETS)
def test_nist(name):
    certified = json.loads((NIST / "certified.json").read_text())[name]
    options = {"degree": certified["degree"], "no_intercept": not certified["intercept"]}
    result = regdiag.fit(NIST / f"{name}.csv", response="y", **options)
    assert digits(result.coefficients.estimate, certified["estimate"]) >= (
        12 if name == "filip" else 7
    )
    assert digits(result.coefficients.std_error, certified["std_error"]) >= 12
    assert digits(result.summary.sigma, [certified["sigma"]]) >= 12
    assert digits(result.summary.r_squared, [certified["r_squared"]]) >= 12


@pytest.mark.parametrize(("offset", "degree"), [(-6, 10), (2000, 6), (1.7e9, 3)])
def test_polynomials_keep_twelve_digits(offset, degree):
    rng = np.random.default_rng(1)
    u = rng.uniform(-3, 3, 40)
    frame = pd.DataFrame({"x": u + offset, "y": np.tanh(u + 1) + rng.normal(0, 0.01, 40)})
    powers = [[Fraction(x) ** k for x in frame.x] for k in range(degree + 1)]
    expected, _ = exact_least_squares(powers, frame.y)
    formula = "y ~ x + " + " + ".join(f"I(x**{k})" for k in range(2, degree + 1))
    for options in ({"degree": degree}, {"formula": formula}):
        assert digits(regdiag.fit(frame, **options).coefficients.estimate, expected) >= 12


@pytest.mark.parametrize("column", ["x1", "y"])
@pytest.mark.parametrize("slip", [1e5, 1e9, 1e12])
def test_a_grossly_mistyped_value_gets_its_true_measures(column, slip):
    """The closed forms cancel here, and would report leverage 1 or an exact fit."""
    frame = random_frame(3, n=12, predictors=2)
    frame.loc[4, column] = slip
    others = frame.drop(index=4)
    _, rss = exact_least_squares([[1] * 12, frame.x1, frame.x2], frame.y)
    _, rss_deleted = exact_least_squares([[1] * 11, others.x1, others.x2], others.y)
    result = regdiag.influence(frame)
    row = result.observations.iloc[4]
    assert row.jackknife**2 == pytest.approx(float(8 * (rss - rss_deleted) / rss_deleted), rel=1e-8)
    assert row.sigma_deleted**2 == pytest.approx(float(rss_deleted / 8), rel=1e-10)
    assert not codes(result) & {"leverage_one", "exact_fit", "exact_without_row", "aliased"}


def test_nearly_exact_and_nearly_dependent_are_neither():
    frame = random_frame(4)
    frame["x4"] = frame.x1 + 1e-7 * np.sin(frame.index)
    frame["y"] = frame.x2 + 1e-10 * np.cos(3 * frame.index)
    result = regdiag.fit(frame, response="y")
    assert not codes(result) & {"aliased", "exact_fit"}
    _, rss = exact_least_squares([[1] * 30, frame.x1, frame.x2, frame.x3, frame.x4], frame.y)
    assert record(result.summary)["sigma"] ** 2 == pytest.approx(float(rss / 25), rel=1e-4)


def test_results_do_not_depend_on_the_block_size(monkeypatch):
    frame = random_frame(5, n=200)
    whole = regdiag.influence(frame)
    expected = whole.observations, whole.dfbetas
    monkeypatch.setattr(least_squares, "BLOCK_ROWS", 17)
    blocked = regdiag.influence(frame)
    pd.testing.assert_frame_equal(blocked.observations, expected[0], rtol=1e-9, atol=1e-13)
    pd.testing.assert_frame_equal(blocked.dfbetas, expected[1], rtol=1e-9, atol=1e-13)
