from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from support import figures, random_frame, record, sample

import regdiag
from regdiag.presentation.html.pictures import pictures
from regdiag.presentation.plots.canvas import Canvas
from regdiag.presentation.plots.subject import Marks, Subject

GRAPHS = {
    *("predicted_residual_graph", "williams_graph", "pregibon_graph", "mcculloch_meeter_graph"),
    *("gray_lr_graph", "potential_residual", "qq_graphs", "scatter_matrix"),
    *("index_residuals", "index_leverage", "index_measures"),
    *("residuals_vs_fitted", "residuals_vs_predictors", "added_variable", "component_residual"),
}
# Row 4 has leverage 1, and without row 6 the fit is exact.
ODD = pd.DataFrame(
    {"[/b]": range(7), "$x_{$": [0, 0, 0, 1, 0, 0, 0], "=A1": [3, 5, 7, 30, 11, 20, 15]},
    index=[r"$\bad$", *"bcdefg"],
)
DATA = {
    "cadmium": sample("cadmium"),
    "line": sample("bad_leverage"),
    "odd": ODD,
    "large": random_frame(1, n=5000, predictors=1),
}


@cache
def drawn(name):
    result = regdiag.fit(DATA[name])
    return result, dict(figures(result))


def marked(axes):
    """The points of each marker shape."""
    shapes = {}
    for line in axes.lines:
        if line.get_linestyle() == "None":
            shapes.setdefault(line.get_marker(), []).extend(line.get_xydata())
    return {shape: np.array(points) for shape, points in shapes.items()}


def curves(axes):
    return [line.get_xydata() for line in axes.lines if line.get_linestyle() != "None"]


def test_the_command_draws_every_graph(cli, tmp_path):
    result = cli("influence", sample("bad_leverage"), "--plots")
    files = list((tmp_path / "regdiag-plots").iterdir())
    assert {path.stem for path in files} == GRAPHS | {"fitted_curve"}
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in files)
    assert "Drew 16 plots" in result.stderr


@pytest.mark.parametrize(("format", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_other_formats_and_an_exact_fit(cli, write, tmp_path, format, start):
    path = write("$x_{$,<y>\n1,2\n2,4\n3,6\n5,10\n")
    result = cli("fit", path, "--plot-dir", "a/b", "--plot-format", format)
    assert (tmp_path / "a" / "b" / f"fitted_curve.{format}").read_bytes().startswith(start)
    assert "graphs of residuals are not drawn" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", DATA)
def test_points_and_labels_are_inside_and_labels_are_apart(name):
    for figure in drawn(name)[1].values():
        for axes in figure.axes:
            frame = axes.get_window_extent()
            for points in marked(axes).values():
                assert frame.count_contains(axes.transData.transform(points)) == len(points)
            boxes = []
            for label in axes.texts:
                label.update_positions(figure.canvas.get_renderer())
                boxes.append(Text.get_window_extent(label))
            assert all(frame.count_contains(box.get_points()) == 2 for box in boxes)
            assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_flagged_rows_are_labelled_in_every_panel():
    for name in GRAPHS:
        for axes in drawn("cadmium")[1][name].axes:
            assert {"5", "8", "11", "12"} <= {label.get_text() for label in axes.texts}


def test_williams_graph_shows_the_papers_points_and_limits():
    axes = drawn("cadmium")[1]["williams_graph"].axes[0]
    shapes = marked(axes)
    for shape, point in {"s": (0.52, -0.17), "^": (0.41, 3.19), "D": (0.62, -4.06)}.items():
        np.testing.assert_allclose(shapes[shape], [point], atol=0.005)
    levels = {round(float(v), 3) for line in curves(axes) for v in line[0]}
    assert {1.796, -1.796, 0.5} <= levels


@pytest.mark.parametrize(
    ("graph", "curve", "rows"),
    [
        ("gray_lr_graph", 2, {8, 11, 12}),
        ("pregibon_graph", 0, {11, 12}),
        ("mcculloch_meeter_graph", 2, {8, 11, 12}),
    ],
)
def test_a_limits_curve_separates_the_rows_that_its_rule_flags(graph, curve, rows):
    axes = drawn("cadmium")[1][graph].axes[0]
    line = curves(axes)[curve]
    line = line[np.isfinite(line[:, 1])]
    points = np.vstack(list(marked(axes).values()))
    above = points[points[:, 1] > np.interp(points[:, 0], *line.T)]
    labelled = [label.xy for label in axes.texts if int(label.get_text()) in rows]
    assert sorted(map(tuple, above)) == sorted(labelled)


def test_added_variable_and_component_plots_have_the_coefficient_as_slope():
    result, graphs = drawn("cadmium")
    for name in ("added_variable", "component_residual"):
        for axes, estimate in zip(graphs[name].axes, [-0.6851, 0.8962, 0.8377], strict=True):
            x, y = np.vstack(list(marked(axes).values())).T
            (slope, _), (rss,), *_ = np.polyfit(x, y, 1, full=True)
            assert slope == pytest.approx(estimate, abs=5e-5)
            assert rss == pytest.approx(result.anova.sum_sq[1])


def test_one_predictor_gets_both_fitted_curves():
    original, refit = curves(drawn("line")[1]["fitted_curve"].axes[0])
    np.testing.assert_allclose(np.polyfit(*original.T, 1), [-0.1055, 14.521], atol=5e-4)
    np.testing.assert_allclose(np.polyfit(*refit.T, 1), [4.5133, 1.627], atol=5e-4)


def test_infinite_and_undefined_rows_are_accounted_for():
    graphs = drawn("odd")[1]
    labels = {label.get_text() for label in graphs["williams_graph"].axes[0].texts}
    assert {"6: f (infinite)", "4: d"} <= labels
    assert "row 4" in graphs["mcculloch_meeter_graph"].legends[0].get_title().get_text()


def test_large_data_keeps_every_outlier():
    result, graphs = drawn("large")
    shapes = marked(graphs["williams_graph"].axes[0])
    assert len(shapes["^"]) + len(shapes.get("D", ())) == record(result.verdict)["outliers_count"]


def test_dates_and_long_names_stay_readable():
    catalysts = [
        f"Palladium on {support} (from stock)" for support in ("carbon", "alumina", "silica")
    ]
    frame = random_frame(1, predictors=1).assign(
        day=pd.date_range("2024-03-01", periods=30, freq="5D")
    )
    frame["Catalyst used in the hydrogenation step"] = catalysts * 10
    result = regdiag.fit(frame, predictors=list(frame.columns[2:]))
    graphs = dict(figures(result))
    days, levels = (
        [label.get_text() for label in axes.get_xticklabels()]
        for axes in graphs["residuals_vs_predictors"].axes
    )
    assert "May" in days
    assert days == [t.get_text() for t in graphs["component_residual"].axes[0].get_xticklabels()]
    assert [text.split()[-1] for text in levels] == ["alumina", "carbon", "silica"]
    assert len({axes.get_xlabel() for axes in graphs["added_variable"].axes}) == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        ("collinearity --degree 2", "collinearity_influence scatter_matrix"),
        ("gpcr --degree 8 --optimize-P", "gpcr_criteria gpcr_coefficients fitted_curve"),
        ("gpcr --P 0", "gpcr_criteria gpcr_coefficients fitted_curve"),
        (
            "ridge --degree 3 --power 0",
            "ridge_criteria ridge_trace fitted_curve fitted_curve_original_units",
        ),
        (
            "transform",
            "transform_profile transform_residuals fitted_curve fitted_curve_original_units",
        ),
        ("select --method degree", "degree_criteria fitted_curve"),
    ],
)
def test_the_graphs_of_the_remedies(cli, tmp_path, arguments, names):
    assert cli(*arguments.split(), sample("hydroxypregnenolone"), "--plots").exit_code == 0
    assert {path.stem for path in (tmp_path / "regdiag-plots").iterdir()} == set(names.split())


