"""ns(), poly() and scale() in formulas."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import regdiag
from regdiag.diagnostics.partial_residuals import added_term
from regdiag.model.formula.smooths import NaturalSpline
from tests.support import MIXED, SHARED, codes, figures, record

TABLE = MIXED.with_name("smooths.csv")
R = json.loads(MIXED.with_name("r_smooths.json").read_text())
NEW = pd.DataFrame({"x": [0.2, 7.5, 31], "z": [20, 50, 61], "g": list("abb")})
MODELS = [
    pytest.param({"formula": formula, **options}, expected, id=formula)
    for kind, options in (
        ("plain", {}),
        ("weighted", {"weights": "w"}),
        ("poisson", {"family": "poisson"}),
    )
    for formula, expected in R[kind].items()
]


@pytest.fixture
def frame():
    return pd.read_csv(TABLE)


def said(result):
    return " ".join(result.findings.message)


def error_of(result):
    return record(result.validation)["rmsep"]


@pytest.mark.parametrize(("options", "expected"), MODELS)
def test_fits_and_predictions_are_those_of_r(options, expected):
    found = regdiag.fit(TABLE, **options).coefficients
    assert_allclose(found.estimate, expected["estimate"], rtol=1e-8)
    assert_allclose(found.std_error, expected["std_error"], rtol=1e-6)
    cook = regdiag.influence(TABLE, **options).observations.cook
    assert_allclose(cook, expected["cook"], rtol=1e-5, atol=1e-15)
    at = regdiag.predict(TABLE, new=NEW, **options).predictions
    assert_allclose(at.fitted, expected["fitted"], rtol=1e-8)
    assert_allclose(at.se_fitted, expected["se_fitted"], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("options", "expected"), MODELS)
def test_each_fold_learns_from_its_own_rows(options, expected):
    by_batch = regdiag.validate(TABLE, fold_by="batch", **options)
    assert error_of(by_batch) == pytest.approx(expected["by_batch"], rel=1e-8)
    by_row = regdiag.validate(TABLE, folds=40, **options)
    assert error_of(by_row) == pytest.approx(expected["by_row"], rel=1e-8)


def test_unseen_rows_teach_nothing(frame):
    known, unseen, formula = frame[:30], frame[30:], "y ~ ns(x, 4)"
    fitted = regdiag.predict(known, formula=formula, new=unseen).predictions.fitted
    expected = np.sqrt(np.mean((unseen.y.to_numpy() - fitted) ** 2))
    assert error_of(regdiag.validate(known, formula=formula, new=unseen)) == pytest.approx(expected)
    held = regdiag.validate(frame, formula=formula, holdout="31-40")
    assert error_of(held) == pytest.approx(expected)


def test_a_fold_that_cannot_carry_the_term_is_not_predicted():
    table = pd.DataFrame({"x": [1, 2] * 6 + [3], "y": np.sin(np.arange(13))})
    assert "no prediction for row 13" in said(
        regdiag.validate(table, formula="y ~ poly(x, 2)", folds=13)
    )


def test_a_term_is_tested_and_inflated_as_a_whole():
    formula = "y ~ ns(x, 4) + poly(z, 2) + g"
    result = regdiag.fit(TABLE, formula=formula)
    assert_allclose(result.anova.partial_f.dropna(), R["terms"]["f"])
    assert "ns(x, 4) (as a whole, p < 0.0001)" in said(result)
    assert_allclose(regdiag.collinearity(TABLE, formula=formula).vif.vif, R["terms"]["vif"])
    added, _ = added_term(result._output.diagnosis.measures, [1, 2, 3, 4])
    assert added @ added == pytest.approx(R["terms"]["sum_sq"][0])


def test_a_term_is_drawn_once_against_its_predictor():
    drawn = dict(figures(regdiag.influence(TABLE, formula="y ~ ns(x, 4) + z")))
    labels = {name: [axes.get_xlabel() for axes in figure.axes] for name, figure in drawn.items()}
    assert labels["added_variable"] == ["ns(x, 4) | others", "z | others"]
    assert labels["component_residual"] == labels["residuals_vs_predictors"] == ["x", "z"]


def test_only_other_terms_are_collinear_with_a_curve(frame):
    frame["skewed"] = np.exp(frame.x / 2)
    alone = regdiag.collinearity(frame, formula="y ~ ns(skewed, 6) + z")
    assert record(alone.collinearity)["level"] == "weak"
    assert list(alone.findings.code) == ["collinearity"]
    frame["twin"] = frame.x + frame.z / 500
    both = regdiag.collinearity(frame, formula="y ~ ns(x, 3) + ns(twin, 3)")
    assert record(both.collinearity)["level"] == "strong"
    assert len(both.dependencies)
    for term, partners in zip(both.dependencies.term, both.dependencies.partners, strict=True):
        assert term[:4] not in {partner[:4] for partner in partners}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "compared"),
    [
        ({"formula": "y ~ ns(x, 4) + z + g"}, ["z", "g[b]"]),
        ({"formula": "y ~ poly(x, 3) * g + z", "weights": "1/fitted"}, ["z"]),
        ({"formula": "y ~ 0 + g + scale(x) + z"}, ["z"]),
        ({"formula": "count ~ ns(x, 4) + z", "family": "poisson"}, ["z"]),
    ],
)
@pytest.mark.parametrize("copies", [1, 3000])
def test_a_refit_is_the_fit_with_exclude(frame, options, compared, copies):
    table = pd.concat([frame] * copies, ignore_index=True)
    table.loc[1, "x"] = 23.0
    refit = regdiag.fit(table, refit_without=[2, 5, 9], **options)
    excluded = regdiag.fit(table, exclude=[2, 5, 9], refit_without="none", **options)
    assert_allclose(refit.refit_coefficients.estimate, excluded.coefficients.estimate, 1e-6)
    assert list(refit.changes.term[refit.changes.status == "compared"]) == compared
    assert refit.changes["shift"].count() == len(compared)


def test_a_refit_tells_of_a_line_that_turns():
    table = pd.DataFrame({"x": [*range(12), 60], "y": [*(np.arange(12) + np.sin(range(12))), -40]})
    assert "scale(x) changes sign" in said(regdiag.fit(table, formula="y ~ scale(x)"))


def test_a_term_can_be_named_in_a_list():
    formula = "y ~ ns(x, 4) + poly(z, 2) + g"
    result = regdiag.fit(TABLE, formula=formula, refit_without="none", refit_drop="g,poly(z,2)")
    assert record(result.removed)["terms"] == ["g", "poly(z, 2)"]
    assert set(result.changes.status) == {"compared", "dropped"}


def test_readings_are_read_back_and_survive_a_pickle():
    options = {"formula": "w ~ ns(log(x), 3)"}
    table = pd.read_csv(TABLE).eval("w = sqrt(x) + w / 20")
    [reading] = regdiag.predict(table, at="x=6.5", **options).predictions.fitted
    result = pickle.loads(pickle.dumps(regdiag.predict(table, inverse=reading, **options)))
    assert list(result.calibration.estimate) == pytest.approx([6.5])


def test_each_group_learns_by_itself(frame):
    both = regdiag.fit(frame, formula="y ~ ns(x, 3)", by="g").coefficients
    own = regdiag.fit(frame[frame.g == "b"], formula="y ~ ns(x, 3)").coefficients
    assert_allclose(both.estimate[4:], own.estimate)


@pytest.mark.parametrize("term", ["ns({}, 4)", "poly({}, 5)", "scale({})"])
def test_an_offset_costs_no_digits(frame, term):
    frame = frame.eval("tenths = (10 * x + 0.5) // 1", engine="python").eval("t = tenths + 1.7e12")
    near, far = (regdiag.fit(frame, formula=f"y ~ {term.format(x)}") for x in ("tenths", "t"))
    assert_allclose(far.coefficients.estimate, near.coefficients.estimate, rtol=1e-5)


def test_repeated_knots_are_those_of_r():
    x = np.array(R["tied"]["x"])
    assert_allclose(NaturalSpline(4).learn(x).columns(x), R["tied"]["columns"], atol=1e-12)


def test_knots_that_would_fall_on_an_end_are_moved_with_a_warning(frame):
    frame.loc[:24, "x"] = 0.0
    result = regdiag.fit(frame, formula="y ~ ns(x, 3)")
    assert "tied_knots" in codes(result)
    assert record(result.summary)["m"] == 4


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("ns(x,df=3)", "ns(x, 3)"),
        ("splines::ns(df = 3L, x = `x`, intercept = FALSE)", "ns(x, 3)"),
        ("ns(x, 3) + ns(X, df=3)", "ns(x, 3)"),
        ("ns(x)", "ns(x, 1)"),
        ("poly(x, degree = 2, raw = F)", "poly(x, 2)"),
        ("scale(x, center = TRUE, scale = TRUE)", "scale(x)"),
    ],
)
def test_spellings(typed, plain):
    one, other = (regdiag.fit(TABLE, formula=f"y ~ {t}").coefficients for t in (typed, plain))
    assert list(one.estimate) == list(other.estimate)


@pytest.mark.parametrize(
    ("formula", "code", "words"),
    [
        ("y ~ ns(x, knots=c(5, 10))", 2, "takes no knots=c(5, 10)"),
        ("y ~ ns(x, 3, intercept=TRUE)", 2, "takes no intercept=TRUE"),
        ("y ~ ns(x, degree=3)", 2, "ns(x, df=3)"),
        ("y ~ ns(x, 2.5)", 2, "a whole number"),
        ("y ~ ns(x, 0)", 2, "a whole number"),
        ("y ~ ns()", 2, "one predictor"),
        ("y ~ poly(x, z, degree=2)", 2, "one predictor"),
        ("y ~ poly(x, 2, raw=TRUE)", 2, "x + I(x**2)"),
        ("y ~ scale(x, scale=FALSE)", 2, "I((x - 10) / 2)"),
        ("y ~ I(scale(x)**2)", 2, "scale() must be a whole term"),
        ("y ~ ns(scale(x), 2)", 2, "scale() must be a whole term"),
        ("y ~ scale(x)^2", 2, "poly(x, 2)"),
        ("y ~ ns(C(batch), 2)", 2, "no factor"),
        ("y ~ splines::bs(x, 4)", 2, "ns(x, 3)"),
        ("y ~ x + offset(z)", 2, "--offset"),
        ("cbind(y, z) ~ x", 2, "--trials"),
        ("y ~ ns(g, 2)", 1, "must be numeric"),
        ("y ~ ns(log(x - 5), 2)", 1, "no finite value"),
        ("y ~ poly(batch, 4)", 1, "Write poly(batch, 3) at most"),
        ("y ~ scale(x > 0)", 1, "Leave that term out"),
    ],
)
def test_refusals(cli, formula, code, words):
    result = cli("fit", TABLE, "--formula", formula)
    assert result.exit_code == code
    assert words in " ".join(result.stderr.split())


@pytest.mark.parametrize("term", ["ns(x, 2)", "poly(x, 2)", "scale(x)", "ns(x / 2, df=2)"])
def test_a_stiff_term_gives_way_to_a_freer_one(cli, term):
    causes = regdiag.fit(TABLE, formula=f"y ~ {term} + z + g").causes
    assert causes.cause[0] == "curvature"
    words = causes.remedy[0]
    assert re.fullmatch(r"y ~ (ns|poly)\(x( / 2)?, [3-5]\) \+ z \+ g", words[-1])
    assert cli(words[0], TABLE, *words[1:]).exit_code == 0


def test_weights_of_a_remedy_name_the_column():
    rng = np.random.default_rng(1)
    x = rng.uniform(1, 20, 200)
    table = pd.DataFrame({"x": x, "y": 8 * np.sin(x / 5) + rng.normal(size=200) * x / 10})
    [remedy] = regdiag.fit(table, formula="y ~ ns(x, 4)").causes.remedy
    assert remedy[-2:] == ["--weights", "1/x^2"]


def test_a_curve_that_fits_is_left_alone():
    assert regdiag.fit(TABLE, formula="y ~ ns(x, 4) + scale(z) + g").causes.empty


def test_a_ratio_is_quoted_only_for_a_step_in_a_predictor():
    curve, line = (
        said(regdiag.fit(TABLE, formula=f"count ~ {term}", family="poisson"))
        for term in ("ns(x, 4)", "scale(x)")
    )
    assert "rate ratio" not in curve
    assert "for each standard deviation" in line


def test_fragility_searches_only_what_keeps_its_meaning():
    formula = "y ~ poly(x, 3) + g"
    found = regdiag.fragility(TABLE, formula=formula).fragility
    assert set(found.term) == {"g[b]"}
    refit = regdiag.fit(TABLE, formula=formula, exclude=found.rows[0]).coefficients
    assert found.p_after[0] == pytest.approx(refit.p.iloc[-1])
    for options in ({"formula": "y ~ ns(x, 3) + g"}, {"formula": formula, "term": "poly(x, 3)"}):
        with pytest.raises(regdiag.RegdiagError, match=r"\(x, 3\)"):
            regdiag.fragility(TABLE, **options)


@pytest.mark.parametrize(
    "command",
    [
        *("advise", "check", "collinearity", "columns", "gpcr", "groups"),
        "ridge",
        "robust",
        "select",
    ],
)
def test_other_commands_take_them(as_json, command):
    found = as_json(command, TABLE, "--formula", "y ~ ns(x, 4) * g + poly(z, 2) + scale(w)")
    assert "smooth_term" in {note["code"] for note in found["notes"]}


def test_reference_cases(as_json):
    path = SHARED / "nonlinear" / "splines.json"
    if not path.exists():
        pytest.skip("needs ../shared/nonlinear")
    for case in json.loads(path.read_text()):
        found = as_json(case["args"][0], path.parent / case["file"], *case["args"][1:])
        for key, expected in case["expect"].items():
            table, column = key.split(".")
            assert_allclose([row[column] for row in found[table]], expected, rtol=case["rel"])
