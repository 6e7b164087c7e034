"""What the advice makes of columns outside the model: denominators, outcomes, groups, subjects."""

import numpy as np
import pandas as pd
import pytest
from support import told

import regdiag


def options(frame, formula="y ~ x", **others):
    return " ".join(regdiag.advise(frame, formula=formula, **others).advice.options[0][1:])


def events(seed=0, n=40):
    rng = np.random.default_rng(seed)
    x, at_risk = rng.normal(size=n), np.geomspace(5, 900, n)[rng.permutation(n)].round(1)
    return pd.DataFrame({"x": x, "w": at_risk, "y": rng.poisson(0.05 * at_risk * np.exp(0.4 * x))})


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ x + w"])
@pytest.mark.parametrize("family", [None, "poisson"])
def test_a_count_gets_its_exposure_whatever_that_is_called(formula, family):
    found = options(events(), formula, family=family)
    assert found == "y ~ x --family poisson --offset log(w)"


def test_rows_without_exposure_or_count_are_left_out():
    frame = events()
    frame.loc[[2, 5], ["w", "y"]] = 0
    model = {"formula": "y ~ x", "family": "poisson", "offset": "log(w)"}
    result, deleted = regdiag.fit(frame, **model), regdiag.fit(frame.drop([2, 5]), **model)
    assert list(result.coefficients.estimate) == pytest.approx(list(deleted.coefficients.estimate))
    assert "no trials or exposure: rows 3 and 6" in " ".join(result.notes.message)
    assert options(frame).endswith("--offset log(w)")
    frame.loc[2, "y"] = 1
    with pytest.raises(regdiag.RegdiagError, match="no finite value"):
        regdiag.fit(frame, **model)


@pytest.mark.parametrize("sizes", [[20], [8, 15, 40]])
def test_successes_get_their_trials(sizes):
    rng, x = np.random.default_rng(0), np.linspace(-2, 2, 18)
    tested = np.resize(sizes, 18)
    frame = pd.DataFrame(
        {"x": x, "n": tested, "y": rng.binomial(tested, 1 / (1 + np.exp(-1.5 * x)))}
    )
    assert options(frame) == "y ~ x --family binomial --trials n"


@pytest.mark.parametrize("seed", range(5))
def test_an_unrelated_column_or_a_second_count_is_no_denominator(seed):
    rng = np.random.default_rng(seed)
    x, luck = rng.normal(size=60), rng.gamma(3, 1 / 3, 60)
    frame = pd.DataFrame({"x": x, "depth": rng.uniform(1, 50, 60)})
    frame["sister"], frame["y"] = 1 + rng.poisson(3 * luck), rng.poisson(luck * np.exp(1 + 0.7 * x))
    assert "--offset" not in options(frame)


def test_a_weight_in_whole_grams_is_no_count_out_of_a_volume():
    rng = np.random.default_rng(0)
    x, volume = rng.normal(size=30), rng.uniform(300, 1500, 30).round()
    y = (0.7 * volume + 20 * x + 80 * rng.normal(size=30)).round()
    frame = pd.DataFrame({"x": x, "volume": volume, "y": y})
    assert "--family" not in options(frame, "y ~ x + volume")


def test_the_parts_of_a_total_are_neither_added_nor_mentioned():
    rng, x = np.random.default_rng(0), np.repeat([0.0, 1, 2, 3, 4], 12)
    parts = {f"part{k}": rng.poisson(8 - x) for k in (1, 2, 3)}
    result = regdiag.advise(
        pd.DataFrame({"x": x, **parts, "y": sum(parts.values())}), formula="y ~ x"
    )
    assert "part" not in " ".join([*result.advice.options[0], *result.findings.message])


@pytest.mark.parametrize("digits", [0, 3])
def test_a_numeric_column_is_mentioned_and_not_applied(digits):
    x, e, own = np.random.default_rng(0).normal(size=(3, 80))
    frame = pd.DataFrame({"x": x, "score": (e + 0.5 * own).round(digits), "y": 20.5 + x + e})
    result = regdiag.advise(frame, formula="y ~ x")
    assert len(result.steps) == 0
    assert result.findings.set_index("code").message["possible_cause"].startswith("score goes with")


def test_a_copy_of_a_predictor_is_no_group():
    x, e = np.tile([1.0, 2, 3, 4, 5, 6], 10), np.random.default_rng(0).normal(size=60)
    frame = pd.DataFrame({"x": x + 0.02 * e[::-1], "visit": [f"v{v:g}" for v in x]})
    assert "visit" not in options(frame.assign(y=50 + (x - 2) ** 2 + 3 * (x == 4) + e))


@pytest.mark.parametrize("steeper", [0.0, 1.0])
def test_a_group_that_reverses_a_slope_says_so_first(steeper):
    rng, level = np.random.default_rng(0), np.tile([0, 1, 2], 30)
    own = rng.normal(size=90)
    frame = pd.DataFrame({"x": 2 * level + own, "kind": np.array(list("abc"))[level]})
    frame["y"] = 40 - 4 * level + (1 + steeper * level) * own + 0.5 * rng.normal(size=90)
    said = regdiag.fit(frame, formula="y ~ x").findings.message[0]
    assert said.startswith("The effect of x is reversed by kind")
    slopes = [np.polyfit(each.x, each.y, 1)[0] for _, each in frame.groupby("kind")]
    assert not steeper or f"between {min(slopes):#.3g} and {max(slopes):#.3g}" in said
    assert f"it is {np.polyfit(frame.x, frame.y, 1)[0]:#.3g} here" in said


