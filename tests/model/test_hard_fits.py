"""Fits that plain Fisher scoring misses, and weights that are frequencies."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import DATA, codes, record

import regdiag

# ln P and ln(1 - P), from scipy's distributions.
TAILS = {
    "logit": (stats.logistic.logcdf, stats.logistic.logsf),
    "probit": (stats.norm.logcdf, stats.norm.logsf),
    "cloglog": (stats.gumbel_l.logcdf, stats.gumbel_l.logsf),
    "log": (np.positive, lambda eta: np.log(-np.expm1(eta))),
}
ASSAY = {"formula": "dead ~ dose", "trials": "n", "family": "binomial"}


def misfit(frame, link):
    def minus_log_likelihood(b):
        eta = b[0] + b[1] * frame.dose.to_numpy()
        if link == "log" and eta.max() >= 0:
            return 1e300
        success, failure = (tail(eta) for tail in TAILS[link])
        return -float(frame.dead @ success + (frame.n - frame.dead) @ failure)

    return minus_log_likelihood


def assert_at_the_maximum(frame, link):
    result = regdiag.fit(frame, link=link, **ASSAY)
    found, objective = result.coefficients.estimate.to_numpy(), misfit(frame, link)
    options = {"xatol": 1e-9, "fatol": 1e-10}
    best = optimize.minimize(objective, found * 1.01, method="Nelder-Mead", options=options)
    assert found == pytest.approx(best.x, rel=1e-5, abs=1e-6)
    saturated = stats.binom.logpmf(frame.dead, frame.n, frame.dead / frame.n).sum()
    ways = (stats.binom.logpmf(frame.dead, frame.n, 0.5) + frame.n * np.log(2)).sum()
    assert result.summary.deviance[0] == pytest.approx(2 * (saturated - ways + best.fun), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("link", TAILS)
@pytest.mark.parametrize("seed", range(8))
def test_one_misfit_row_does_not_stop_the_fit(link, seed):
    rng, dose = np.random.default_rng(seed), np.linspace(0, 6, 9)
    eta = -3 + dose * (0.4 if link == "log" else 0.9)
    dead = rng.binomial(40, np.exp(TAILS[link][0](eta)))
    dead[-1] = rng.integers(4, 20)
    assert_at_the_maximum(pd.DataFrame({"dose": dose, "dead": dead, "n": 40}), link)


@pytest.mark.parametrize(("link", "far"), [("logit", 45), ("probit", 12), ("cloglog", 5)])
def test_a_row_beyond_the_limits_of_the_link_keeps_its_pull(link, far):
    dose = np.linspace(-2, 2, 9)
    dead = np.rint(20_000 * np.exp(TAILS[link][0](dose)))
    frame = pd.DataFrame({"dose": [*dose, far], "dead": [*dead, 0], "n": [20_000] * 9 + [1]})
    assert_at_the_maximum(frame, link)


@pytest.mark.slow
@pytest.mark.parametrize("gross", [{"y": 10**7}, {"x": 4000.0}], ids=["count", "predictor"])
@pytest.mark.parametrize("n", [4001, 100_001])
def test_one_gross_value_in_a_long_table_is_fitted_and_named(gross, n):
    rng = np.random.default_rng(n)
    frame = pd.DataFrame({"x": rng.uniform(0, 5, n)})
    frame["y"] = rng.poisson(np.exp(0.5 + 0.2 * frame.x))
    for column, value in gross.items():
        frame.loc[1234, column] = value
    result = regdiag.fit(frame, formula="y ~ x", family="poisson")
    intercept, slope = result.coefficients.estimate
    errors = frame.y - np.exp(intercept + slope * frame.x)
    # The likelihood equations.
    assert abs(errors.sum()) + abs(errors @ frame.x) < 1e-6 * (frame.y @ frame.x)
    assert list(result.causes.cause[:1]) == ["outliers"]
    assert result.causes.rows[0] == [1235]
    assert "sound" not in set(result.findings.code)
    assert "quasipoisson" not in str(result)


@pytest.mark.parametrize("command", ["fit", "advise", "influence", "validate", "collinearity"])
def test_equal_counts_in_unequal_exposures_are_a_response(command):
    path = DATA / "numbers" / "equal_counts.csv"
    model = {"formula": "counts ~ mm + I(mm**2)", "family": "poisson"}
    assert str(getattr(regdiag, command)(path, offset="log(seconds)", **model))
    with pytest.raises(regdiag.RegdiagError, match="is constant"):
        getattr(regdiag, command)(path, **model)


def test_a_smaller_model_without_a_fit_leaves_a_gap_and_a_note():
    path = DATA / "numbers" / "log_link_groups.csv"
    result = regdiag.fit(path, formula="y ~ 0 + g + x", trials="n", link="log", family="binomial")
    by_term = result.anova.set_index("source")
    assert np.isnan(by_term.partial_deviance["g"])
    assert by_term.partial_deviance["x"] > 0
    assert "deviance_untested" in codes(result)


def test_the_log_link_predicts_no_chance_above_one():
    frame = pd.DataFrame({"dose": range(6), "dead": [5, 7, 11, 16, 22, 33], "n": 100})
    result = regdiag.predict(frame, link="log", at=["dose=7.5", "dose=12"], **ASSAY)
    near, far = (row for _, row in result.predictions.iterrows())
    assert near.fitted < near.ci_high == 1
    assert far[["fitted", "se_fitted", "ci_low", "ci_high"]].isna().all()
    assert "above 1" in result.notes.set_index("code").message["not_estimable"]


def test_separation_shows_in_the_equation_and_the_share():
    frame = pd.DataFrame({"x": range(20), "y": [0] * 10 + [1] * 10})
    assert "(no finite estimate) * x" in " ".join(
        str(regdiag.advise(frame, family="binomial")).split()
    )
    table = pd.DataFrame({"dose": [0, 1], "dead": [10, 30], "n": 50})
    assert (
        "explains 100.0% of"
        in regdiag.fit(table, **ASSAY).findings.set_index("code").message["model"]
    )


def poisson_table(extra):
    counts = np.arange(9)
    parts = [
        pd.DataFrame({"g": g, "y": counts, "w": np.rint(500 * stats.poisson.pmf(counts, mean))})
        for g, mean in (("a", 1.5), ("b", 2.5))
    ]
    frame = pd.concat([*parts, pd.DataFrame(extra)], ignore_index=True)
    return frame[frame.w > 0].reset_index(drop=True)


@pytest.mark.parametrize(
    ("frame", "family"),
    [
        (poisson_table([]), "poisson"),
        (poisson_table([{"g": "a", "y": 25, "w": 1}]), "poisson"),
        (poisson_table([{"g": "a", "y": y, "w": 60} for y in (0, 7)]), "poisson"),
        (pd.DataFrame({"g": list("aabb"), "y": [0, 1, 0, 1], "w": [70, 30, 45, 55]}), "binomial"),
    ],
    ids=["exact", "gross", "overdispersed", "two by two"],
)
def test_frequencies_are_judged_as_the_table_that_they_stand_for(frame, family):
    model, origin = {"formula": "y ~ g", "family": family}, frame.index.repeat(frame.w)
    short = regdiag.fit(frame, weights="w", **model)
    long = regdiag.fit(frame.loc[origin].reset_index(drop=True), **model)
    assert list(short.coefficients.std_error) == pytest.approx(list(long.coefficients.std_error))
    for key in ("outliers", "confirmed"):
        expected = sorted({origin[row - 1] + 1 for row in record(long.verdict)[key]})
        assert record(short.verdict)[key] == expected
    assert ("overdispersion" in codes(short)) == ("overdispersion" in codes(long))
    assert "frequency_weights" in codes(short)
    assert not any("quasipoisson" in (remedy or ()) for remedy in short.causes.remedy)


def test_a_quasi_family_says_that_it_takes_no_frequencies():
    result = regdiag.fit(poisson_table([]), formula="y ~ g", weights="w", family="quasipoisson")
    assert "precision_weights" in codes(result)


@pytest.mark.parametrize("gross", [10**4, 10**6, 10**9])
def test_counts_that_a_gross_one_leaves_next_to_no_mean(gross):
    x = np.linspace(0, 1, 25)
    frame = pd.DataFrame({"x": x, "y": [*np.resize([3, 1, 4, 2], 24), gross]})
    intercept, slope = regdiag.fit(frame, family="poisson").coefficients.estimate
    errors = frame.y - np.exp(intercept + slope * x)
    assert errors @ (1 - x) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("events", [(30, 55), (10, 40), (96, 70)])
def test_a_common_outcome_of_a_two_by_two_table_is_no_outlier(events):
    counts = [n for each in events for n in (100 - each, each)]
    frame = pd.DataFrame({"g": list("aabb"), "y": [0, 1, 0, 1], "w": counts})
    long = frame.loc[frame.index.repeat(frame.w)]
    for data, weights in ((frame, "w"), (long, None)):
        result = regdiag.fit(data, formula="y ~ g", family="binomial", weights=weights)
        assert result.verdict.outliers[0] == []


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("seed", range(6))
def test_one_gross_count_in_a_short_table_puts_no_blame_on_sound_rows(seed, weights):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": rng.normal(size=12), "g": [*"abc"] * 4, "w": rng.integers(1, 9, 12)})
    frame["y"] = [99_999, *rng.poisson(np.exp(1.2 + 0.3 * frame.x[1:]))]
    result = regdiag.fit(frame, formula="y ~ x + g", family="poisson", weights=weights)
    assert result.causes.rows[0] == [1]
