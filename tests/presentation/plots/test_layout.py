"""No text is cut off, and none runs into another, wherever matplotlib says that it draws them."""

import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from PIL import Image
from support import figures, random_frame, sample

import regdiag
from regdiag.presentation.plots.saving import png

LONG = "Concentration of cadmium in the dried and milled sample, as found by ICP-MS"


def awkward():
    frame = random_frame(2, n=40, predictors=2)
    return pd.DataFrame(
        {
            f"{LONG} (first)": 1e9 + 1e-2 * frame.x1,
            "WWWWW MMMMM WWWWW MMMMM WWWWW MM": -123456 + 20 * frame.x2,
            "day": pd.date_range("2023-11-20", periods=40, freq="3D"),
            "catalyst": [f"Palladium-on-{name}" for name in ("carbon", "alumina", "silica", "tin")]
            * 10,
            LONG: 1e-7 * frame.y,
        }
    )


RESULTS = {
    "cadmium": lambda: regdiag.influence(sample("cadmium")),
    "awkward": lambda: regdiag.fit(data := awkward(), predictors=list(data.columns[:4])),
    "names at the side": lambda: regdiag.fragility(awkward().drop(columns="day")),
}


def drawn_texts(figure, monkeypatch):
    found, draw = [], Text.draw

    def note(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            found.append((text.get_text(), Text.get_window_extent(text, renderer).padded(-1)))

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", note)
        figure.canvas.draw()
    return found


@pytest.mark.slow
@pytest.mark.parametrize("case", RESULTS)
def test_texts_are_whole_and_apart(case, monkeypatch):
    for name, figure in figures(RESULTS[case]()):
        texts = drawn_texts(figure, monkeypatch)
        assert len(texts) > 5
        cut = [text for text, box in texts if figure.bbox.count_contains(box.get_points()) < 2]
        # The boxes of slanted names overlap, though the names do not.
        texts = [(text, box) for text, box in texts if not text.startswith("Palladium-on-")]
        clashes = [(a, b) for (a, one), (b, other) in combinations(texts, 2) if one.overlaps(other)]
        assert (name, cut, clashes) == (name, [], [])


def test_ticks_are_those_that_matplotlib_would_draw(monkeypatch):
    _, figure = next(figures(regdiag.groups(sample("hbk"))))
    own = {text: box.get_points() for text, box in drawn_texts(figure, monkeypatch)}
    (axes,) = figure.axes
    for ruler in list(axes.artists):
        ruler.remove()
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_visible(True)
    theirs = dict(drawn_texts(figure, monkeypatch))
    assert own.keys() == theirs.keys()
    for text in own.keys() - {axes.get_xlabel(), axes.get_ylabel()}:
        np.testing.assert_allclose(own[text], theirs[text].get_points(), atol=0.01)


def test_a_png_file_holds_what_matplotlib_would_save():
    for _, figure in figures(regdiag.groups(sample("cadmium"))):
        figure.savefig(file := io.BytesIO(), format="png")
        own, theirs = Image.open(io.BytesIO(png(figure))), Image.open(file)
        assert own.info["dpi"] == theirs.info["dpi"]
        np.testing.assert_array_equal(own, theirs.convert("RGB"))
