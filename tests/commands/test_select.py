import numpy as np
import pandas as pd
import pytest
from support import assert_as_printed, codes, random_frame, record, sample

import regdiag


def by_degree(data, **options):
    return regdiag.select(data, method="degree", **options)


def test_the_case_study_has_its_optima_at_9_and_6():
    result = by_degree(sample("hydroxypregnenolone"))
    optima = result.models.set_index("degree").optimum
    assert (optima[9], optima[6]) == ("global", "local")
    selected = record(result.selected)
    assert selected["terms"] == ["age", *(f"age^{k}" for k in range(2, 10))]
    assert_as_printed(
        [selected[key] for key in ("r_squared", "mep", "aic")], "0.4053 26.122 362.67"
    )


@pytest.mark.parametrize("criterion", ["mep", "aic", "bic", "cp", "adj-r2"])
def test_every_criterion_from_its_definition(criterion):
    frame = pd.read_csv(sample("hydroxypregnenolone"))
    x, y, n = frame.age.to_numpy(), frame.concentration.to_numpy(), len(frame)
    m = np.arange(2, 10)
    bases = [np.linalg.qr(np.vander((x - 33) / 31, count))[0] for count in m]
    residuals = [y - q @ (q.T @ y) for q in bases]
    rss = np.sum(np.square(residuals), axis=1)
    expected = {
        "mep": [
            np.mean((e / (1 - np.sum(q**2, axis=1))) ** 2)
            for e, q in zip(residuals, bases, strict=True)
        ],
        "aic": n * np.log(rss / n) + 2 * m,
        "bic": n * np.log(rss / n) + np.log(n) * m,
        "cp": rss / (rss[-1] / (n - 9)) - n + 2 * m,
        "adj-r2": 1 - rss / (n - m) / y.var(ddof=1),
    }[criterion]
    result = by_degree(frame, criterion=criterion, max_degree=8)
    np.testing.assert_allclose(result.models[criterion.replace("-r2", "_r_squared")], expected)
    best = np.argmax(expected) if criterion == "adj-r2" else np.argmin(expected)
    assert record(result.selected)["degree"] == best + 1


def test_the_default_range_is_what_the_data_can_carry():
    assert (
        by_degree(random_frame(1, predictors=1).assign(x1=[1, 2, 3] * 10)).models.degree.max() == 2
    )
    assert by_degree(random_frame(1, n=7, predictors=1)).models.degree.max() == 4


def test_an_exact_polynomial_ends_the_search():
    x = np.arange(12.0)
    result = by_degree(pd.DataFrame({"x": x, "y": x**3 - x}))
    assert (record(result.selected)["degree"], len(result.models)) == (3, 3)
    assert "exact_fit" in codes(result)
