import json
import re

import numpy as np
import pytest
from support import ROOT, record

import regdiag

CASES = json.loads((ROOT / "tests/reference/r_reference.json").read_text())["cases"]


def assert_agrees(found, expected, name):
    expected = np.array(expected, dtype=float)
    floor = 1e-11 * np.nanmax(np.abs(expected))
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=floor, err_msg=name)


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_r(name):
    case = CASES[name]
    result = regdiag.fit(ROOT / case["file"], **case["options"])
    estimated = ~np.array(case["aliased"])
    assert list(result.coefficients.estimate.notna()) == list(estimated)
    for column, expected in case["coefficients"].items():
        assert_agrees(result.coefficients[column][estimated], expected, column)
    for column, expected in case["summary"].items():
        assert_agrees(record(result.summary)[column], expected, column)
    for column, expected in case["observations"].items():
        assert_agrees(result.observations[column], expected, column)
    assert_agrees(result.dfbetas.iloc[:, 1:].loc[:, estimated], case["dfbetas"], "dfbetas")


@pytest.mark.parametrize("name", ["text_factor", "origin_factor", "two_factors", "nested"])
def test_factor_columns_have_the_levels_and_order_of_r(name):
    case = CASES[name]
    terms = regdiag.fit(ROOT / case["file"], **case["options"]).coefficients.term
    assert [re.sub(r"[\[\]]", "", term) for term in terms] == [
        term.replace("factor(k)", "k") for term in case["terms"]
    ]