@pytest.mark.parametrize(
    ("options", "back"),
    [
        ({"power": 0}, np.exp),
        ({"power": -1}, np.reciprocal),
        ({"power": 0, "family": "yeo-johnson"}, np.expm1),
        ({"formula": "sqrt(concentration) ~ age"}, np.square),
    ],
)
def test_a_gpcr_curve_is_its_equation_also_in_the_original_units(options, back):
    options = options if "formula" in options else {"degree": 4, **options}
    result = regdiag.gpcr(sample("hydroxypregnenolone"), P=1e-3, **options)
    x, y = curves(dict(figures(result))["fitted_curve_original_units"].axes[0])[0].T
    expected = back(np.polynomial.polynomial.polyval(x, result.coefficients.estimate))
    np.testing.assert_allclose(y, expected, rtol=1e-5)


def test_a_graph_may_bring_its_own_labels_and_caption():
    output = drawn("cadmium")[0]._output
    outliers = output.diagnosis.verdict.outliers
    subject = Subject(output.model, output.diagnosis, Marks(outliers, outliers, labels={3: "star"}))
    canvas = Canvas(subject, "Stars")
    canvas.add_panel().points(subject.measures["hat"], subject.measures["residual"])
    canvas.caption = "Each row is a star."
    (picture,) = pictures(iter([("stars", canvas)]), np.arange(3))
    assert picture.caption == canvas.caption
    assert [text.get_text() for text in canvas.figure.legends[0].texts] == ["star", "other rows"]


def test_the_legend_leaves_out_an_undefined_limit_but_not_a_name_that_says_so():
    def legend(result, name):
        return [text.get_text() for text in dict(figures(result))[name].legends[0].texts]

    three = regdiag.influence(pd.DataFrame({"x": [1, 2, 9], "y": [1, 3, 4]}))
    assert not any("undefined" in label for label in legend(three, "mcculloch_meeter_graph"))
    x = np.arange(1.0, 21)
    growing = pd.DataFrame({"x": x, "undefined": np.exp(x / 4 + np.sin(7 * x) / 20)})
    assert legend(regdiag.transform(growing), "fitted_curve")[-1].startswith("fit of undefined")


def test_binned_residuals_that_the_fit_makes_zero_are_not_magnified():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"g": np.resize(list("abc"), 60), "x": random.random(60), "y": random.poisson(5, 60)}
    )
    result = regdiag.influence(frame, formula="y ~ g + x", family="poisson")
    of_factor, of_number = dict(figures(result))["binned_by_predictor"].axes
    assert of_factor.get_ylim()[1] > 2
    assert of_factor.get_title("right") == "the fit makes these 0"
    assert not of_number.get_title("right")
