"""Each shared option with each command: it does as its equivalent does, or is refused by name."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import regdiag
from regdiag.cli import main

RANDOM = np.random.default_rng(11)
F = pd.DataFrame(
    {
        "site": np.repeat(["north", "south"], 24),
        "g": RANDOM.permutation(np.resize(["p", "q"], 48)),
        "day": np.resize(np.arange(8), 48),
        "a": RANDOM.uniform(1, 9, 48).round(2),
    }
)
F["w"] = 1 / F.a**2
F["y"] = (5 + 2 * F.a + (F.g == "q") + RANDOM.normal(size=48)).round(2)
F["k"] = RANDOM.poisson(F.y)
AS_PAIR = ("calibrate", "compare")
OWN = {
    "predict": {"new": F[:3].drop(columns="site")},
    "fragility": {"max_rows": 2},
    "calibrate": {"signal": 12},
}
TAKEN_BY = {
    "family": {
        "fit",
        "advise",
        "influence",
        "validate",
        "predict",
        "collinearity",
        "report",
        "columns",
    },
    "cluster": {"fit", "advise", "predict", "report"},
    "reference": set(main.commands) - {*AS_PAIR},
    "weights": set(main.commands) - {*AS_PAIR},
    "by": set(main.commands) - {"columns"},
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr("regdiag.commands.report.output.PageOutput.page", lambda *_: "")

    def call(command, data=F, **options):
        model = {"response": "y", "predictors": "a" if command in AS_PAIR else "a,g"}
        page = {"output": tmp_path / "page.html"} if command == "report" else {}
        return getattr(regdiag, command)(data, **model | OWN.get(command, {}) | page | options)

    return call


def figures_of(result):
    """The numbers of the main table; for `advise`, of its model."""
    table = result.coefficients if "steps" in result.tables[1:2] else result[result.tables[1]]
    numbers = table.drop(columns=["w", "label", "rows", "minimal"], errors="ignore")
    empty = dict.fromkeys(numbers.columns[numbers.isna().all()], float)
    return numbers.astype(empty).infer_objects().select_dtypes("number").to_numpy(float)


def same(first, second):
    np.testing.assert_allclose(first, second, rtol=1e-6, atol=1e-9)


def check_where(run, command, _):
    same(
        figures_of(run(command, where='site == "south"')), figures_of(run(command, exclude="1-24"))
    )


def check_by(run, command, _):
    apart = [figures_of(run(command, exclude=rows)) for rows in ("25-48", "1-24")]
    same(figures_of(run(command, by="site")), np.vstack(apart))


def check_weights(run, command, _):
    same(figures_of(run(command, weights="1/a^2")), figures_of(run(command, weights="w")))


def check_reference(run, command, _):
    renamed = F.assign(g=F.g.replace({"p": "z"}))
    options = {"new": renamed[:3]} if command == "predict" else {}
    same(figures_of(run(command, reference="g=q")), figures_of(run(command, renamed, **options)))


def check_range(run, command, folder):
    lines = F.to_csv(index=False).splitlines()
    (folder / "sheet.csv").write_text("\n".join(["9,9,9,9,9,9,9,9", *(f"9,{x}" for x in lines)]))
    same(figures_of(run(command, folder / "sheet.csv", range="B2:H50")), figures_of(run(command)))


X = np.column_stack([np.ones(48), F.a, F.g == "q"])
AS_GIVEN = {"advise": {"max_steps": 0}, "validate": {"holdout": "41-48"}}


def poisson_means(rows=slice(None)):
    """For all rows, by Newton's method on some."""
    x, y, b = X[rows], F.k.to_numpy()[rows], np.array([2.5, 0, 0])
    for _ in range(20):
        means = np.exp(x @ b)
        b += np.linalg.solve(x.T * means @ x, x.T @ (y - means))
    return np.exp(X @ b)


def check_family(run, command, _):
    result = run(command, response="k", family="poisson", **AS_GIVEN.get(command, {}))
    means = poisson_means()
    covariance = np.linalg.inv(X.T * means @ X)
    assert result.input.link[0] == "log"
    if command == "influence":
        same(result.observations.hat, means * np.sum(X @ covariance * X, axis=1))
    elif command == "validate":
        same(result.observations.predicted, poisson_means(slice(40))[40:])
    elif command == "predict":
        same(result.predictions.fitted, means[:3])
    elif command == "collinearity":
        r = covariance[1, 2] / np.sqrt(covariance[1, 1] * covariance[2, 2])
        same(result.vif.vif, [1 / (1 - r**2)] * 2)
    elif command != "columns":
        same(np.exp(X @ result.coefficients.estimate), means)
        same(result.coefficients.std_error, np.sqrt(np.diag(covariance)))


def check_cluster(run, command, _):
    result, inverse = run(command, cluster="day", **AS_GIVEN.get(command, {})), np.linalg.pinv(X)
    pulls = pd.DataFrame((inverse * (F.y - X @ inverse @ F.y).to_numpy()).T).groupby(F.day).sum()
    covariance = 8 / 7 * 47 / 45 * (pulls.T @ pulls).to_numpy()
    assert result.input.se[0] == "cr1"
    if command == "predict":
        same(result.predictions.se_fitted, np.sqrt(np.diag(X[:3] @ covariance @ X[:3].T)))
    else:
        same(result.coefficients.std_error, np.sqrt(np.diag(covariance)))


VALUES = {
    "family": "poisson",
    "cluster": "day",
    "reference": "g=q",
    "weights": "1/a^2",
    "by": "site",
}


