"""The refit of a long table, against a fit of the table without those rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import random_frame

import regdiag
from regdiag.core.storage import RowsOmitted
from regdiag.model.design import select
from regdiag.model.ols import least_squares

REMOVED = [1, 2, 150, 300]
FORMULA = "y ~ x1 * g + x2 + I(x2**2) + x3"


def changed(**columns):
    frame = random_frame(7, n=300).assign(g=np.resize(list("abc"), 300), w=np.resize([1, 4], 300))
    for name, change in columns.items():
        frame[name] = change(frame, frame.index.isin(np.array(REMOVED) - 1))
    return frame


@pytest.fixture
def factorised(monkeypatch):
    """The numbers of rows of the real fits."""
    sizes, factorise = [], least_squares.factorise
    monkeypatch.setattr("regdiag.core.sizes.DOWNDATING", 0)
    monkeypatch.setattr(
        least_squares, "factorise", lambda d, *rest: sizes.append(d.n) or factorise(d, *rest)
    )
    return sizes


def assert_refit_is_that_of_the_rest(frame, factorised, real, **options):
    result = regdiag.fit(frame, formula=FORMULA, refit_without=REMOVED, **options)
    assert (len(frame) - len(REMOVED) in factorised) == real
    expected = regdiag.fit(frame, formula=FORMULA, exclude=REMOVED, **options)
    for table in ("coefficients", "summary", "verdict"):
        pd.testing.assert_frame_equal(result[f"refit_{table}"], expected[table], rtol=1e-10, atol=0)


@pytest.mark.parametrize("options", [{}, {"weights": "w"}, {"se": "hc3"}])
def test_ordinary_rows_are_taken_out_by_downdating(options, factorised):
    frame = changed(y=lambda f, removed: f.y + 5 * removed)
    assert_refit_is_that_of_the_rest(frame, factorised, False, **options)


@pytest.mark.parametrize(
    "change",
    [
        {"y": lambda f, removed: f.y + 1e7 * removed},
        {"x3": lambda f, removed: f.x3 + 1e6 * removed},
        {"g": lambda f, removed: np.where(removed, "A", f.g)},
        {"x3": lambda f, removed: f.x2 + removed},
        {"x3": lambda f, _: 2 * f.x2},
        {"y": lambda f, removed: 1 + f.x1 + removed},
    ],
    ids=["gross", "far", "level lost", "rank lost", "aliased", "exact"],
)
def test_rows_that_hold_much_of_the_fit_get_a_real_refit(change, factorised):
    assert_refit_is_that_of_the_rest(changed(**change), factorised, True)


@pytest.mark.parametrize("omitted", [[], [0], [19], [0, 1, 7, 8, 9, 15, 19]])
def test_columns_that_omit_rows_give_any_selection_of_the_rest(omitted):
    column, kept = np.arange(20.0), ~np.isin(np.arange(20), omitted)
    expected = column[kept]
    slices = [slice(a, b) for a in range(21) for b in [*range(21), None]]
    others = [slice(None, None, 2), np.array([12, 0, 5]), np.array([-1]), expected > 6]
    for which in slices + others:
        values = pickle.loads(pickle.dumps(RowsOmitted({"x": column}, kept)))
        assert select(values, which)["x"].tolist() == expected[which].tolist()
