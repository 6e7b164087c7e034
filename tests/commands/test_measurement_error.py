"""`fit --x-error`, against the moment formula and by simulation."""

import numpy as np
import pandas as pd
import pytest
from support import codes, random_frame

import regdiag

F = random_frame(2, 60).assign(g=np.resize(["a", "b"], 60))


def test_the_slopes_are_those_of_the_covariances():
    result = regdiag.fit(F, response="y", predictors="x1,x2,x3,g", x_error={"x1": 0.4, "X3": 0.2})
    columns = F.assign(g=F.g == "b")[["x1", "x2", "x3", "g", "y"]].astype(float)
    s, sigma = columns.cov().to_numpy(), np.diag([0.16, 0, 0.04, 0])
    slopes = np.linalg.solve(s[:4, :4] - sigma, s[:4, 4])
    table = result.measurement_error
    assert table.corrected.tolist() == pytest.approx(
        [F.y.mean() - columns.mean()[:4] @ slopes, *slopes]
    )
    assert table.reliability[1:].tolist() == pytest.approx(1 - np.diag(sigma) / np.diag(s)[:4])
    assert table["shift"].tolist() == pytest.approx(
        ((table.corrected - table.estimate) / result.coefficients.std_error).tolist()
    )


def test_no_error_is_no_correction():
    result = regdiag.fit(F, x_error="x1=0")
    np.testing.assert_allclose(
        result.measurement_error[["corrected", "std_error"]],
        result.coefficients[["estimate", "std_error"]],
    )
    assert regdiag.fit(F).measurement_error is None


@pytest.mark.slow
@pytest.mark.parametrize("weights", [None, "w"])
def test_the_correction_is_unbiased_and_its_error_is_its_scatter(weights):
    rng, n, runs = np.random.default_rng(1), 200, 400
    true, w = rng.normal(size=n * runs), rng.uniform(0.2, 4, n * runs) if weights else 1.0
    frame = pd.DataFrame({"x": true + 0.5 * rng.normal(size=n * runs), "w": w})
    frame = frame.assign(y=2 * true + rng.normal(size=n * runs) / np.sqrt(w))
    options = {"response": "y", "predictors": "x", "weights": weights, "refit_without": "none"}
    found = pd.DataFrame(
        regdiag.fit(frame[i : i + n], **options, x_error="x=0.5").measurement_error.iloc[1]
        for i in range(0, n * runs, n)
    )
    assert found.corrected.mean() == pytest.approx(2, abs=0.03)
    assert found.std_error.mean() == pytest.approx(found.corrected.std(), rel=0.1)


def test_an_effect_that_only_the_error_of_another_gave_is_seen_through():
    rng = np.random.default_rng(3)
    true = rng.normal(size=300)
    frame = pd.DataFrame({"a": true + 0.6 * rng.normal(size=300), "b": true + rng.normal(size=300)})
    result = regdiag.fit(frame.assign(y=true + 0.3 * rng.normal(size=300)), x_error="a=0.6")
    assert "changes a conclusion: b is no longer significant" in " ".join(result.findings.message)


def test_errors_beyond_the_data_are_said_to_be_so(cli, tmp_path):
    result = regdiag.fit(F, x_error="x1=5")
    assert result.measurement_error.corrected.isna().all()
    assert "measurement_error" in codes(result)
    assert "exceed what the data allow" in str(result).replace("\n ", "")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"formula": "y ~ x1 * x2", "x_error": "x1=1"}, "in 'x1:x2'"),
        ({"degree": 2, "x_error": "x1=1"}, r"in 'x1\^2'"),
        ({"formula": "y ~ exp(x1)", "x_error": "x1=1"}, r"in 'exp\(x1\)'"),
        ({"x_error": "y=1"}, "no predictor 'y'"),
        ({"x_error": "x1=-1"}, "standard deviation"),
        ({"x_error": ["x1=1", "X1=2"]}, "twice"),
        ({"x_error": "x1=1", "se": "hc3"}, "--se"),
    ],
)
def test_what_cannot_be_corrected_is_refused_by_name(options, words):
    with pytest.raises(regdiag.RegdiagError, match=words):
        regdiag.fit(F, **options)


def test_the_page_shows_the_correction(tmp_path, monkeypatch):
    monkeypatch.setattr("regdiag.presentation.html.render.pictures", lambda *_: ())
    regdiag.report(F, tmp_path / "page.html", x_error="x1=0.3")
    assert "Corrected for error in the predictors" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("response", ["I(y - x1)", "log(abs(y/x1))"])
def test_a_response_that_holds_the_predictor_is_refused(response):
    frame = random_frame(3)
    with pytest.raises(regdiag.RegdiagError, match="shares its error"):
        regdiag.fit(frame, formula=f"{response} ~ x1 + x2", x_error={"x1": 0.2})
    result = regdiag.fit(frame, formula=f"{response} ~ x1 + x2", x_error={"x2": 0.2})
    assert result.measurement_error.corrected.notna().all()