@pytest.mark.slow
@pytest.mark.parametrize("option", [*VALUES, "where", "range"])
@pytest.mark.parametrize("command", main.commands)
def test_an_option_works_or_is_refused_by_name(command, option, run, cli, tmp_path):
    if command in TAKEN_BY.get(option, main.commands):
        globals()[f"check_{option}"](run, command, tmp_path)
        return
    F.to_csv(tmp_path / "d.csv", index=False)
    needed = ["--at", "a=1"] if command == "predict" else []
    result = cli(command, "d.csv", "-y", "k", "-x", "a", *needed, f"--{option}", VALUES[option])
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"--{option}" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("command", main.commands)
def test_a_turned_or_stacked_table_equals_the_plain_one(command, run, tmp_path):
    F.T.to_csv(tmp_path / "turned.csv", header=False)
    same(
        figures_of(run(command, tmp_path / "turned.csv", transpose=True)), figures_of(run(command))
    )
    wide, long = F[["a", "g", "y", "k"]], F.loc[F.index.repeat(2), ["a", "g"]]
    long = long.assign(column=["y", "k"] * 48, value=F[["y", "k"]].to_numpy().ravel())
    stacked = run(command, wide, stack="y,k", response="value")
    assert stacked.input.rows_used[0] == 96
    if command != "columns":
        same(figures_of(stacked), figures_of(run(command, long, response="value")))


def natural_spline(x):
    """With knots at the ends and the median, from truncated powers (Hastie et al., eq. 5.4)."""
    low, middle, high = np.quantile(x, [0, 0.5, 1])
    first, second = ((x - knot).clip(0) ** 3 / (high - knot) for knot in (low, middle))
    return [ONE, x, first - second]


ONE, LOG_A, IS_Q = X[:, 0], np.log10(F.a), X[:, 2]
LAW = {"response": "y", "predictors": "a", "curve": "logarithmic"}
OF_CURVES = {"fit", "influence", "validate", "predict", "report", "columns"}
OF_FORMULAS = set(main.commands) - {*AS_PAIR}
# The options, the columns of the same model in linear form, and the commands that take it.
FORMS = {
    "--curve": (LAW, [ONE, LOG_A], {*OF_CURVES, "calibrate"}),
    "--start": (LAW | {"start": "slope=1"}, [ONE, LOG_A], {*OF_CURVES, "calibrate"}),
    "--fix": (LAW | {"fix": "intercept=0"}, [LOG_A], {*OF_CURVES, "calibrate"}),
    "--compare": (LAW | {"compare": "g"}, [ONE, LOG_A, IS_Q, IS_Q * LOG_A], OF_CURVES),
    "--equation": ({"equation": "y ~ b + c/a"}, [ONE, 1 / F.a], OF_CURVES),
    "ns": ({"formula": "y ~ ns(a,2)"}, natural_spline(F.a), OF_FORMULAS - {"fragility"}),
    "poly": ({"formula": "y ~ poly(a,2) + g"}, [ONE, F.a, F.a**2, IS_Q], OF_FORMULAS),
    "scale": ({"formula": "y ~ scale(a)"}, [ONE, F.a], OF_FORMULAS),
}
IN_FULL = AS_GIVEN | {
    "calibrate": {"weights": "none"},
    "select": {"method": "backward", "f_out": 0},
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("command", main.commands)
def test_a_curve_or_smooth_term_is_fitted_or_refused_by_name(command, form, run):
    options, columns, takers = FORMS[form]
    options = {"response": None, "predictors": None} | options | IN_FULL.get(command, {})
    if command not in takers:
        with pytest.raises(regdiag.RegdiagError, match=rf"{form}|take --(curve|formula)"):
            run(command, **options)
        return
    [rss] = np.linalg.lstsq(np.column_stack(columns), F.y, rcond=None)[1]
    same(run(command, **options)._output.diagnosis.fit.rss, rss)


@pytest.mark.parametrize("option", ["--start", "--fix", "--compare", "--type"])
def test_an_option_that_cannot_apply_is_refused_by_name(option, cli, tmp_path):
    F.to_csv(tmp_path / "d.csv", index=False)
    for command in main.commands.keys() - ({"calibrate"} if option == "--type" else set()):
        result = cli(command, "d.csv", option, "g=1")
        assert (result.exit_code, result.stdout) == (2, ""), command
        assert option in result.stderr, command


@pytest.mark.parametrize(
    "given", [("--curve", "power"), ("--equation", "y~b*a"), ("--family", "poisson")]
)
def test_a_refusal_names_the_commands_that_take_the_option(given, cli):
    refusals = {command: cli(command, "d.csv", *given).stderr for command in main.commands}
    takers = {command for command, said in refusals.items() if "does not take" not in said}
    named = set(re.findall(r"\w+", refusals["check"].partition("Use")[2])) & set(main.commands)
    assert named == takers - {"columns"}


@pytest.mark.slow
@pytest.mark.parametrize("command", sorted(set(main.commands) - {"columns", "report"}))
def test_the_options_together_reach_every_format_and_graph(command, run, tmp_path):
    given = {name: VALUES[name] for name in ("weights", "reference", "cluster")}
    options = {name: value for name, value in given.items() if command in TAKEN_BY[name]}
    result = run(command, **options, by="site", where="a > 1.3")
    for suffix in ("txt", "md", "csv", "json", "xlsx"):
        result.save(tmp_path / f"out.{suffix}")
    groups = json.loads((tmp_path / "out.json").read_text())["by"]
    assert [g["input"]["rows_used"] for g in groups] == F[F.a > 1.3].groupby("site").size().tolist()
    assert (tmp_path / "out.csv").read_text("utf-8").startswith("group,")
    text = (tmp_path / "out.txt").read_text("utf-8")
    assert text.startswith("- north: ")
    assert not re.search(r"\b(nan|None)\b|np\.", text)
    for _, group in result._output.galleries():
        assert all(canvas.figure.axes for _, canvas in group.graphs())
