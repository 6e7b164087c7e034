"""`validate`, against refits in plain numpy and against `predict` on the other rows."""

import numpy as np
import pandas as pd
import pytest
from support import codes, figures, random_frame, record, sample

import regdiag

RANDOM = np.random.default_rng(4)
F = random_frame(4, 48).assign(
    g=RANDOM.permutation(np.resize(["p", "q", "r"], 48)),
    batch=np.r_[np.repeat([1, 2, 3], 12), np.repeat([4, 5, 6, 7], 3)],
    w=RANDOM.uniform(0.5, 3, 48),
)
F["y"] += 20
F["count"] = RANDOM.poisson(F.w * np.exp(1 + 0.3 * F.x1))
F["passed"] = np.where(F.x1 + RANDOM.logistic(size=48) * 2 > 0, "yes", "no")
MODEL = {"response": "y", "predictors": "x1,x2,g"}


def said(result):
    return " ".join(result.findings.message)


@pytest.mark.slow
@pytest.mark.parametrize("ways", [{}, {"folds": 48}, {"fold_by": "batch"}, {"holdout": "3,40-48"}])
@pytest.mark.parametrize(
    "model",
    [
        MODEL,
        MODEL | {"weights": "w"},
        MODEL | {"weights": "1/fitted^2"},
        MODEL | {"P": 0.3},
        {"formula": "count ~ x1", "family": "poisson", "offset": "log(w)"},
        {"formula": "passed ~ x1", "family": "binomial"},
    ],
)
def test_each_fold_is_what_predict_makes_of_it_from_the_others(model, ways):
    result = regdiag.validate(F, **model, **ways)
    rows = result.observations
    for _, fold in list(rows.groupby("fold"))[-5:]:
        alone = regdiag.predict(F, **model, exclude=fold.row, new=F.iloc[fold.row - 1]).predictions
        np.testing.assert_allclose(
            fold[["predicted", "pi_high"]], alone[["fitted", "pi_high"]], rtol=1e-7
        )
    errors, found = rows.observed - rows.predicted, record(result.validation)
    assert [found[key] for key in ("n", "rmsep", "bias", "mae", "r_squared_pred")] == pytest.approx(
        [
            *(len(rows), np.sqrt(np.mean(errors**2)), errors.mean(), errors.abs().mean()),
            1 - np.mean(errors**2) / rows.observed.var(ddof=0),
        ]
    )
    by_fold = errors.pow(2).groupby(rows.fold).mean() ** 0.5
    assert result.folds.rmsep.tolist() == pytest.approx(by_fold.tolist())


def test_leaving_out_each_row_gives_mep():
    found = record(regdiag.validate(sample("cadmium"), folds=16).validation)
    assert found["rmsep"] ** 2 == pytest.approx(regdiag.fit(sample("cadmium")).summary.mep[0])


def test_new_rows_are_a_holdout_in_a_file_of_their_own(tmp_path):
    F[36:].iloc[:, ::-1].to_csv(tmp_path / "new.csv", index=False)
    options = MODEL | {"power": 0, "weights": "w"}
    new = regdiag.validate(F[:36], **options, new=tmp_path / "new.csv")
    pd.testing.assert_frame_equal(
        new.validation, regdiag.validate(F, **options, holdout="37-48").validation
    )
    rows = new.observations
    assert rows.row.tolist() == list(range(1, 13))
    assert rows.original_error.tolist() == pytest.approx(
        (F.y[36:].to_numpy() - np.exp(rows.predicted)).tolist()
    )
    assert [name for name, _ in figures(new)] == ["observed_vs_predicted"]


def test_p_is_chosen_again_in_every_fold():
    data = sample("sulfonamides")
    result = regdiag.validate(data, folds=3, optimize_P=True)
    for fold, precision in result.folds[["fold", "P"]].to_numpy():
        left_out = result.observations.query(f"fold == {fold}").row
        assert precision == pytest.approx(
            regdiag.gpcr(data, optimize_P=True, exclude=left_out).summary.P[0]
        )
    assert result.folds.P.nunique() == 3


