import numpy as np
import pytest
from scipy import stats

from regdiag.diagnostics.assumptions.normality import shapiro


@pytest.mark.parametrize("n", [3, 4, 5, 6, 11, 12, 50, 5000])
@pytest.mark.parametrize("law", ["normal", "exponential", "poisson"])
def test_w_and_its_p_are_scipys(n, law):
    values = getattr(np.random.default_rng(n), law)(size=n) + np.arange(n) / 1e3
    (w, p), expected = shapiro(values), stats.shapiro(values)
    assert w == pytest.approx(expected.statistic, rel=1e-8)
    assert p == pytest.approx(expected.pvalue, rel=1e-5)
