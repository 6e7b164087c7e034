import itertools
import shlex

import numpy as np
import pandas as pd
import pytest
from support import MIXED, R_BUILDING, assert_as_printed, codes, random_frame, record, sample

import regdiag

STEAM = {"formula": "steam ~ heat + production + heat:policy"}
R = R_BUILDING["selection"]
WIDE = pd.DataFrame(R["wide"], columns=[*(f"x{j}" for j in range(1, 17)), "y"])
STATISTICS = ["r_squared", "adj_r_squared", "r_squared_pred", "mep", "aic", "bic"]


def test_parvez_and_fusaro_table_13():
    models = regdiag.select(sample("steam"), criterion="adj-r2", **STEAM).models
    initials = ["".join(t[-1] for t in terms) for terms in models.terms]
    assert initials == ["tny", "tn", "ty", "t", "ny", "y", "n", ""]
    assert_as_printed(
        models.mse, "0.254064 0.288141 0.38922 0.398461 3.48454 3.67671 3.9345 4.34462"
    )
    assert_as_printed(
        100 * models.r_squared, "95.0756 94.066 91.9843 91.3113 28.2389 19.8271 14.206 0.0000"
    )
    assert_as_printed(
        100 * models.adj_r_squared,
        "94.1522 93.3679 91.0413 90.8286 19.7964 15.3731 9.43971 0.00000",
    )
    assert_as_printed(models.cp, "4.00000 5.28021 12.0436 12.2303 219.159 244.489 262.753 306.909")


def test_parvez_and_fusaro_table_14():
    result = regdiag.select(sample("steam"), method="forward", **STEAM)
    assert list(result.steps.term) == record(result.selected)["terms"] == ["heat", "production"]
    assert_as_printed(result.steps.f, "189.166 7.89159")
    assert_as_printed(result.models.mse, "4.34462 0.398461 0.288141")
    assert_as_printed(100 * result.steps.adj_r_squared, "90.83 93.37")
    chosen = regdiag.fit(sample("steam"), predictors=record(result.selected)["terms"])
    assert_as_printed(chosen.coefficients.estimate, "4.11739 4.03422 0.00624244")
    assert_as_printed(chosen.coefficients.std_error, "0.81425 0.266713 0.00222214")


@pytest.mark.parametrize(("data", "key"), [(WIDE, "subsets"), (sample("biomass"), "biomass")])
def test_the_best_three_of_each_size_are_those_of_leaps(data, key):
    models = regdiag.select(data, criterion="cp").models
    found = {tuple(model.terms): model for model in models.itertuples()}
    for terms, cp, adjusted in zip(*R[key].values(), strict=True):
        model = found[tuple(terms)]
        assert (model.cp, model.adj_r_squared) == pytest.approx((cp, adjusted), rel=1e-9)
    assert models.cp[0] == pytest.approx(min(R[key]["cp"]))


@pytest.mark.parametrize(
    ("method", "criterion"), [("forward", "aic"), ("backward", "bic"), ("stepwise", "aic")]
)
def test_steps_by_a_criterion_are_those_of_r(method, criterion):
    result = regdiag.select(WIDE, method=method, criterion=criterion)
    signs = result.steps.action.map({"enter": "+ ", "remove": "- "})
    assert list(signs + result.steps.term) == R[method]["steps"]
    np.testing.assert_allclose(result.models[criterion], R[method]["value"])


MODELS = [
    {"formula": "y ~ a * g + b + I(b**2) + C(k)", "weights": "w"},
    {"formula": "y ~ a + a:b + log(c) + a:g"},
    {"formula": "y ~ 0 + a + g + C(k) + b"},
    {"formula": "y ~ a + b + a_plus_b + c + g"},
    {"response": "y", "predictors": "a_gaps,b,g_gaps", "degree": 2, "power": 0.5},
]


@pytest.mark.parametrize("options", MODELS)
def test_each_model_scores_as_its_own_fit(options):
    result = regdiag.select(MIXED, **options)
    shared = {key: options[key] for key in options.keys() & {"weights", "power"}}
    shared["exclude"] = record(result.input)["rows_missing"]
    start = "y ~ 0" if "0 +" in options.get("formula", "") else "y ~ 1"
    for model in result.models.head(40).itertuples():
        terms = [f"I({t})" if "^" in t else "C(k)" if t == "k" else t for t in model.terms]
        own = regdiag.fit(MIXED, formula=" + ".join([start, *terms]), refit_without=None, **shared)
        expected = record(own.summary)
        for key in [*STATISTICS, "m"]:
            assert getattr(model, key) == pytest.approx(expected[key], abs=1e-9), (terms, key)


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["aic", "bic", "cp", "adj-r2"])
@pytest.mark.parametrize("options", MODELS)
@pytest.mark.parametrize("work", [0, 1e9])
def test_branch_and_bound_finds_what_enumeration_finds(options, criterion, work, monkeypatch):
    key = criterion.replace("-r2", "_r_squared")
    expected = regdiag.select(MIXED, criterion=criterion, **options).models[key]
    monkeypatch.setattr("regdiag.methods.selection.subsets._MOST_LISTED", 1)
    monkeypatch.setattr("regdiag.methods.selection.leaps._WORK_FOR_EVERY_SIZE", work)
    monkeypatch.setattr("regdiag.methods.selection.leaps._BATCH_NUMBERS", 50)
    result = regdiag.select(MIXED, criterion=criterion, **options)
    assert "shortlist" in codes(result)
    assert result.models[key][0] == pytest.approx(expected[0])


