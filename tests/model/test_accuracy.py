"""Digits on hard problems: NIST's certified values, and exact rational arithmetic."""

import json
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from support import SHARED, codes, random_frame, record, sample

import regdiag
from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.contest import rounds
from regdiag.model.ols.refinement import Refinement

NIST = SHARED / "nist"
SETS = ["norris", "pontius", "noint1", "noint2", "filip", "longley"]
SETS += [f"wampler{k}" for k in range(1, 6)]


def digits(found, expected):
    expected = np.array(expected, dtype=float)
    error = np.abs(np.array(found) - expected) / np.where(expected, np.abs(expected), 1)
    return -np.log10(error.max() + 1e-17)


def exact_least_squares(columns, y, weights=None):
    """The normal equations, solved in fractions: coefficients and residual sum of squares."""
    x = [[Fraction(value) for value in column] for column in columns]
    y = [Fraction(value) for value in y]
    w = [1] * len(y) if weights is None else [Fraction(value) for value in weights]
    rows = [[sum(map(math.prod, zip(w, a, b, strict=True))) for b in [*x, y]] for a in x]
    for i in range(len(rows)):
        pivot = rows[i] = [value / rows[i][i] for value in rows[i]]
        for k, row in enumerate(rows):
            if k != i:
                rows[k] = [value - row[i] * p for value, p in zip(row, pivot, strict=True)]
    b = [row[-1] for row in rows]
    fitted = [sum(c * v for c, v in zip(b, row, strict=True)) for row in zip(*x, strict=True)]
    return b, sum(k * (p - q) ** 2 for k, p, q in zip(w, y, fitted, strict=True))


def exact_columns(frame, terms):
    """By the names of the coefficients, such as x^2:g[b]."""

    def part(name):
        if name == "(Intercept)":
            return [1] * len(frame)
        if name.endswith("]"):
            factor, level = name[:-1].split("[")
            return [int(value == level) for value in frame[factor]]
        name, _, power = name.partition("^")
        return [Fraction(value) ** int(power or 1) for value in frame[name]]

    return [list(map(math.prod, zip(*map(part, t.split(":")), strict=True))) for t in terms]


def digits_beside_fractions(frame, copies=1, **options):
    found = regdiag.fit(pd.concat([frame] * copies), **options).coefficients.dropna(
        subset="estimate"
    )
    weights = frame.w if "weights" in options else None
    expected, _ = exact_least_squares(exact_columns(frame, found.term), frame.y, weights)
    return digits(found.estimate, expected)


def hard_frame(offset=0.0, noise=1e4, n=45):
    """Like Wampler's: a polynomial of wide range, and residuals that it cannot explain at all."""
    rng = np.random.default_rng(2)
    u, z = rng.uniform(0, 20, n), rng.normal(100, 1, n)
    frame = pd.DataFrame({"x": u + offset, "z": z, "w": 10 ** rng.uniform(-3, 3, n)})
    q = np.linalg.qr(np.vander(u / 10 - 1, 6)).Q
    errors = rng.normal(0, noise, n)
    y = np.polyval(np.ones(6), u) + errors - q @ (q.T @ errors)
    return frame.assign(g=np.resize(["a", "b", "c"], n), y=y)


@pytest.mark.skipif(not NIST.exists(), reason="the NIST sets are not beside this checkout")
@pytest.mark.parametrize("name", SETS)
def test_nist(name):
    certified = json.loads((NIST / "certified.json").read_text())[name]
    options = {"degree": certified["degree"], "no_intercept": not certified["intercept"]}
    result = regdiag.fit(NIST / f"{name}.csv", response="y", **options)
    assert digits(result.coefficients.estimate, certified["estimate"]) >= 13
    assert digits(result.coefficients.std_error, certified["std_error"]) >= 12
    assert digits(result.summary.sigma, [certified["sigma"]]) >= 12
    assert digits(result.summary.r_squared, [certified["r_squared"]]) >= 12


