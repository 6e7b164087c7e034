"""Advice that would be wrong if it followed the numbers alone."""

import itertools

import numpy as np
import pandas as pd
import pytest
from support import codes, random_frame, record

import regdiag


def test_duplicates_do_not_buy_a_degree():
    rng, levels = np.random.default_rng(3), np.arange(1.0, 9)
    y = np.repeat(2 * levels + rng.normal(size=8), 2) + rng.normal(0, 0.02, 16)
    frame = pd.DataFrame({"x": np.repeat(levels, 2), "y": y})
    result = regdiag.select(frame, method="degree")
    assert (result.models.mep.idxmin() + 1, result.selected.degree[0]) == (7, 1)
    assert "whole level left out" in result.findings.message[0]
    errors = [
        y[frame.x == x] - np.polyval(np.polyfit(*frame[frame.x != x].to_numpy().T, 2), x)
        for x in levels
    ]
    assert result.models.mep_by_level[1] == pytest.approx(np.mean(np.square(errors)))


def test_a_true_curve_in_duplicates_keeps_its_degree():
    x = np.repeat(np.arange(1.0, 9), 2)
    frame = pd.DataFrame({"x": x, "y": np.random.default_rng(0).normal((x - 3) ** 2, 0.3)})
    assert regdiag.select(frame, method="degree").selected.degree[0] == 2


def test_events_are_no_outliers_and_need_no_transformation():
    frame = random_frame(0, n=80).assign(y=lambda f: (f.y > f.y.quantile(0.85)).astype(int))
    robust, check = regdiag.robust(frame), regdiag.check(frame)
    assert (robust.verdict.outliers[0], list(robust.findings.code)) == ([], ["binary_response"])
    assert check.findings.code[0] == "binary_response"
    assert "regdiag transform" not in str(check) + "".join(check.tests.note)


def test_tied_scores_raise_no_alarm(cli, write):
    y = np.random.default_rng(0).choice([0, 3, 6, 10], 80, p=[0.08, 0.08, 0.14, 0.7])
    path = write(random_frame(1, n=80).assign(y=y).to_csv(index=False))
    assert all("masking" not in codes(run(path)) for run in (regdiag.fit, regdiag.robust))
    assert cli("robust", path, "--strict").exit_code == 0


def test_a_balanced_design_with_its_products_is_not_collinear():
    cells = itertools.product([150, 160, 170], [10, 20], "abcd")
    frame = pd.DataFrame(cells, columns=["t", "time", "g"]).assign(y=random_frame(0, n=24).y)
    result = regdiag.collinearity(frame, formula="y ~ t * time + t * g + I(t**2)")
    assert (result.vif.vif.max() > 100, result.collinearity.level[0]) == (True, "weak")
    assert list(result.vif.vif_centred) == pytest.approx([1] * 6)


def test_vif_centred_is_the_vif_of_centred_columns():
    frame = random_frame(2) + 50
    centred = frame - frame.mean()
    found, expected = (
        regdiag.collinearity(f, formula="y ~ x1 * x2 + I(x1**2)").vif for f in (frame, centred)
    )
    np.testing.assert_allclose(found.vif_centred, expected.vif)
    assert "collinearity" not in codes(regdiag.fit(frame, formula="y ~ x1 * x2 + I(x1**2)"))


def test_advice_to_drop_a_predictor_warns_of_bias():
    frame = random_frame(0).assign(x2=lambda f: f.x1 + 0.05 * f.x2)
    assert "biases the others" in regdiag.collinearity(frame).findings.message.iloc[-1]


@pytest.mark.parametrize(
    ("last", "doubted"),
    [
        ({"dose": np.resize([0.5, 1, 2], 30)}, True),
        ({"batch": np.resize([1, 2, 2, 3, 7, 9, 9], 30)}, True),
        ({"year": np.arange(1990, 2020)}, True),
        ({"score": np.resize([1, 2, 2, 3, 5, 4, 4], 30)}, False),
    ],
)
def test_a_default_response_that_looks_like_a_setting(last, doubted):
    frame = random_frame(0).assign(**last)
    assert ("response" in codes(regdiag.fit(frame))) == doubted
    assert "response" not in codes(regdiag.fit(frame, response=next(iter(last))))


def test_a_predictor_that_looks_like_coded_groups():
    frame = random_frame(0, n=40, predictors=1).assign(site=np.resize([1, 2, 3, 4], 40))
    assert "coded_groups" in codes(regdiag.fit(frame, response="y"))
    assert "coded_groups" not in codes(regdiag.fit(frame, response="y", categorical="site"))
    frame = frame.rename(columns={"site": "feed"}).assign(y=lambda f: f.y + 9 * (f.feed == 2))
    assert "y ~ x1 + C(feed)" in record(regdiag.fit(frame, response="y").causes)["remedy"]
