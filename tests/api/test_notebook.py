"""What a notebook shows of a result."""

import io
import pickle
from html.parser import HTMLParser

import matplotlib.style
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from support import random_frame, sample

import regdiag

HOSTILE = "<script>$a_{</script>&amp;$"


class Shown(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def pixels(file):
    return np.asarray(Image.open(file).convert("RGB"))


def test_it_shows_the_findings_and_the_main_table():
    result = regdiag.fit(sample("stackloss"), response="stack_loss")
    shown = Shown(result)
    assert result.findings.message[0] in shown.texts
    # Brownlee's estimates.
    assert {"(Intercept)", "-39.92", "0.7156", "1.295"} <= set(shown.texts)
    assert "table" in shown.tags


def test_the_text_of_the_data_stays_text():
    frame = random_frame(1).rename(columns={"x1": HOSTILE})
    shown = Shown(regdiag.fit(frame))
    assert HOSTILE in shown.texts
    assert "script" not in shown.tags


def test_a_long_table_is_cut_and_names_the_whole():
    shown = Shown(regdiag.influence(random_frame(1, n=300)))
    assert "Some lines are left out; result.observations has them all." in shown.texts


def test_a_figure_is_the_graph_that_plot_writes_whatever_the_callers_style(tmp_path):
    result = regdiag.groups(random_frame(1).rename(columns={"y": HOSTILE}))
    paths = result.plot(tmp_path)
    assert result.figures == tuple(path.stem for path in paths)
    with matplotlib.style.context("ggplot"):
        figure = result.figure()
        content, _ = figure._repr_png_()
    assert isinstance(figure, Figure)
    assert figure is not result.figure(result.figures[0])
    np.testing.assert_array_equal(pixels(io.BytesIO(content)), pixels(paths[0]))


def test_cropping_as_a_notebook_does_keeps_the_axes_names():
    figure = regdiag.groups(random_frame(1)).figure()
    figure.savefig(cropped := io.BytesIO(), format="png", bbox_inches="tight", pad_inches=0)
    assert pixels(cropped).shape == pixels(io.BytesIO(figure._repr_png_()[0])).shape


def test_the_figures_of_groups_are_named_as_their_files():
    result = regdiag.groups(random_frame(1).assign(lot=["A", "B"] * 15), by="lot")
    assert {name.partition("/")[0] for name in result.figures} == {"A", "B"}
    assert result.figure(result.figures[-1]).axes
    assert "lot" in Shown(result).texts


def test_a_figure_that_there_is_not_is_refused():
    result = regdiag.groups(sample("stackloss"))
    with pytest.raises(regdiag.RegdiagError, match=f"no figure 'qq'.*{result.figures[0]}"):
        result.figure("qq")
    columns = regdiag.columns(sample("stackloss"))
    assert columns.figures == ()
    with pytest.raises(regdiag.RegdiagError, match="columns has no figures"):
        columns.figure()


def test_a_pickled_result_shows_and_draws_alike():
    result = regdiag.groups(random_frame(2))
    again = pickle.loads(pickle.dumps(result))
    assert again._repr_html_() == result._repr_html_()
    assert again.figure()._repr_png_() == result.figure()._repr_png_()
