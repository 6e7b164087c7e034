"""The short cuts for long tables, against the definitions worked out in full."""

import numpy as np
import pytest
from scipy import stats
from support import random_frame

import regdiag
from regdiag.diagnostics.qq import off_the_line_in_tails

N = 60_000


def off_the_line_by_definition(values):
    positions = np.flatnonzero(~np.isnan(values))
    values = values[positions]
    lower, upper = np.quantile(values, [0.25, 0.75])
    middle, slope = (lower + upper) / 2, (upper - lower) / (2 * stats.norm.ppf(0.75))
    line = middle + slope * stats.norm.ppf(stats.rankdata(values) / (len(values) + 1))
    distances = np.abs(values - line)
    far = (distances >= np.sort(distances)[-10]) & (distances > 1.5 * distances.mean())
    far &= np.abs(values - middle) > np.abs(line - middle)
    return positions[far], distances[far]


SHAPES = {
    "normal": lambda rng: rng.normal(size=N),
    "heavy": lambda rng: rng.standard_t(2, N),
    "skewed": lambda rng: rng.lognormal(size=N),
    "uniform": lambda rng: rng.uniform(size=N),
    "two humps": lambda rng: rng.normal(size=N) + 8 * rng.integers(2, size=N),
    "rounded": lambda rng: rng.standard_t(8, N).round(1),
    "sorted": lambda rng: np.sort(rng.laplace(size=N)),
    "undefined": lambda rng: np.where(rng.random(N) < 0.01, np.nan, rng.standard_t(5, N)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_tails_alone_give_the_rows_off_the_line(shape):
    answered = 0
    for seed in range(4):
        values = SHAPES[shape](np.random.default_rng(seed))
        if found := off_the_line_in_tails(values):
            positions, distances = off_the_line_by_definition(values)
            assert found[0].tolist() == positions.tolist()
            np.testing.assert_allclose(found[1], distances, 1e-9)
            answered += 1
    assert answered >= 2


def test_the_tails_give_no_answer_where_the_middle_is_further_from_the_line():
    values = stats.norm.ppf(np.arange(1, N + 1) / (N + 1))
    values[(values > 1) & (values < 1.5)] = 1.5
    values[:20] -= 0.1
    assert len(off_the_line_by_definition(values)[0]) > 20
    assert off_the_line_in_tails(values) is None


@pytest.mark.parametrize("value", [np.inf, 1e15])
def test_the_tails_give_no_answer_beside_a_value_that_drowns_the_rest(value):
    assert off_the_line_in_tails(np.r_[np.random.default_rng(0).normal(size=N), value]) is None


@pytest.mark.slow
@pytest.mark.parametrize("top", [5, 200])
@pytest.mark.parametrize("alone", [False, True])
def test_a_long_list_is_cut_to_its_most_extreme_rows(top, alone, as_json):
    frame = random_frame(3, n=N).assign(rare=lambda f: 1.0 * (f.index % (N if alone else 2) == 0))
    rows = regdiag.influence(frame, response="y").observations.set_index("row")
    found = as_json(
        "fit", "-y", "y", "--top", top, "--table", "verdict", stdin=frame.to_csv(index=False)
    )
    flagged = rows.cook[["IP" in flags for flags in rows["flags"]]].fillna(np.inf)
    assert len(flagged) > 2000
    assert found["verdict"]["influential"] == sorted(flagged.nlargest(top).index)
