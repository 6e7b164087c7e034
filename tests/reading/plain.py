"""One small table, which the tests write in many ways and must get back."""

import numpy as np
import pytest

import regdiag

DOSE = [1.4, 3.1, 4.6, 5.8, 7.7, 9.1, 10.7, 12.1]
TEMP = [19.8, 22.3, 21.9, 17.5, 22.2, 19.8, 20.5, 19.9]
SIGNAL = [104.18, 105.48, 108.06, 111.98, 113.98, 116.95, 118.64, 121.07]
NAMES = ["dose", "temp", "signal"]
ROWS = [list(row) for row in zip(DOSE, TEMP, SIGNAL, strict=True)]


def text(rows, separator=","):
    return "".join(separator.join("" if c is None else str(c) for c in row) + "\n" for row in rows)


def notes(result):
    return dict(zip(result.notes.code, result.notes.message, strict=True))


def assert_plain(result, rows=ROWS):
    """The fit must be that of these rows, as numpy finds it."""
    data = np.array(rows)
    design = np.column_stack([np.ones(len(data)), data[:, :-1]])
    assert list(result.observations.y) == list(data[:, -1])
    expected = np.linalg.lstsq(design, data[:, -1], rcond=None)[0]
    assert list(result.coefficients.estimate) == pytest.approx(list(expected))
    return result


def fitted(path, rows=ROWS, **options):
    result = regdiag.fit(path, response="signal", predictors=["dose", "temp"], **options)
    return assert_plain(result, rows)