@pytest.mark.parametrize("level", ["a", "z"])
@pytest.mark.parametrize(
    "ways",
    [{"fold_by": "batch"}, {"holdout": "43-48"}, {"new": 42}, {"fold_by": "batch", "P": 0.1}],
)
def test_a_level_that_a_fold_never_saw_is_reported(level, ways):
    frame = F.assign(g=F.g.mask(F.batch == 7, level))
    if "new" in ways:
        frame, ways = frame[:42], {"new": frame[42:]}
    result = regdiag.validate(frame, **MODEL, **ways)
    assert f"never have g = {level}." in said(result)
    assert "unseen_level" in codes(result)
    assert result.observations.predicted.isna().tolist()[-4:] == [False, True, True, True]
    assert result.validation.n[0] == len(result.observations) - 3


def test_the_column_of_the_folds_is_no_default_predictor():
    assert regdiag.validate(F[["x1", "y", "batch"]], fold_by="batch").input.response[0] == "y"
    with pytest.raises(regdiag.RegdiagError, match="Leave 'g' out"):
        regdiag.validate(F, **MODEL, fold_by="g")


def test_a_batch_that_differs_is_named():
    result = regdiag.validate(F.assign(y=F.y + 9 * (F.batch == 5)), **MODEL, fold_by="batch")
    assert "The worst fold is batch = 5" in said(result)
    assert "stands out" in said(result)


def test_a_sound_model_gets_calm_words_and_its_coverage():
    rng = np.random.default_rng(0)
    results = [regdiag.validate(pd.DataFrame(rng.normal(size=(100, 3)))) for _ in range(40)]
    assert all("hardly flatters" in said(r) and "too narrow" not in said(r) for r in results)
    assert np.mean([r.validation.coverage[0] for r in results]) == pytest.approx(0.95, abs=0.01)


def test_many_folds_cost_no_refit_each(monkeypatch):
    frame = random_frame(1, 3000)
    with monkeypatch.context() as patch:
        patch.delattr("regdiag.methods.validation.cross_validation.Fit")
        errors = regdiag.validate(frame, folds=3000).observations.error
    assert errors.tolist() == pytest.approx(
        regdiag.influence(frame).observations.predicted.tolist()
    )
    merged = regdiag.validate(frame, folds=3000, P=0.1)
    assert "folds_merged" in codes(merged)
    assert len(merged.folds) == 20


def test_the_seed_decides_the_folds():
    first, again, other = (
        regdiag.validate(F, **MODEL, seed=s).observations.fold for s in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()
    assert set(first.value_counts()) == {4, 5}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"folds": 5, "holdout": 3}, "--folds and --holdout"),
        ({"folds": 49}, "--folds 48 at most"),
        ({"holdout": "1-46"}, "too few rows"),
        ({"new": F.drop(columns="y")}, "no column 'y'"),
        ({"new": F.assign(x1=["?!", *F.x1[1:]])}, "row 1, column 'x1'"),
    ],
)
def test_what_cannot_be_done_is_refused(options, words):
    with pytest.raises(regdiag.RegdiagError, match=words):
        regdiag.validate(F, **MODEL, **options)


def test_only_a_large_model_that_predicts_badly_is_overfitted():
    def said(frame, **options):
        return regdiag.validate(frame, **options).findings.message[0]

    random = np.random.default_rng(1)
    noise = pd.DataFrame(random.normal(size=(13, 6)), columns=list("abcdey"))
    assert "overfitted, with 6 parameters on 13 rows: see 'regdiag select'" in said(noise)
    assert "about what 6 parameters on 13 rows cost" in said(noise.assign(y=noise.y + 30 * noise.a))
    assert "about what fitting GPCR to 13 rows costs" in said(noise, P=1e-3)
    counts = said(noise.assign(y=np.rint(20 + 4 * noise.y)), family="poisson")
    assert counts.endswith("overfitted, with 6 parameters on 13 rows.")
