"""Logistic and Poisson regression: against R, against identities, and on clean samples."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import special
from support import MIXED, codes, figures, record

import regdiag

DATA = MIXED.with_name("families.csv")
R = json.loads(DATA.with_name("r_families.json").read_text())
PASS = {"formula": "result ~ x + z + g", "family": "binomial"}
DEAD = {"formula": "dead ~ x + z + g", "family": "binomial", "trials": "size"}
RATE = {"family": "poisson", "offset": "log(size)"}
FITS = {
    "logit": PASS,
    "weighted": PASS | {"weights": "w"},
    **{link: DEAD | {"link": link} for link in ("probit", "cloglog", "log")},
    "quasibinomial": DEAD | {"family": "quasibinomial"},
    "poisson": RATE | {"formula": "count ~ x * g"},
    "origin": RATE | {"formula": "count ~ 0 + x + z"},
    "quasipoisson": {"formula": "count ~ x + z + g", "family": "quasipoisson"},
}


def assert_same(table, expected):
    for column, values in expected.items():
        values = np.array(values, float, ndmin=1)
        np.testing.assert_allclose(
            table[column].to_numpy(float), values, 2e-6, 1e-9, err_msg=column
        )


@pytest.mark.parametrize("name", FITS)
def test_fits_agree_with_r(name):
    result, expected = regdiag.fit(DATA, **FITS[name]), R["fits"][name]
    for table in ("coefficients", "summary", "observations"):
        assert_same(result[table], expected[table])
    assert_same(result.anova[3:], expected["anova"])
    assert result.observations.hadi.isna().all()
    robust = regdiag.fit(DATA, se="hc3", **FITS[name]).coefficients
    assert_same(robust, {"std_error": expected["hc3"]})
    point = pd.DataFrame({"x": [4], "z": [0.5], "g": ["b"], "size": [10]})
    assert_same(regdiag.predict(DATA, new=point, **FITS[name]).predictions, expected["predictions"])


@pytest.mark.parametrize("name", ["logit", "probit", "poisson"])
def test_the_path_for_many_rows_gives_the_same(name, monkeypatch):
    monkeypatch.setattr("regdiag.core.sizes.IRLS_WARM_START", 50)
    monkeypatch.setattr("regdiag.model.glm.irls._SAMPLE_ROWS", 45)
    monkeypatch.setattr("regdiag.core.sizes.QR_BLOCK", 7)
    expected = R["fits"][name]["coefficients"]
    found = regdiag.fit(DATA, **FITS[name]).coefficients
    np.testing.assert_allclose(
        found[["estimate", "std_error"]].T, [expected["estimate"], expected["std_error"]], 1e-5
    )


def test_ratios_vif_and_the_effective_dose():
    found = regdiag.fit(DATA, **PASS).coefficients
    np.testing.assert_allclose(np.log(found[["ratio", "ratio_low"]]), found[["estimate", "ci_low"]])
    assert regdiag.fit(DATA, **FITS["probit"]).coefficients.ratio.isna().all()
    assert_same(regdiag.collinearity(DATA, **PASS).vif, {"vif": R["vif"]})
    model = FITS["probit"] | {"formula": "dead ~ x"}
    dose = record(regdiag.predict(DATA, inverse=0.3, **model).calibration)
    assert [dose["estimate"], dose["std_error"]] == pytest.approx(R["dose"], rel=1e-6)
    ends = regdiag.predict(DATA, at=[{"x": dose["ci_low"]}, {"x": dose["ci_high"]}], **model)
    assert [ends.predictions.ci_high[0], ends.predictions.ci_low[1]] == pytest.approx([0.3, 0.3])


def test_the_refit_is_the_fit_without_those_rows():
    refit = regdiag.fit(DATA, refit_without="1-5", **DEAD).refit_coefficients
    pd.testing.assert_frame_equal(refit, regdiag.fit(DATA, exclude="1-5", **DEAD).coefficients)


def test_the_event_is_named_and_can_be_chosen():
    frame = pd.read_csv(DATA)[["x", "result"]]
    usual, other = (regdiag.fit(frame, family="binomial", reference=r) for r in ((), "result=pass"))
    assert (usual.input.event[0], other.input.event[0]) == ("pass", "fail")
    np.testing.assert_allclose(usual.coefficients.estimate, -other.coefficients.estimate)
    for coded in (frame.result == "pass", 1 + (frame.result == "pass")):
        same = regdiag.fit(frame.assign(result=coded), family="binomial")
        pd.testing.assert_frame_equal(same.coefficients, usual.coefficients)


def test_a_saturated_table_gives_its_odds_ratio():
    frame = pd.DataFrame({"treated": [0, 1], "n": [40, 50], "cured": [10, 30]})
    found = regdiag.fit(frame, family="binomial", trials="n").coefficients
    assert found.ratio[1] == pytest.approx(30 / 20 / (10 / 30))
    assert found.std_error[1] == pytest.approx((1 / 10 + 2 / 30 + 1 / 20) ** 0.5)


@pytest.mark.parametrize("n", [20, 5000])
def test_complete_separation_leaves_no_estimate(n):
    x = np.random.default_rng(0).normal(size=(n, 2))
    frame = pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": 1 * (x[:, 0] + x[:, 1] > 0.3)})
    result = regdiag.fit(frame, family="binomial")
    assert result.coefficients[["estimate", "p"]].isna().all(axis=None)
    assert (result.findings.code[0], result.summary.deviance[0]) == ("separation", 0)
    assert "every row" in str(result)


@pytest.mark.parametrize("options", [PASS, RATE | {"formula": "count ~ x + z + g"}])
def test_a_level_without_events_leaves_the_other_estimates(options):
    frame = pd.read_csv(DATA)
    frame.loc[frame.g == "c", ["result", "count"]] = "fail", 0
    result, rest = regdiag.fit(frame, **options), regdiag.fit(frame[frame.g != "c"], **options)
    pd.testing.assert_frame_equal(result.coefficients[:4], rest.coefficients, check_dtype=False)
    assert np.isnan(result.coefficients.estimate[4])
    assert codes(result) & {"separation", "aliased"} == {"separation"}
    found = regdiag.predict(frame, new=frame.iloc[[0, 2]], **options)
    assert list(found.predictions.fitted.isna()) == [False, True]


def test_a_slight_overlap_is_no_separation():
    x = np.r_[np.linspace(-50, -1, 30), 0.001, 0, np.linspace(1, 50, 30)]
    result = regdiag.fit(pd.DataFrame({"x": x, "y": np.repeat([0, 1], 31)}), family="binomial")
    assert ("separation" in codes(result), result.coefficients.estimate[1] > 1) == (False, True)


def clean(kind, seed, n):
    rng = np.random.default_rng([seed, n])
    frame = pd.DataFrame(rng.normal(size=(n, 2)), columns=["a", "b"])
    eta = frame.a + 0.5 * frame.b - 0.5
    draws = {
        None: lambda: rng.normal(eta),
        "binomial": lambda: rng.binomial(1, special.expit(eta)),
        "poisson": lambda: rng.poisson(np.exp(0.6 * eta + 0.5)),
    }
    return frame.assign(y=draws[kind]())


@pytest.mark.slow
@pytest.mark.parametrize("n", [60, 300])
@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_a_clean_sample_gets_as_few_flags_as_a_linear_one(family, n):
    lists = [f"{name}_count" for name in ("outliers", "high_leverage", "influential", "suspicious")]
    ours, linear = (
        [regdiag.fit(clean(kind, seed, n), family=kind) for seed in range(30)]
        for kind in (family, None)
    )
    counts = [pd.concat([r.verdict for r in results])[lists].mean() for results in (ours, linear)]
    assert (counts[0] / counts[1]).between(0.5, 1.35).all()
    assert sum(len(r.causes) > 0 or "overdispersion" in codes(r) for r in ours) <= 2


@pytest.mark.parametrize(
    "cause", ["curvature", "interaction", "group", "outliers", "unequal_variance"]
)
def test_causes_within_a_family(cause, as_json, write):
    rng, frame = np.random.default_rng(1), clean("poisson", 0, 150)
    frame["lot"] = rng.choice(["p", "q"], 150)
    extra = {
        "curvature": -0.3 * frame.a**2,
        "interaction": 0.3 * frame.a * frame.b,
        "group": 0.6 * (frame.lot == "q"),
        "outliers": 2.3 * (frame.index == 9),
        "unequal_variance": rng.normal(0, 0.4, 150),
    }[cause]
    frame["y"] = rng.poisson(np.exp(2 + 0.4 * frame.a + extra))
    path = write(frame.to_csv(index=False))
    found = as_json("fit", path, "--family", "poisson")["causes"]
    mended = as_json(found[0]["remedy"][0], path, *found[0]["remedy"][1:])
    assert (found[0]["cause"], mended["causes"]) == (cause, [])
    # Chance leaves one table in twenty with a far row, which is then named and not excused.
    assert [row for each in found[1:] for row in each["rows"] or [0]] in (
        [],
        mended["verdict"]["confirmed"],
    )
    assert ("quasipoisson" in found[0]["remedy"]) == (cause == "unequal_variance")


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("fit -y z -x x --family poisson", 1, "is negative"),
        (
            "fit -y x -x z --family poisson",
            1,
            "data row 1), column 'x': 6.42 is not a whole number",
        ),
        ("fit -y size -x x --trials dead --family binomial", 1, "data row 1), column 'size'"),
        ("fit -y dead -x x --family binomial", 1, "name the --trials"),
        ("fit -y g -x x --family binomial", 1, "needs two outcomes"),
        ("fit -y result -x x", 1, "use --family binomial"),
        ("fit -y count -x x --family poisson --offset log(z)", 1, "log(z) has no finite value"),
        ("fit --link probit", 2, "--link goes only with --family"),
        ("fit --family poisson --link probit", 2, "only --link log"),
        ("fit --family poisson --power 0", 2, "--power does not go"),
        ("predict -y result -x x --family binomial --inverse 1", 2, "between 0 and 1"),
        *(
            (f"{c} --family poisson", 2, f"{c} does not take --family poisson")
            for c in (
                "gpcr",
                "ridge",
                "transform",
                "check",
                "select",
                "robust",
                "groups",
                "fragility",
            )
        ),
    ],
)
def test_what_is_refused(cli, words, status, message):
    command, *options = words.split()
    result = cli(command, DATA, *options)
    assert (result.exit_code, message in result.stderr) == (status, True), result.stderr


@pytest.mark.parametrize("format", ["text", "markdown", "csv", "json"])
@pytest.mark.parametrize("command", ["fit", "influence", "collinearity", "predict"])
@pytest.mark.parametrize(
    "model", ["-y result --family binomial", "-y count --family quasipoisson --offset log(size)"]
)
def test_every_format(cli, command, model, format):
    extra = ["--new", DATA] * (command == "predict")
    result = cli(command, DATA, "-x", "x,z,g", *model.split(), *extra, "--format", format)
    assert result.exit_code == 0
    assert "nan" not in result.stdout.replace("Determinant", "").replace("determinant", "")
    assert format != "text" or max(map(len, result.stdout.splitlines())) <= 80


def test_graphs_and_the_page(tmp_path):
    names = {name for name, _ in figures(regdiag.fit(DATA, **PASS))}
    assert names >= {
        "binned_residuals",
        "quantile_residuals",
        "deviance_vs_leverage",
        "fitted_curve",
    }
    dose = regdiag.predict(DATA, inverse=0.3, **DEAD | {"formula": "dead ~ x"})
    assert [name for name, _ in figures(dose)] == ["calibration"]
    regdiag.report(DATA, tmp_path / "page.html", **DEAD)
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "binomial regression with the logit link and the trials size" in page
    assert 'data-graph="deviance_vs_leverage"' in page


def test_a_fit_that_runs_into_the_end_of_its_range_is_refused():
    frame = pd.DataFrame({"x": range(8), "y": [0, 0, 1, 0, 1, 1, 1, 1]})
    with pytest.raises(regdiag.RegdiagError, match=r"row \d: the fit does not converge"):
        regdiag.fit(frame, family="binomial", link="log")
