"""Every command with every kind of model and every format, against plain numpy."""

import csv
import json
import re
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import record

import regdiag
from regdiag.cli import main


def make_table():
    rng = np.random.default_rng(7)
    frame = pd.DataFrame(rng.uniform(1, 5, size=(36, 3)), columns=["a", "b", "w"])
    frame["g"] = rng.permutation(np.resize(["p", "q", "r"], 36))
    frame["y"] = 4 + 2 * frame.a + 0.3 * frame.b + (frame.g == "q") + rng.normal(size=36) / 2
    frame.loc[29, "y"] += 5
    frame.loc[[1, 20], "w"] = 0
    return frame.assign(sum=frame.a + frame.b, gaps=frame.b.mask(frame.index % 9 == 2))


F = make_table()
ONE, Q, R = np.ones(36), F.g == "q", F.g == "r"
AB = {"response": "y", "predictors": "a,b"}
# The options, the independent columns that they mean, and the rows that they leave out.
MODELS = {
    "factor": ({"response": "y", "predictors": "a,g"}, [ONE, F.a, Q, R], []),
    "formula": (
        {"formula": "y ~ log(a) * g"},
        [ONE, np.log(F.a), Q, R, Q * np.log(F.a), R * np.log(F.a)],
        [],
    ),
    "weights": (AB | {"weights": "w"}, [ONE, F.a, F.b], [2, 21]),
    "degree": (AB | {"degree": 2}, [ONE, F.a, F.a**2, F.b, F.b**2], []),
    "power": (AB | {"power": 0.5}, [ONE, F.a, F.b], []),
    "no_intercept": (AB | {"no_intercept": True}, [F.a, F.b], []),
    "exclude": (AB | {"exclude": "1-4,17"}, [ONE, F.a, F.b], [1, 2, 3, 4, 17]),
    "where": (AB | {"where": 'w > 0 and g != "r"'}, [ONE, F.a, F.b], {2, 21, *F.index[R] + 1}),
    "missing": ({"response": "y", "predictors": "a,gaps"}, [ONE, F.a, F.b], [3, 12, 21, 30]),
    "dependent": ({"response": "y", "predictors": "a,b,sum"}, [ONE, F.a, F.b], []),
    "one_predictor": ({"response": "y", "predictors": "a"}, [ONE, F.a], []),
    "fewest_rows": (AB | {"exclude": "1-32"}, [ONE, F.a, F.b], range(1, 33)),
    "all_at_once": (
        {
            "response": "y",
            "predictors": "gaps,g",
            "degree": 2,
            "weights": "w",
            "power": 0.5,
            "exclude": 5,
        },
        [ONE, F.b, F.b**2, Q, R],
        [2, 3, 5, 12, 21, 30],
    ),
}
OWN = {
    "gpcr": {"P": 0},
    "ridge": {"k": 0},
    "select": {"method": "backward"},
    "predict": {"new": F.assign(w=1)},
    "fragility": {"max_rows": 3},
    "advise": {"max_steps": 0},
    "validate": {"holdout": 36},
    "calibrate": {"weights": "none", "signal": 9},
}
REFUSED = {
    ("gpcr", "no_intercept"): "--no-intercept",
    ("ridge", "no_intercept"): "--no-intercept",
    ("transform", "no_intercept"): "--no-intercept",
    ("transform", "power"): "--power",
    ("transform", "all_at_once"): "--power",
    ("transform", "fewest_rows"): "too few rows",
    ("robust", "fewest_rows"): "too few rows",
    ("groups", "fewest_rows"): "--size",
    ("validate", "fewest_rows"): "too few rows",
}
for command in ("calibrate", "compare"):
    REFUSED |= {(command, model): "one predictor" for model in MODELS if model != "one_predictor"}
    REFUSED |= {(command, m): f"--{m}" for m in ("formula", "power")}
    REFUSED[command, "all_at_once"] = "--(power|degree|weights)"
REFUSED |= {("compare", "degree"): "--degree", ("compare", "weights"): "--weights"}
REFUSED["compare", "no_intercept"] = "--no-intercept"


@dataclass
class Plain:
    """Weighted least squares, as the textbook has it."""

    x: np.ndarray
    y: np.ndarray
    root: np.ndarray
    rows: np.ndarray

    def __post_init__(self):
        self.wx = self.x * self.root[:, None]
        self.b = np.linalg.lstsq(self.wx, self.y * self.root)[0]
        self.e = (self.y - self.x @ self.b) * self.root
        self.variance = self.e @ self.e / max(len(self.y) - len(self.b), 1)
        self.hat = np.sum(np.linalg.qr(self.wx).Q ** 2, axis=1)

    def without(self, rows):
        kept = ~np.isin(self.rows, rows)
        return Plain(self.x[kept], self.y[kept], self.root[kept], self.rows[kept])


def close(found, expected):
    np.testing.assert_allclose(np.asarray(found, float), expected, rtol=1e-7, atol=1e-10)


def verify_fit(result, plain):
    close(result.coefficients.estimate.dropna(), plain.b)
    if removed := record(result.removed)["rows"]:
        close(result.refit_coefficients.estimate.dropna(), plain.without(removed).b)
    if 30 in plain.rows:
        assert 30 in removed


def verify_advise(result, plain):
    close(result.coefficients.estimate.dropna(), plain.b)


def verify_influence(result, plain):
    close(result.observations[["row", "hat"]].T, [plain.rows, plain.hat])
    close(result.observations.standardized, plain.e / np.sqrt(plain.variance * (1 - plain.hat)))
    close(result.dfbetas.row, plain.rows)


