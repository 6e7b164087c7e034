import numpy as np
import pandas as pd
import pytest
from support import random_frame, sample

import regdiag


def findings(data, **options):
    return regdiag.fit(data, **options).findings.set_index("code").message


def on_rows(data, **options):
    return regdiag.influence(data, **options).findings.set_index("code").message


def test_cadmium():
    found, rows = findings(sample("cadmium")), on_rows(sample("cadmium"))
    assert "99.7% of the variation in grain" in found["model"]
    assert "ear, stem_leaf and root are significant" in found["terms"]
    assert found["symptom"].startswith("Row 11 is an outlier of this fit, but not of the mended")
    assert rows["outliers"].startswith("Rows 11 and 12 are outliers. Of these, row 11 lies further")
    assert "Rows 5 and 11 have high leverage" in rows["influence"]
    asked = findings(sample("cadmium"), refit_without="11,12")
    assert asked["refit"].startswith("Without rows 11 and 12")


def test_outliers_that_chance_gives_are_called_so():
    data = sample("stackloss_as_printed")
    message = on_rows(data)["outliers"]
    assert message.startswith("Rows 4 and 21 are outliers. That is no more than chance gives")
    assert "acid_conc is not" in findings(data)["terms"]


def test_no_outlier_and_no_refit():
    assert on_rows(sample("mammals"))["outliers"] == "No single row is an outlier."
    assert "refit" not in findings(sample("mammals"))


def test_many_outliers_are_counted_and_called_too_many():
    assert "may just have long tails" in findings(random_frame(1, n=20_000))["outliers"]
    message = on_rows(random_frame(1, n=20_000))["outliers"]
    assert "rows are outliers" in message
    assert "outliers is more than chance gives (about 2 in 20,000 clean rows)" in message


def test_a_factor_is_judged_as_a_whole():
    """Level means 2, 3 and 7, each with variance 1: F = 21 on 2 and 6 df, so p = 8^-3."""
    frame = pd.DataFrame({"g": list("aaabbbccc"), "y": [1, 2, 3, 2, 3, 4, 6, 7, 8]})
    assert "g (as a whole, p = 0.002) is significant" in findings(frame, predictors="g")["terms"]


def test_terms_that_hide_each_other_are_not_called_useless():
    frame = random_frame(2, predictors=2).assign(x2=lambda f: f.x1 + 1e-3 * np.sin(f.index))
    message = findings(frame.assign(y=frame.y + 5 * frame.x1))["terms"]
    assert "x1 and x2 are not significant. Taken together, the terms are significant" in message


def test_a_near_perfect_fit_is_not_rounded_to_perfect():
    frame = random_frame(3).assign(y=lambda f: 1e4 * f.x1 + f.y)
    assert "explains 99.9999" in findings(frame)["model"]


@pytest.mark.parametrize("sites", ["AABBCCDD", "AABBDDCC"])
def test_a_factor_with_another_nested_in_it_is_not_judged(sites):
    frame = pd.DataFrame({"region": list("NNNNSSSS"), "site": list(sites)})
    frame["y"] = [1, 1.2, 5, 5.2, 9, 9.2, 1.1, 0.9]
    assert "effect of region cannot be told" in findings(frame, predictors="region,site")["terms"]


def test_without_an_intercept_a_factor_is_judged_by_its_differences():
    frame = pd.DataFrame({"g": list("aaabbb"), "y": [9, 10, 11, 9, 10, 11]})
    assert "g is not significant" in findings(frame, predictors="g", no_intercept=True)["terms"]


def test_an_aliased_interaction_does_not_silence_its_parts():
    frame = pd.DataFrame({"x": range(6), "g": list("aaabaa"), "y": [1.1, 2.3, 2.9, 4.2, 4.8, 6.1]})
    found = findings(frame, formula="y ~ x * g")
    assert "x is significant; g is not" in found["terms"]
    influence = on_rows(frame, formula="y ~ x * g")["influence"]
    assert "Row 4 alone decides part of the fit. Of the rest," in influence


def test_a_refit_that_only_recodes_says_so():
    frame = random_frame(1).assign(g=list("ab") * 15)
    found = findings(frame, predictors="x1,g", refit_without="none", refit_drop="intercept")
    assert "the fit is the same" in found["refit"]
