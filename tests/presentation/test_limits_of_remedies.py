"""What the findings say where a remedy is not the whole answer."""

import numpy as np
import pandas as pd
from support import told

import regdiag

X = np.linspace(0, 10, 120)
NOISE = np.random.default_rng(1).normal(size=120)


def said(frame, **options):
    return " ".join(regdiag.fit(frame, **options).findings.message)


def test_a_curve_that_no_polynomial_follows_is_not_called_mended():
    text = said(pd.DataFrame({"x": X, "y": (X - 5) ** 2 + 4 * np.sin(3 * X) + NOISE}))
    assert "It may also be a curve in x, which HAC does not mend" in text
    assert "HAC" not in said(pd.DataFrame({"x": X, "y": (X - 5) ** 2 + NOISE}))


def test_no_refit_is_told_of_where_half_the_rows_are_symptoms():
    counts = np.random.default_rng(2).negative_binomial(1, 1 / 41, 120)
    result = regdiag.fit(pd.DataFrame({"x": X, "z": NOISE, "y": counts}), family="poisson")
    assert result.removed.rows_count[0] > 30
    assert "refit" not in told(result)


def test_a_funnel_that_robust_errors_allow_for_is_not_called_sound():
    text = said(pd.DataFrame({"x": X, "y": X + NOISE * (1 + X)}), se="hc3")
    assert "No fault shows in the form" in text
    assert "or in its scatter" not in text
