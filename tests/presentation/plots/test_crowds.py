"""Thousands of rows, counted in cells."""

import numpy as np
import pytest
from support import random_frame

import regdiag
from regdiag.presentation.plots.canvas import Canvas
from regdiag.presentation.plots.saving import finished
from regdiag.presentation.plots.subject import Subject

ROWS = 70_000


@pytest.fixture(scope="module")
def subject():
    output = regdiag.influence(random_frame(1, n=ROWS, predictors=1))._output
    return Subject(output.model, output.diagnosis)


def drawn(subject, x, y, limit=()):
    def graphs():
        canvas = Canvas(subject, "")
        canvas.add_panel().points(x, y)
        canvas.panels[0].limit("", y=limit)
        yield "", canvas

    ((_, canvas),) = finished(graphs())
    return canvas


@pytest.mark.parametrize("limit", [(), (60,)])
def test_a_cell_is_filled_where_it_holds_a_row_of_a_crowded_kind(subject, limit):
    x, y = np.random.default_rng(0).laplace(size=(2, ROWS))
    (image,) = drawn(subject, x, y, limit).figure.axes[0].images
    crowded = np.bincount(subject.symbols)[subject.symbols] > 2000
    opacity, (left, right, low, high) = image.get_array()[..., 3], image.get_extent()
    ranges = [(low - 1e-12, high + 1e-12), (left - 1e-12, right + 1e-12)]
    counts = np.histogram2d(y[crowded], x[crowded], opacity.shape, ranges)[0]
    np.testing.assert_array_equal(opacity > 0, counts > 0)
    assert opacity.flat[counts.argmax()] == opacity.max() > 3 * opacity[counts == 1].min()


def test_rows_on_one_line_still_show(subject):
    (axes,) = drawn(subject, np.full(ROWS, 5.0), np.arange(ROWS, dtype=float)).figure.axes
    left, right, *_ = axes.images[0].get_extent()
    assert left < 5 < right
    assert (right - left) / np.ptp(axes.get_xlim()) > 0.005


def test_an_infinite_row_in_a_crowd_is_at_the_edge_and_an_undefined_one_is_named(subject):
    x, y = np.random.default_rng(0).random((2, ROWS))
    plain, flagged = subject.members[0][0], subject.diagnosis.verdict.outliers.rows[0]
    y[plain], x[flagged - 1] = np.inf, np.nan
    canvas = drawn(subject, x, y)
    assert canvas.places(np.array([plain]))[0, 0, 1] > 0.85
    assert canvas.legend.undefined == {flagged}