def verify_collinearity(result, plain):
    def condition(fit):
        slopes = fit.x[:, fit.x.std(axis=0) > 0].T
        covariance = np.atleast_2d(np.cov(slopes, aweights=fit.root**2))
        return np.linalg.cond(covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2)))

    close(result.collinearity.condition_number, [condition(plain)])
    last = result.collinearity_influence.iloc[-1]
    close(last.condition_number, condition(plain.without([last.row])))


def verify_shrinkage(result, plain):
    close(
        result.summary[["sigma", "press"]].iloc[0],
        [plain.variance**0.5, np.sum((plain.e / (1 - plain.hat)) ** 2)],
    )


def verify_transform(result, plain):
    def height(power):
        variance = Plain(plain.x, plain.y**power / power, plain.root, plain.rows).variance
        return (power - 1) * np.log(plain.y).sum() - len(plain.y) * np.log(variance) / 2

    power = result.transform.power[0]
    assert height(power) > max(height(power - 1e-3), height(power + 1e-3))


def verify_check(result, plain):
    line = result.tests.set_index("test").loc["durbin_watson"]
    if len(plain.y) - len(plain.b) < 2:
        assert line.status == "not_run"
    else:
        close(line.statistic, np.sum(np.diff(plain.e) ** 2) / np.sum(plain.e**2))


def verify_select(result, plain):
    close(
        result.models.loc[0, ["mse", "mep"]],
        [plain.variance, np.mean((plain.e / (1 - plain.hat)) ** 2)],
    )


def verify_predict(result, plain):
    found = result.predictions.set_index("row").loc[plain.rows]
    close(
        found[["fitted", "se_fitted"]].T,
        [plain.x @ plain.b, np.sqrt(plain.variance * plain.hat) / plain.root],
    )


def verify_robust(result, plain):
    residuals = (plain.y - plain.x @ result.coefficients.raw_estimate.dropna()) * plain.root
    close(result.summary.objective, [np.sort(residuals**2)[: result.summary.h[0]].sum()])
    close(result.observations.row, plain.rows)


def verify_groups(result, plain):
    moved = plain.wx @ (plain.b - plain.without(result.groups.rows[0]).b)
    close(result.groups.cook[0], moved @ moved / len(plain.b) / plain.variance)


def verify_fragility(result, plain):
    close(result.fragility.estimate[::2], plain.b)
    for j, line in result.fragility.dropna(subset="size").iterrows():
        close(line.estimate_after, plain.without(line.rows).b[j // 2])


def verify_validate(result, plain):
    close(result.observations.predicted, plain.x[-1:] @ plain.without([36]).b)


def verify_calibrate(result, plain):
    close(result.unknowns.estimate, (9 - plain.b[:1]) / plain.b[1])


def verify_compare(result, plain):
    close(result.lines.loc[0, ["intercept", "slope"]], plain.b)


def verify_columns(result, plain):
    assert "y" in set(result.columns.name[result.columns.role == "response"])


VERIFY = {name: globals().get(f"verify_{name}") for name in main.commands}
VERIFY |= {"gpcr": verify_shrinkage, "ridge": verify_shrinkage, "report": verify_fit}


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("command", main.commands)
def test_each_cell_is_right_or_refuses_by_name(command, model, tmp_path, monkeypatch):
    options, columns, left_out = MODELS[model]
    options = options | OWN.get(command, {})
    if command == "report":
        options["output"] = tmp_path / "page.html"
        monkeypatch.setattr("regdiag.presentation.html.render.pictures", lambda *_: ())
        monkeypatch.setattr("regdiag.methods.group_influence.fragility._WORK", 1e6)
    if (command, model) in REFUSED:
        with pytest.raises(regdiag.RegdiagError, match=REFUSED[command, model]):
            getattr(regdiag, command)(F, **options)
        return
    result = getattr(regdiag, command)(F, **options)
    root = np.sqrt(F.w.to_numpy()) if options.get("weights") == "w" else ONE
    whole = Plain(
        np.column_stack(columns), F.y.to_numpy() ** options.get("power", 1), root, np.arange(1, 37)
    )
    plain = whole.without(list(left_out))
    assert result.input.rows_used[0] == len(plain.rows)
    VERIFY[command](result, plain)
    if command == "report":
        named = re.findall(r'data-row="(\d+)"', options["output"].read_text("utf-8"))
        assert set(map(int, named)) == set(plain.rows)
    else:
        assert_the_formats_agree(result, tmp_path)


def assert_the_formats_agree(result, folder):
    for suffix in ("txt", "md", "json", "csv", "xlsx"):
        result.save(folder / f"out.{suffix}", top=0)
    main_table = result.tables[1]
    records = json.loads((folder / "out.json").read_text())[main_table]
    records = records if isinstance(records, list) else [records]
    with (folder / "out.csv").open(encoding="utf-8") as file:
        lines = list(csv.DictReader(file))
    sheet = list(openpyxl.load_workbook(folder / "out.xlsx")[main_table].values)
    for expected, line, cells in zip(records, lines, sheet[1:], strict=True):
        for (name, value), cell in zip(expected.items(), cells, strict=True):
            if isinstance(value, float):
                assert (float(line[name]), cell) == pytest.approx((value, value), rel=1e-15)
    for suffix in ("txt", "md"):
        text = (folder / f"out.{suffix}").read_text("utf-8")
        assert not re.search(r"\b(nan|None)\b|np\.", text)
        assert all(
            message.split()[0] in text.replace("\\", "") for message in result.findings.message
        )


def test_a_plot_labels_a_row_by_its_number_in_the_file():
    from support import figures

    result = regdiag.fit(F, **AB, exclude="1-4", weights="w")
    axes = next(figure for name, figure in figures(result) if name == "williams_graph").axes[0]
    line = result.observations.set_index("row").loc[30]
    assert next(t.xy for t in axes.texts if t.get_text() == "30") == pytest.approx(
        (line.hat, line.jackknife)
    )
