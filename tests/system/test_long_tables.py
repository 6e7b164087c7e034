"""The ways in which commands treat a long table give what the plain ways give."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import spatial, stats

import regdiag
from regdiag.core.passes import largest
from regdiag.methods.group_influence.joint_cook import hull_rows, joint_influence
from regdiag.methods.group_influence.multiple_case import DeletionBounds
from regdiag.methods.interpolation import ChebyshevInterpolant
from regdiag.methods.robust import concentration
from regdiag.model import replicates

N = 4600
MODELS = {"weights and a factor": ["-y", "y", "-x", "a,b,g", "--weights", "w"]}


def table(kind, n=N):
    rng = np.random.default_rng(len(kind))
    frame = pd.DataFrame(rng.normal(size=(n, 2)) + rng.normal(size=(n, 1)), columns=["a", "b"])
    errors = rng.normal(size=n)
    if kind == "weights and a factor":
        g = rng.choice(["p", "q", "r", "rare"], n, p=[0.5, 0.3, 0.19, 0.01])
        g[77], w = "lone", rng.uniform(0.1, 5, n)
        y = np.exp(1 + 0.3 * frame.a + 0.2 * (g == "q") + 0.2 * errors / w**0.5)
        return frame.assign(g=g, w=w, y=y)
    if kind == "replicates":
        frame = (3 * frame).round()
    y = 30 + frame.a + 0.04 * frame.b + errors
    if kind == "a cluster":
        frame.iloc[: n // 5] = 0.1 * rng.normal(size=(n // 5, 2)) + [12, 0]
        y[: n // 5], y[n // 2] = -8 + 0.1 * errors[: n // 5], 500
    if kind == "a far row":
        y = -((30 + frame.a + 1e-3 * errors) ** 2)
        frame.loc[5, "b"] = 1e5
    if kind == "a slip":
        y[[9, 3000]] += np.array([3e7, 40])
    if kind == "mostly exact":
        frame = frame.round(2).assign(again=lambda f: 2 * f.a)
        y = 3 + 2 * frame.a - frame.b + np.where(np.arange(n) % 4, 0, 5 * errors)
    return frame.assign(y=y)


KINDS = ["plain", *MODELS, "replicates", "a cluster", "a far row", "mostly exact"]


class Threshold(int):
    """A number of rows that counts how often a table was found to be longer."""

    times_passed = 0

    def __lt__(self, rows):
        self.times_passed += int(self) < rows
        return int(self) < rows


def as_long(monkeypatch, size=1500):
    monkeypatch.setattr("regdiag.core.sizes.CHUNK", threshold := Threshold(size))
    monkeypatch.setattr("regdiag.core.sizes.QR_BLOCK", size // 3 + 1)
    # A sample so small says little of where the edge lies, unless the band is wide.
    monkeypatch.setattr(concentration, "_BAND_SHARE", 0.4)
    return threshold


def leaves(tree, path=""):
    if isinstance(tree, dict | list):
        branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
        for key, branch in branches:
            yield from leaves(branch, f"{path}/{key}")
    else:
        yield path, tree


@pytest.fixture
def both_ways(as_json, monkeypatch):
    def run(command, kind):
        arguments = [*command.split(), *MODELS.get(kind, [])]
        text = table(kind).to_csv(index=False)
        plain = as_json(*arguments, stdin=text)
        threshold = as_long(monkeypatch)
        in_passes = as_json(*arguments, stdin=text)
        # `check` has one path, in smaller parts. `fragility` refits only where it finds a set.
        has_no_set = not any(line["size"] for line in plain.get("fragility", [{"size": 1}]))
        assert threshold.times_passed or command.startswith("check") or has_no_set
        return in_passes, plain

    return run


def assert_same(found, expected, tolerance=1e-7, least=1e-9):
    for (path, new), (_, old) in zip(leaves(found), leaves(expected), strict=True):
        if new != old:
            assert isinstance(old, float), (path, new, old)
            assert math.isclose(new, old, rel_tol=tolerance, abs_tol=least), path


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "command", ["robust", "groups --top 200", "fragility", "check", "gpcr --P 0.2", "ridge --k 0.1"]
)
def test_results_are_the_same(command, kind, both_ways):
    assert_same(*both_ways(command, kind))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "kind"),
    [
        ("robust --method lms --table summary --table coefficients", "a cluster"),
        ("check --order-by b --no-intercept", "plain"),
        ("fragility", "a slip"),
        ("check --order-by b", "weights and a factor"),
    ],
)
def test_so_are_those_of_other_options(command, kind, both_ways):
    assert_same(*both_ways(command, kind))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["plain", "weights and a factor", "a cluster"])
def test_newtons_steps_end_at_the_mm_estimate(kind, both_ways):
    found, expected = both_ways("robust --method mm --table coefficients --table summary", kind)
    assert_same(found["summary"], expected["summary"], 1e-10)
    for new, old in zip(found["coefficients"], expected["coefficients"], strict=True):
        assert new["estimate"] == pytest.approx(old["estimate"], rel=1e-8)
        # Reweighting stops short of the S estimate by about the root of its tolerance.
        assert new["raw_estimate"] == pytest.approx(old["raw_estimate"], abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_most_likely_power_is_the_same(kind, both_ways):
    found, expected = both_ways("transform", kind)
    assert_same(found["transform"], expected["transform"], 1e-6, 1e-6)
    heights = [[line["log_likelihood"] for line in out["path"]] for out in (found, expected)]
    np.testing.assert_allclose(*heights, rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("command", ["ridge", "gpcr --optimize-P", "gpcr --criterion significant"])
def test_the_searches_reach_the_same_mep(command, kind, both_ways):
    found, expected = (out["summary"] for out in both_ways(command, kind))
    assert found["mep"] == pytest.approx(expected["mep"], rel=1e-11)
    # So flat a minimum leaves its place fewer digits than its height.
    assert found["effective_slopes"] == pytest.approx(expected["effective_slopes"], abs=1e-4)


def test_predictions_do_not_depend_on_the_size_of_parts(as_json, write, monkeypatch):
    frame = table("weights and a factor", 300)
    new = frame.assign(a=2 * frame.a.mask(frame.index % 70 == 69))
    arguments = ["predict", write(frame.to_csv(index=False)), *MODELS["weights and a factor"]]
    arguments += ["--power", 0, "--new", write(new.to_csv(index=False), "new.csv")]
    expected = as_json(*arguments)
    as_long(monkeypatch, 40)
    monkeypatch.setattr("regdiag.presentation.tables.table._CHUNK_CELLS", 500)
    assert_same(as_json(*arguments), expected)


def test_a_robust_fit_at_hand_leads_to_the_same_strongest_pairs(monkeypatch):
    as_long(monkeypatch)
    output = regdiag.robust(table("a cluster"))._output
    given, alone = (joint_influence(output.diagnosis, 2, fit) for fit in (output.robust, None))
    assert given.members[:25].tolist() == alone.members[:25].tolist()


def test_bands_decide_most_steps(monkeypatch):
    """Or else the tests above would compare the plain steps with themselves."""
    decided, sums = [], concentration.Band.sums

    def watched(self, sizes, *others):
        found = sums(self, sizes, *others)
        decided.append((self.rows.shape[1], found is not None))
        return found

    as_long(monkeypatch)
    monkeypatch.setattr(concentration.Band, "sums", watched)
    regdiag.robust(table("plain")).verdict  # noqa: B018
    for width in (3, 4):
        assert np.mean([is_decided for own, is_decided in decided if own == width]) > 0.5


def test_a_cluster_is_found_along_a_direction_that_no_column_shows(monkeypatch):
    rng, count = np.random.default_rng(0), N // 4
    x = 4 * rng.normal(size=(N, 1)) + 0.2 * rng.normal(size=(N, 2))
    y = x.sum(axis=1) + rng.normal(size=N)
    x[:count], y[:count] = [2, -2] + 0.02 * rng.normal(size=(count, 2)), 20 + 0.02 * y[:count]
    as_long(monkeypatch)
    verdict = regdiag.robust(pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": y})).verdict
    assert verdict.cluster[0] == list(range(1, count + 1))


def test_single_rows_of_a_long_table_rank_by_cooks_distance(monkeypatch):
    monkeypatch.setattr("regdiag.methods.group_influence.joint_cook.MOST_KEPT", 30)
    frame = table("plain", 200)
    x = np.c_[np.ones(200), frame[["a", "b"]]]
    hat = np.diag(x @ np.linalg.pinv(x))
    errors = frame.y.to_numpy() - x @ np.linalg.lstsq(x, frame.y)[0]
    result = regdiag.groups(frame, size=1)
    expected = np.argsort(-(errors**2) * hat / (1 - hat) ** 2)[:30] + 1
    assert [row for [row] in result.groups.rows] == expected.tolist()
    assert "All 200 sets" in " ".join(result.notes.message)


def test_no_set_moves_a_t_beyond_its_reach():
    frame = table("plain", 60)
    frame["y"] += np.random.default_rng(0).uniform(-4, 4, 60)
    x, y = np.c_[np.ones(60), frame[["a", "b"]]], frame.y.to_numpy()

    def t_without(rows):
        own, response = np.delete(x, rows, 0), np.delete(y, rows)
        estimates, [rss], *_ = np.linalg.lstsq(own, response)
        return estimates / np.sqrt(np.diag(np.linalg.inv(own.T @ own)) * rss / (len(own) - 3))

    reach = DeletionBounds(regdiag.fit(frame)._output.diagnosis, 2)
    after = np.array([t_without(rows) for rows in itertools.combinations(range(60), 2)])
    for t, reached in zip(t_without([]), after.T, strict=True):
        low, high = reach.sizes_of_t(t, 2)
        assert -np.inf < low <= (reached * np.sign(t)).min() <= np.abs(reached).max() <= high


def test_the_hull_is_that_of_all_rows(monkeypatch):
    frame = table("plain").sort_values("a")
    as_long(monkeypatch, 200)
    found = hull_rows(regdiag.fit(frame)._output.diagnosis, np.arange(20))
    assert sorted(found) == sorted(spatial.ConvexHull(frame.to_numpy()).vertices)


def test_rows_that_only_share_a_hash_are_no_replicates(monkeypatch):
    frame, hashes = table("replicates", 300), replicates._hashes
    monkeypatch.setattr(
        replicates, "_hashes", lambda *given: hashes(*given) % np.uint64(2**63 if given[2] else 7)
    )
    test = regdiag.check(frame).tests.set_index("test").loc["lack_of_fit"]
    sets = frame.groupby(["a", "b"]).y
    pure = ((frame.y - sets.transform("mean")) ** 2).sum()
    [rss] = np.linalg.lstsq(np.c_[np.ones(300), frame[["a", "b"]]], frame.y)[1]
    df = sets.ngroups - 3, 300 - sets.ngroups
    assert test.p == pytest.approx(stats.f.sf((rss - pure) / df[0] / (pure / df[1]), *df))


@pytest.mark.parametrize(
    ("function", "most_passes"),
    [(np.cosh, 1), (lambda x: 1e-12 + (x - 0.1) ** 2, 20), (lambda x: 1 + np.abs(x - 0.1), 30)],
)
def test_interpolation_is_exact_to_rounding_or_is_not_used(function, most_passes):
    passes = []
    curve = ChebyshevInterpolant(lambda x: passes.append(x) or function(x), reach=0.5)
    points = 0.1 + 0.3 * (-0.6) ** np.arange(30)
    np.testing.assert_allclose([curve(x) for x in points.tolist()], function(points), rtol=1e-11)
    assert len(passes) <= most_passes


def test_the_largest_values_are_those_of_a_stable_sort():
    values = np.random.default_rng(0).integers(0, 40, 1000).astype(float)
    parts = [(slice(i, i + 70), values[i : i + 70]) for i in range(0, 1000, 70)]
    assert largest(parts, 50).positions.tolist() == np.argsort(-values, kind="stable")[:50].tolist()
