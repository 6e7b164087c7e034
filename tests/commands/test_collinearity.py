import numpy as np
import pandas as pd
import pytest
from support import MIXED, R_REMEDIES, assert_as_printed, codes, random_frame, record, sample

import regdiag

MODELS = {
    "cadmium": (sample("cadmium"), {}),
    "biomass": (sample("biomass"), {}),
    "factors": (MIXED, {"formula": "y ~ a + g + C(k) + c"}),
    "weights": (MIXED, {"predictors": "a_gaps,g,b", "weights": "w"}),
    "interaction": (MIXED, {"formula": "y ~ a * g"}),
}


def condition_number(x, weights=None):
    covariance = np.cov(x, rowvar=False, aweights=weights)
    spread = np.sqrt(np.diag(covariance))
    return np.linalg.cond(covariance / np.outer(spread, spread))


@pytest.mark.parametrize("name", MODELS)
def test_vif_agrees_with_car(name):
    data, options = MODELS[name]
    table = regdiag.collinearity(data, **options).vif
    np.testing.assert_allclose(table.vif, R_REMEDIES["vif"][name], rtol=1e-8)
    np.testing.assert_allclose(table.tolerance * table.vif, 1)


def test_cadmium_agrees_with_r():
    result, expected = regdiag.collinearity(sample("cadmium")), R_REMEDIES["cadmium"]
    found = {
        "eigenvalues": result.eigenvalues.eigenvalue,
        "determinant": result.collinearity.determinant[0],
        "correlations": result.correlations.correlation,
        "partial_ear_stem_leaf": result.correlations.partial[0],
        "partial_ear_grain": result.correlations.partial[2],
        "condition_indices": result.condition_indices.condition_index,
        "proportions": result.condition_indices.iloc[:, 2:],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-8, err_msg=name)


@pytest.mark.parametrize(
    ("name", "printed"),
    [("stackloss_as_printed", "9.99"), ("biomass", "17.791"), ("sulfonamides", "36.461")],
)
def test_the_2001_condition_numbers(name, printed):
    summary = record(regdiag.collinearity(sample(name)).collinearity)
    assert_as_printed(summary["condition_number"], printed)
    assert summary["level"] != "strong"


def test_printed_vifs():
    assert_as_printed(
        regdiag.collinearity(sample("biomass")).vif.vif, "2.217 3.331 2.983 3.334 4.310"
    )
    assert_as_printed(
        regdiag.collinearity(sample("heights")).vif.vif, "1.4 1.6 1.6 1.2 1.2 1.5 1.6"
    )
    steroid = record(regdiag.collinearity(sample("hydroxypregnenolone"), degree=9).collinearity)
    assert_as_printed([steroid["condition_number"], steroid["max_vif"]], "8.41e12 3.99e11")


def test_scotts_criterion_from_minitabs_figures():
    mean_square = (13.10**2 + 32.69**2) / 2
    expected = (708.49 / mean_square - 1) / (708.49 / mean_square + 1)
    assert regdiag.collinearity(sample("premiums")).collinearity.scott[0] == pytest.approx(
        expected, abs=2e-4
    )


def test_separate_dependencies_are_named_separately():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(200, 8)), columns=list("abcdefgy"))
    frame = frame.assign(c=frame.a + frame.b + 0.05 * frame.c, f=frame.e + 0.1 * frame.f)
    result = regdiag.collinearity(frame)
    found = [{row.term, *row.partners} for row in result.dependencies.itertuples()]
    assert found == [set("abc"), set("ef")]
    assert "explained by a and b." in result.findings.message[1]


def test_row_10_of_satisfaction_hides_collinearity():
    result = regdiag.collinearity(sample("satisfaction"))
    rows = result.collinearity_influence.set_index("row")
    assert_as_printed(
        [result.collinearity.condition_number[0], rows.condition_number[10]], "5.25 10.69", 0.5
    )
    assert rows.effect.dropna().to_dict() == {10: "hides"}
    assert "Row 10 hides collinearity" in result.findings.message[1]


@pytest.mark.parametrize("far", [30, 1e6])
def test_k_without_each_row_equals_real_deletion(far):
    frame = random_frame(1).assign(w=np.linspace(0.5, 3, 30))
    frame.loc[4, ["x1", "x2"]] = far
    table = regdiag.collinearity(frame, weights="w").collinearity_influence
    rests = [frame.drop(index=i) for i in range(30)]
    expected = [condition_number(rest[["x1", "x2", "x3"]], rest.w) for rest in rests]
    assert table.condition_number[4] == pytest.approx(expected[4], rel=1e-10)
    # The expectation squares the data, and so loses K times the rounding itself.
    np.testing.assert_allclose(table.condition_number, expected, rtol=1e-10 + 1e-15 * max(expected))
    assert table.effect[4] == "creates"


def test_rows_that_are_not_examined_stay_within_the_stated_bound(monkeypatch):
    frame = random_frame(2, n=300)
    whole = regdiag.collinearity(frame).collinearity_influence.set_index("row")
    monkeypatch.setattr("regdiag.core.sizes.COLLINEARITY_INFLUENCE", 40)
    result = regdiag.collinearity(frame)
    bound = float(result.notes.set_index("code").message["rows_examined"].split()[-1].rstrip("."))
    others = whole.drop(result.collinearity_influence.row).ratio
    assert len(others) == 260
    assert 1 / bound <= others.min() < others.max() <= bound < 1.2


def test_aliased_terms_are_listed():
    result = regdiag.collinearity(MIXED, predictors="a,b,a_plus_b,c")
    assert result.vif.df.tolist() == [1, 1, 0, 1]
    assert result.vif.vif.isna().tolist() == [False, False, True, False]
    assert result.collinearity.level[0] == "strong"
    assert "aliased" in codes(result)


def test_units_and_offsets_do_not_matter():
    frame = (random_frame(3) * 64).round()
    moved = frame * [1e-9, 1e13, 1, 1] + [0, 0, 1.7e12, 0]
    for table, column in (("vif", "vif"), ("collinearity_influence", "condition_number")):
        expected = regdiag.collinearity(frame)[table][column]
        np.testing.assert_allclose(regdiag.collinearity(moved)[table][column], expected, rtol=1e-10)


def test_fit_mentions_strong_collinearity_only():
    assert "collinearity" in codes(regdiag.fit(sample("cadmium")))
    assert "collinearity" in set(regdiag.fit(sample("cadmium")).findings.code)
    assert "collinearity" not in set(regdiag.fit(sample("biomass")).findings.code)


def test_strict(cli):
    assert cli("collinearity", sample("cadmium"), "--strict").exit_code == 3
    assert cli("collinearity", sample("biomass"), "--strict").exit_code == 0


def test_a_rare_first_level_is_not_collinearity():
    frame = random_frame(1, n=2402, predictors=1).assign(g=["a"] * 2 + list("bcd") * 800)
    summary = record(regdiag.collinearity(frame, predictors="x1,g").collinearity)
    assert summary["condition_number"] > 1000
    assert summary["level"] == "weak"


def test_a_mixture_without_an_intercept_is_not_called_singular():
    frame = random_frame(1).assign(x3=lambda f: 10 - f.x1 - f.x2)
    result = regdiag.collinearity(frame, no_intercept=True)
    assert result.collinearity.level[0] == "weak"
    assert "x3 would be aliased" in result.notes.set_index("code").message["centred"]
