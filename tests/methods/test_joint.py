"""`groups`, `fragility` and several responses, against real deletion."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import MIXED, assert_as_printed, codes, random_frame, record, sample

import regdiag
from regdiag.methods.group_influence.fragility import Fragility


def matrices(frame):
    return np.c_[np.ones(len(frame)), frame.iloc[:, :-1]], frame.iloc[:, -1].to_numpy()


def without(x, y, rows):
    """The estimates and their p-values, without these rows."""
    x, y = (np.delete(values, np.array(rows, int) - 1, axis=0) for values in (x, y))
    inverse, df = np.linalg.pinv(x), len(x) - x.shape[1]
    b = inverse @ y
    errors = np.linalg.norm(y - x @ b) / np.sqrt(df) * np.linalg.norm(inverse, axis=1)
    return b, 2 * stats.t.sf(np.abs(b / errors), df)


def test_the_masked_pairs_of_chatterjee_and_yilmaz():
    result = regdiag.groups(sample("masking"))
    found = {tuple(group.rows): group for group in result.groups.itertuples()}
    assert_as_printed([found[3, 5].cook, found[1, 2].cook], "2.506 1.018")
    assert (len(found), found[1, 2].hidden, found[1, 2].exhaustive) == (36, True, True)
    assert "{1, 2}" in result.findings.set_index("code").message["hidden"]


@pytest.mark.parametrize("size", [1, 2, 4])
def test_the_joint_distance_is_that_of_real_deletion(size):
    frame = random_frame(3, n=12).assign(w=np.linspace(0.5, 3, 12))
    x, y = matrices(frame.drop(columns="w"))
    x, y = x * np.sqrt(frame.w.to_numpy())[:, None], y * np.sqrt(frame.w.to_numpy())
    b = without(x, y, [])[0]
    groups = regdiag.groups(frame, size=size, response="y", weights="w").groups
    moved = [np.sum((x @ (b - without(x, y, rows)[0])) ** 2) for rows in groups.rows]
    np.testing.assert_allclose(groups.cook, moved / (4 * np.sum((y - x @ b) ** 2) / 8), 1e-8)
    assert groups.cook.is_monotonic_decreasing


@pytest.mark.parametrize(
    ("name", "size"), [("hbk", 3), ("starscyg", 4), ("biomass", 4), ("hydroxypregnenolone", 3)]
)
def test_the_search_over_candidates_finds_the_strongest_set(name, size, monkeypatch):
    every = regdiag.groups(sample(name), size=size).groups
    monkeypatch.setattr("regdiag.methods.group_influence.joint_cook._WORK", 1e5)
    monkeypatch.setattr("regdiag.methods.group_influence.joint_cook._MOST_CANDIDATES", 30)
    result = regdiag.groups(sample(name), size=size)
    assert (every.exhaustive[0], result.groups.exhaustive[0]) == (True, False)
    assert (result.groups.rows[0], "candidates" in codes(result)) == (every.rows[0], True)


def test_a_cluster_among_many_rows():
    frame = random_frame(1, n=5000, predictors=2)
    frame.iloc[100:106] = np.random.default_rng(0).normal([300, 300, -900], size=(6, 3))
    assert regdiag.groups(frame, size=6).groups.rows[0] == list(range(101, 107))


def test_a_whole_level_has_no_distance_and_top_cuts_the_list(as_json):
    frame = random_frame(2).assign(g=["a"] * 2 + ["b"] * 28)
    result = regdiag.groups(frame, predictors="x1,g")
    assert ([1, 2] not in list(result.groups.rows), "singular_sets" in codes(result)) == (
        True,
        True,
    )
    assert len(as_json("groups", sample("hbk"), "--top", 3)["groups"]) == 3


@pytest.mark.parametrize(
    ("name", "term", "size"),
    [("cadmium", "ear", 3), ("stackloss", "water_temp", 2), ("mammals", "length", 1)],
)
def test_the_known_minima(name, term, size):
    found = record(regdiag.fragility(sample(name), term=term).fragility)
    assert (found["change"], found["size"], found["minimal"]) == ("significance", size, True)
    assert name != "mammals" or found["rows"] == [18]


@pytest.mark.parametrize("seed", range(3))
def test_enumeration_is_brute_force(seed):
    frame = random_frame(seed, n=12, predictors=2)
    x, y = matrices(frame)
    b, p = without(x, y, [])
    expected = np.full((3, 2), np.nan)
    for size in range(4, 0, -1):
        for rows in itertools.combinations(range(1, 13), size):
            after, p_after = without(x, y, rows)
            expected[np.c_[(p < 0.05) != (p_after < 0.05), b * after < 0]] = size
    found = regdiag.fragility(frame, max_rows=4).fragility
    np.testing.assert_equal(found["size"].to_numpy(float), expected.ravel())


def test_greedy_is_close_to_enumeration(monkeypatch):
    frames = [random_frame(seed, n=16) for seed in range(25)]

    def sizes():
        return np.concatenate(
            [regdiag.fragility(f, max_rows=6).fragility["size"].to_numpy(float) for f in frames]
        )

    exact = sizes()
    monkeypatch.setattr(Fragility, "_enumerate", lambda *_: False)
    greedy, known = sizes(), ~np.isnan(exact)
    assert np.isnan(greedy[~known]).all()
    assert not (greedy < exact).any()
    assert np.mean(greedy[known] == exact[known]) > 0.9


@pytest.mark.parametrize("n", [60, 4000])
def test_every_set_is_confirmed_by_a_refit(n):
    frame = random_frame(7, n=n).assign(y=lambda f: 2 * f.x1 / n**0.5 + np.sin(f.index * 1.0) ** 3)
    x, y = matrices(frame)
    found = regdiag.fragility(frame).fragility
    assert found["size"].notna().all()
    for j, line in enumerate(found.itertuples()):
        b, p = (values[j // 2] for values in without(x, y, line.rows))
        assert (line.estimate_after, line.p_after) == pytest.approx((b, p))
        assert b * line.estimate < 0 if line.change == "sign" else (p < 0.05) != (line.p < 0.05)


def test_a_row_that_dominates_the_fit_is_found():
    frame = random_frame(1, n=40, predictors=1).assign(
        y=lambda f: f.x1 + 0.1 * np.sin(f.index * 1.0)
    )
    frame.loc[4, "y"] = 3e6
    found = record(regdiag.fragility(frame, term="x1").fragility)
    assert (found["rows"], found["minimal"]) == ([5], True)


def test_a_factor_stands_for_its_coefficients_and_a_steady_term_has_no_set():
    found = regdiag.fragility(MIXED, formula="y ~ a + b + g", term=["g", "b"], max_rows=3).fragility
    assert list(found.term.unique()) == ["g[low]", "g[mid]", "b"]
    assert found["size"][-2:].isna().all()


def several(frame, **options):
    return regdiag.influence(frame, response=["x3", "x4", "y"], **options)


@pytest.mark.parametrize("typo", [1, 1e5])
def test_multivariate_measures_are_those_of_real_deletion(typo):
    frame = random_frame(4, n=20, predictors=4)
    frame.loc[6, "y"] *= typo
    x, y = np.c_[np.ones(20), frame.iloc[:, :2]], frame.iloc[:, 2:].to_numpy()

    def fit(x, y):
        b = np.linalg.lstsq(x, y)[0]
        return b, (y - x @ b).T @ (y - x @ b) / (len(x) - 3), np.linalg.inv(x.T @ x)

    b, sigma, unscaled = fit(x, y)
    for i, found in enumerate(several(frame).observations.itertuples()):
        b_i, sigma_i, unscaled_i = fit(np.delete(x, i, 0), np.delete(y, i, 0))
        error, shift = y[i] - x[i] @ b_i, (b - b_i).T @ x.T @ x @ (b - b_i)
        spread = 1 + x[i] @ unscaled_i @ x[i]
        ratio = np.linalg.det(np.kron(sigma_i, unscaled_i)) / np.linalg.det(
            np.kron(sigma, unscaled)
        )
        assert found.distance_internal == pytest.approx(
            error @ np.linalg.solve(sigma, error) / spread
        )
        assert found.distance_external == pytest.approx(
            error @ np.linalg.solve(sigma_i, error) / spread
        )
        assert found.cook == pytest.approx(np.trace(np.linalg.solve(sigma, shift)) / 3)
        assert found.welsch_kuh == pytest.approx(np.trace(np.linalg.solve(sigma_i, shift)))
        assert found.covratio == pytest.approx(ratio, rel=1e-6, abs=0)


def test_one_response_gives_the_usual_measures():
    from regdiag.diagnostics.multivariate import Multivariate

    result = regdiag.influence(MIXED, formula="y ~ a + g", weights="w")
    usual, found = result.observations, Multivariate([result._output.diagnosis])
    expected = [
        usual.hat,
        usual.standardized**2,
        usual.jackknife**2,
        usual.cook,
        usual.dffits**2,
        usual.covratio,
        usual.p_bonferroni,
    ]
    np.testing.assert_allclose(list(found.measures.values()), expected)
    assert found.verdict.outliers.top() == record(result.verdict)["outliers"]


def test_a_row_that_is_odd_only_in_combination(as_json, write):
    rng = np.random.default_rng(0)
    x, common, own = rng.normal(size=(3, 40))
    frame = pd.DataFrame({"x": x, "a": x + common, "b": common + 0.05 * own})
    frame.loc[9, ["a", "b"]], frame.loc[3, "b"] = [x[9] + 0.6, -0.6], np.nan
    out = as_json("influence", write(frame.to_csv(index=False)), "-y", "a,b")
    assert (out["input"]["response"], out["input"]["rows_missing"]) == (["a", "b"], [4])
    assert out["verdict"]["confirmed"] == [10]
    assert "joint_only" in [finding["code"] for finding in out["findings"]]


def test_several_responses_are_refused_where_they_make_no_sense(cli):
    for arguments in (["-y", "grain", "-y", "root"], ["-y", "grain,root"]):
        assert cli("fit", sample("cadmium"), *arguments).exit_code == 2
    with pytest.raises(regdiag.RegdiagError, match="no scatter of its own"):
        several(random_frame(1, predictors=4).assign(y=lambda f: f.x3 - f.x4 + f.x1))


def test_a_gross_row_does_not_crowd_out_a_hidden_set(monkeypatch):
    frame = random_frame(0, n=60, predictors=2)
    frame.iloc[:4] = [[40, 0, 300], *[[0, 12, 90]] * 3]
    every = regdiag.groups(frame, size=3).groups
    monkeypatch.setattr("regdiag.methods.group_influence.joint_cook.MOST_KEPT", 50)
    few = regdiag.groups(frame, size=3).groups
    assert every.hidden.idxmax() > 50
    assert list(few.rows[few.hidden])[:5] == list(every.rows[every.hidden])[:5]