@pytest.mark.slow
@pytest.mark.parametrize("options", [*MODELS, {"response": "y", "predictors": "a,b,a_gaps,k"}])
@pytest.mark.parametrize("method", ["subsets", "backward"])
def test_the_printed_command_fits_the_chosen_model(options, method, as_json):
    result = regdiag.select(MIXED, method=method, **options)
    command = result.notes.set_index("code").message["fit_command"]
    summary = as_json(*shlex.split(command)[1:])["summary"]
    chosen = record(result.selected)
    assert [summary[key] for key in STATISTICS] == pytest.approx([chosen[k] for k in STATISTICS])


def test_the_command_survives_odd_names_and_a_narrow_terminal(cli, as_json, write):
    frame = random_frame(2, predictors=4).set_axis(["a b", "it's", "x,y", "-z", "y (mg)"], axis=1)
    path = write(frame.to_csv(index=False, sep=";", decimal=","), "my data.csv")
    options = ["--degree", 2, "--keep", "a b^2", "--keep", "x,y", "--decimal", ","]
    for more in (options, options[4:]):
        shown = cli("select", path.name, *more).stdout
        command = shown[shown.rindex("regdiag fit") :].replace("\\\n", "")
        expected = as_json("select", path.name, *more)["selected"]["aic"]
        assert as_json(*shlex.split(command)[1:])["summary"]["aic"] == pytest.approx(expected)


def test_a_higher_term_needs_its_parts_and_keep_holds():
    models = regdiag.select(MIXED, formula="y ~ a * g + b", keep="b").models
    assert {" ".join(terms) for terms in models.terms} == {"b", "a b", "g b", "a g b", "a g b a:g"}


def test_stepwise_removes_a_proxy_that_later_terms_replace():
    rng = np.random.default_rng(1)
    a, b, blur, e = rng.normal(size=(4, 60))
    frame = pd.DataFrame({"a": a, "b": b, "proxy": a + b + 0.4 * blur, "y": a + b + 0.1 * e})
    steps = regdiag.select(frame, method="stepwise").steps
    assert list(steps.term.iloc[[0, -1]]) == ["proxy", "proxy"]
    partial = regdiag.fit(frame).anova.set_index("source").partial_f["proxy"]
    assert (steps.action.iloc[-1], steps.f.iloc[-1]) == ("remove", pytest.approx(partial))


@pytest.mark.parametrize("method", ["subsets", "forward", "backward", "stepwise"])
def test_an_exact_fit_is_reached_and_the_steps_are_kept(method):
    frame = random_frame(3, predictors=5).assign(y=lambda f: 2 * f.x2 - 3 * f.x4)
    result = regdiag.select(frame, method=method)
    assert record(result.selected)["terms"] == ["x2", "x4"]
    assert len(result.steps) >= 2 or method == "subsets"
    assert "exact_fit" in codes(result)


def test_more_candidates_than_rows():
    frame = random_frame(4, n=20, predictors=30)
    frame["y"] = 9 * frame.x7 - 2 * frame.x21 + 0.1 * np.sin(np.arange(20))
    chosen = record(regdiag.select(frame, method="stepwise", f_in=15).selected)
    assert chosen["terms"] == ["x7", "x21"]
    assert chosen["mep"] == pytest.approx(regdiag.fit(frame, predictors="x7,x21").summary.mep[0])
    with pytest.raises(regdiag.RegdiagError, match="stepwise"):
        regdiag.select(frame, method="backward")


def test_mep_says_when_it_ranks_only_a_shortlist():
    assert "MEP only ranks" in regdiag.select(WIDE).notes.set_index("code").message["shortlist"]
    assert "shortlist" not in codes(regdiag.select(sample("biomass")))


def test_mep_finds_the_best_of_all_subsets():
    frame = random_frame(9, n=25, predictors=7)
    x, y = np.c_[np.ones(25), frame.iloc[:, :-1]], frame.y.to_numpy()
    bases = [np.linalg.qr(x[:, [True, *on]]).Q for on in itertools.product([False, True], repeat=7)]
    meps = [np.mean(((y - q @ (y @ q)) / (1 - np.sum(q**2, axis=1))) ** 2) for q in bases]
    np.testing.assert_allclose(regdiag.select(frame).models.mep, sorted(meps))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("--f-in 3", "--f-in"),
        ("--method forward --f-out 3", "--f-out"),
        ("--method stepwise --f-in 2 --f-out 3", "--f-out"),
        ("--method forward --f-in 3 --criterion aic", "--criterion"),
        ("--max-degree 3", "--max-degree"),
        ("--method degree --keep ear", "--keep"),
    ],
)
def test_an_option_of_another_method_is_refused(cli, arguments, named):
    result = cli("select", sample("cadmium"), *arguments.split())
    assert (result.exit_code, named in result.stderr) == (2, True)


def test_too_many_terms_point_to_stepwise():
    with pytest.raises(regdiag.RegdiagError, match=r"the limit is 30.*stepwise"):
        regdiag.select(random_frame(1, n=80, predictors=31))