@pytest.mark.parametrize(("offset", "degree"), [(-6, 10), (2000, 6), (1.7e9, 3)])
def test_polynomials_keep_fifteen_digits(offset, degree):
    rng = np.random.default_rng(1)
    u = rng.uniform(-3, 3, 40)
    frame = pd.DataFrame({"x": u + offset, "y": np.tanh(u + 1) + rng.normal(0, 0.01, 40)})
    powers = [[Fraction(x) ** k for x in frame.x] for k in range(degree + 1)]
    expected, _ = exact_least_squares(powers, frame.y)
    formula = "y ~ x + " + " + ".join(f"I(x**{k})" for k in range(2, degree + 1))
    for options in ({"degree": degree}, {"formula": formula}):
        assert digits(regdiag.fit(frame, **options).coefficients.estimate, expected) >= 15


QUINTIC = {"response": "y", "predictors": "x", "degree": 5}


@pytest.mark.parametrize("noise", [0, 1, 1e8])
@pytest.mark.parametrize("weights", [{}, {"weights": "w"}])
def test_large_residuals_cost_no_digits_in_any_order_of_the_rows(noise, weights):
    frame = hard_frame(noise=noise)
    for rows in (frame, frame.sample(frac=1, random_state=0)):
        assert digits_beside_fractions(rows, **QUINTIC, **weights) >= 15


@pytest.mark.parametrize("offset", [0, 1.7e9])
@pytest.mark.parametrize(
    "formula",
    [
        "y ~ x * z * g",
        "y ~ 0 + g + x:g + z",
        "y ~ 0 + x + z + x:z",
        "y ~ x + x:z + g",
        "y ~ x:z + z + x",
    ],
)
def test_factors_and_interactions_keep_fifteen_digits(formula, offset):
    assert digits_beside_fractions(hard_frame(offset), formula=formula, weights="w") >= 15


@pytest.mark.parametrize("factor", [2, 0.1])
@pytest.mark.parametrize("rest", ["z", "z + copy:z", "g + copy:g"])
def test_aliased_columns_cost_the_others_no_digits(rest, factor):
    frame = hard_frame(1000.0).assign(copy=lambda f: factor * f.x + 1)
    formula = f"y ~ x + copy + {rest}"
    assert "aliased" in codes(regdiag.fit(frame, formula=formula))
    assert digits_beside_fractions(frame, formula=formula) >= 15


def test_nearly_dependent_columns_keep_fifteen_digits():
    frame = hard_frame().assign(z=lambda f: f.x + 1e-8 * f.z)
    assert digits_beside_fractions(frame, formula="y ~ x + z", weights="w") >= 15


@pytest.mark.parametrize(
    ("x", "y", "w"), [(1e25, 1e130, 1), (1e-25, 1e-130, 1), (1, 1e-100, 1e280), (1, 1e100, 1e-280)]
)
def test_the_ends_of_the_range_keep_fifteen_digits(x, y, w):
    frame = hard_frame()
    frame = frame.assign(x=x * frame.x, y=y * frame.y, w=w * frame.w)
    assert digits_beside_fractions(frame, **QUINTIC, weights="w") >= 15


def test_a_long_table_is_refined_only_where_it_would_lose_digits(monkeypatch):
    assert digits_beside_fractions(hard_frame(noise=1e8), copies=1000, **QUINTIC) >= 15
    monkeypatch.delattr(Refinement, "coefficients")
    frame = random_frame(1).assign(y=lambda f: f.y + 3 * (1 + f.x1 + f.x2 + f.x3))
    assert digits_beside_fractions(frame, copies=2500) >= 13


def test_an_effect_that_is_zero_is_shown_as_zero():
    x = np.arange(-5.0, 6)
    frame = pd.DataFrame({"x": x, "y": np.cos(x) + 0.1 * x**2})
    estimates = regdiag.fit(frame, degree=3).coefficients.estimate
    assert (estimates[1], estimates[3]) == (0, 0)


def test_the_contest_of_causes_refines_none_of_its_fits(monkeypatch):
    inquiry = regdiag.fit(sample("hbk"))._output.inquiry
    monkeypatch.delattr(Refinement, "coefficients")
    assert [rival.cause for rival in rounds(CandidateModel.of(inquiry.model))] == ["outliers"]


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
    monkeypatch.setattr("regdiag.core.sizes.QR_BLOCK", 17)
    blocked = regdiag.influence(frame)
    pd.testing.assert_frame_equal(blocked.observations, expected[0], rtol=1e-9, atol=1e-13)
    pd.testing.assert_frame_equal(blocked.dfbetas, expected[1], rtol=1e-9, atol=1e-13)
