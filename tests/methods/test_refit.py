import numpy as np
import pandas as pd
import pytest
from support import codes, random_frame, record, sample

import regdiag


@pytest.mark.parametrize(
    ("choice", "rows"), [("outliers", [11, 12]), ("confirmed", [11]), ("2-3", [2, 3])]
)
def test_which_rows_go(choice, rows):
    result = regdiag.fit(sample("cadmium"), refit_without=choice)
    assert record(result.removed)["rows"] == rows
    assert record(result.refit_summary)["n"] == 16 - len(rows)


def test_with_nothing_to_remove_the_refit_tables_are_null(as_json):
    out = as_json("fit", sample("cadmium"), "--refit-without", "none")
    assert out["removed"] == {"rows": [], "rows_count": 0, "terms": []}
    for name in ("refit_coefficients", "refit_summary", "refit_verdict", "changes"):
        assert out[name] is None


def test_changes_of_sign_and_significance_are_pointed_out():
    """The textbook's slope goes from -0.1055 (s.e. 0.8599, p = 0.905) to 4.5133 (p < 0.001)."""
    result = regdiag.fit(sample("bad_leverage"))
    slope = result.changes.iloc[1]
    assert slope["shift"] == pytest.approx((4.5133 + 0.1055) / 0.8599, rel=1e-4)
    assert slope.sign_changed
    assert slope.significance_changed
    text = " ".join(str(result).split())
    assert "x changes sign and becomes significant." in text
    assert "(Intercept) is no longer significant." in text


def test_elimination_takes_factors_whole_and_keeps_lower_terms():
    frame = random_frame(6, n=60).assign(g=list("abc") * 20, x1=np.linspace(-3, 3, 60))
    frame["y"] = frame.x1**2 + np.random.default_rng(0).normal(size=60)
    result = regdiag.fit(
        frame, formula="y ~ x1 + I(x1**2) + g", refit_without="none", refit_drop="insignificant"
    )
    assert list(result.refit_coefficients.term) == ["(Intercept)", "x1", "I(x1**2)"]
    assert not result.refit_coefficients.significant[1]
    assert list(result.changes.status[-2:]) == ["dropped", "dropped"]


def test_elimination_may_leave_only_the_mean():
    frame = pd.DataFrame({"x": [1, 2, 3, 4, 5, 6], "y": [1, 3, 2, 2, 3, 1]})
    result = regdiag.fit(frame, refit_drop="insignificant")
    assert result.refit_coefficients.estimate.tolist() == [pytest.approx(2)]
    assert "refit_intercept_only" in codes(result)


def test_a_lost_base_level_is_not_mistaken_for_a_change():
    frame = random_frame(7).assign(g=list("aa" + "bc" * 14))
    result = regdiag.fit(frame, predictors="x1,g", refit_without=[1, 2])
    assert result.changes.set_index("term").status.to_dict() == {
        "(Intercept)": "redefined",
        "x1": "compared",
        "g[b]": "dropped",
        "g[c]": "redefined",
    }
    assert {"redefined", "level_removed"} <= codes(result)


def test_a_column_that_becomes_aliased_redefines_its_partner():
    frame = random_frame(7).assign(x2=lambda f: f.x1.where(f.index > 1, f.x2))
    changes = regdiag.fit(frame, refit_without=[1, 2]).changes
    assert list(changes.status) == ["compared", "redefined", "aliased", "compared"]


def test_an_impossible_refit_is_a_note_unless_it_was_asked_for():
    frame = pd.DataFrame({"x": range(6), "y": [5, 5, 9, 5, 5, 5]})
    result = regdiag.fit(frame)
    assert result.refit_summary is None
    assert "no_refit" in codes(result)
    with pytest.raises(regdiag.RegdiagError, match=r"without row 3.*constant"):
        regdiag.fit(frame, refit_without=3)


def test_a_power_that_becomes_aliased_redefines_the_lower_ones():
    frame = pd.DataFrame({"x": [1, 2, 1, 2, 1, 2, 1, 5], "y": [1, 2, 1.2, 2.2, 0.8, 1.8, 1, 20]})
    result = regdiag.fit(frame, degree=2, refit_without=8)
    assert list(result.changes.status) == ["redefined", "redefined", "aliased"]
    assert (
        "x^2 is a linear function of x" in result.notes.set_index("code").message["refit_aliased"]
    )


def test_an_aliased_term_does_not_replace_an_eliminated_one():
    frame = pd.DataFrame({"a": [1, 2, 3, 4, 5, 6], "y": [1, 3, 2, 2, 3, 1]}).assign(
        b=lambda f: 2 * f.a
    )
    result = regdiag.fit(frame, response="y", refit_drop="insignificant")
    assert record(result.removed)["terms"] == ["a", "b"]