@pytest.mark.parametrize("subjects", [3, 4, 6, 10])
@pytest.mark.parametrize("seed", range(3))
def test_a_few_subjects_are_no_time_series(subjects, seed):
    rng, who = np.random.default_rng(seed), np.repeat(np.arange(subjects), 12)
    x, levels = (
        np.tile(np.arange(12.0), subjects),
        3 * rng.permutation(np.linspace(-1, 1, subjects)),
    )
    frame = pd.DataFrame({"dog": who + 1, "x": x})
    frame["y"] = 50 + x + levels[who] + 0.7 * rng.normal(size=len(x))
    result = regdiag.fit(frame, formula="y ~ x")
    assert (result.causes.cause[0], result.causes["columns"][0]) == (
        "clusters" if subjects > 4 else "group",
        ["dog"],
    )
    assert "autocorrelation" not in told(result)


def test_repeated_counts_of_a_subject_are_clusters():
    rng, who = np.random.default_rng(0), np.repeat(np.arange(40), 4)
    x = rng.normal(size=40)[who]
    y = rng.poisson(np.exp(1 + 0.4 * x) * rng.gamma(3, 1 / 3, 40)[who])
    frame = pd.DataFrame({"subject": who, "x": x, "y": y})
    assert options(frame) == "y ~ x --family poisson --cluster subject"


def test_a_remedy_that_makes_a_family_exact_ends_the_search():
    x, w = np.repeat([1.0, 4, 10], 3), np.tile([1.0, 4, 10], 3)
    frame = pd.DataFrame({"x": x, "w": w, "y": x * w})
    causes = regdiag.fit(frame, formula="y ~ x", family="poisson", offset="log(w)").causes
    assert (list(causes.cause), causes.remedy[0][2]) == (["curvature"], "y ~ log(x)")


def test_overdispersed_deaths_in_large_batches_get_their_trials():
    rng, x = np.random.default_rng(0), np.tile(np.linspace(-2, 2, 8), 5)
    tot = rng.integers(200, 2500, 40)
    chance = 1 / (1 + np.exp(-x - 0.5 * rng.normal(size=40)))
    frame = pd.DataFrame({"x": x, "tot": tot, "y": rng.binomial(tot, chance)})
    assert options(frame) == "y ~ x --family quasibinomial --trials tot"


@pytest.mark.parametrize("seed", range(3))
def test_a_price_is_no_count_out_of_a_size(seed):
    rng = np.random.default_rng(seed)
    size, x = rng.integers(900, 3000, 40), rng.normal(size=40)
    y = (0.15 * size + 10 * x + 25 * rng.normal(size=40)).round()
    assert "--family" not in options(pd.DataFrame({"x": x, "size": size, "y": y}))


@pytest.mark.parametrize("seed", range(3))
def test_a_setting_of_narrow_range_is_no_exposure(seed):
    rng, heat = np.random.default_rng(seed), np.tile(np.arange(175, 226, 10), 40)
    frame = pd.DataFrame({"heat": heat, "y": rng.poisson(0.16 * heat)})
    assert "--offset" not in options(frame, "y ~ heat")


def test_a_running_number_is_no_denominator():
    rng, count = np.random.default_rng(0), np.arange(1, 121)
    y = np.minimum(rng.poisson(0.1 * count), count)
    frame = pd.DataFrame({"x": rng.normal(size=120), "position": count, "y": y})
    assert "position" not in options(frame)


def test_lots_within_a_numbered_source_are_clusters():
    rng, lot = np.random.default_rng(0), np.repeat(np.arange(1, 9), 9)
    y = 10 * rng.normal(size=8)[lot - 1] + 3 * rng.normal(size=72)
    frame = pd.DataFrame({"x": 1 + (lot > 4), "lot": lot, "y": y})
    assert options(frame) == "y ~ x --cluster lot"


def test_treatments_that_are_each_sorted_by_a_covariate_are_groups():
    rng, x = np.random.default_rng(0), np.sort(np.random.default_rng(1).normal(size=(5, 20)))
    y = x + np.array([0, 2, -1, 3, 1])[:, None] + rng.normal(size=x.shape)
    frame = pd.DataFrame({"treatment": np.repeat([*"abcde"], 20), "x": x.ravel(), "y": y.ravel()})
    assert options(frame) == "y ~ x + treatment"


def wandering(n=80):
    rng = np.random.default_rng(0)
    x, errors = rng.normal(size=(2, n))
    for i in range(1, n):
        errors[i] += 0.8 * errors[i - 1]
    return pd.DataFrame({"x": x, "kind": np.repeat(["a", "b"], n // 2), "y": x + errors})


def test_rows_that_are_listed_by_a_label_are_told_of_but_get_no_hac():
    causes = regdiag.fit(wandering(), formula="y ~ x + kind").causes
    assert (list(causes.cause), causes.remedy[0]) == (["autocorrelation"], None)
    assert "listed by kind" in causes.message[0]
    assert options(wandering(), "y ~ x + kind") == "y ~ x + kind"


def test_a_clock_makes_such_rows_a_series():
    assert "--se hac" in options(wandering().assign(day=np.arange(80) * 7), "y ~ x + kind")


def test_an_unused_column_of_zeros_and_ones_is_a_group():
    rng = np.random.default_rng(0)
    x, workday = rng.normal(size=70), (rng.uniform(size=70) < 0.7).astype(int)
    frame = pd.DataFrame({"x": x, "workday": workday, "y": x + 2 * workday + rng.normal(size=70)})
    assert options(frame) == "y ~ x + C(workday)"


def test_an_income_that_can_be_nil_is_no_count():
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 120)
    y = np.exp(6 + x + 0.7 * rng.normal(size=120)).round() * (rng.uniform(size=120) > 0.15)
    assert "--family" not in options(pd.DataFrame({"x": x, "y": y}))
