"""The allocation of the sum of squares, and the rows that turn the components."""

import numpy as np
import pandas as pd
import pytest
from support import assert_as_printed, codes, random_frame, sample

import regdiag


def test_the_allocation_is_table_12_of_parvez_and_fusaro():
    options = {"response": "steam", "predictors": "heat,production,heat_policy", "exclude": 4}
    table = regdiag.collinearity(sample("steam"), **options).allocation
    assert_as_printed(table.sum_of_squares, "33.277 5.543 0.139 18.103 12.331 0.196 6.642")
    assert table.terms[4] == ["heat", "heat_policy"]
    assert table.share.sum() == pytest.approx(1)


def test_the_parts_add_up_to_the_sequential_and_partial_sums():
    frame = random_frame(3, 40).assign(g=np.resize(list("abc"), 40), w=np.arange(1, 41))
    options = {"response": "y", "predictors": "x1,g,x2,x3", "weights": "w"}
    table, anova = (
        regdiag.collinearity(frame, **options).allocation,
        regdiag.fit(frame, **options).anova[3:],
    )
    firsts = table.sum_of_squares.groupby(table.terms.str[0], sort=False).sum()
    assert firsts.tolist() == pytest.approx(anova.sum_sq.tolist())
    assert table.sum_of_squares[:4].tolist() == pytest.approx(anova.partial_sum_sq.tolist())


def test_terms_that_repeat_each_other_have_nothing_alone():
    frame = random_frame(3).assign(x2=lambda f: 3 * f.x1 + 1, x3=7.3)
    parts = regdiag.collinearity(frame).allocation
    assert parts.share.tolist() == pytest.approx([0, 0, 0, 1, 0, 0, 0])


def test_a_negative_part_is_called_resolving(cli, as_json, tmp_path):
    signal, noise, error = np.random.default_rng(0).normal(size=(3, 50))
    pd.DataFrame({"a": signal + noise, "b": noise, "y": signal + error / 5}).to_csv(
        "d.csv", index=False
    )
    assert "its terms are resolving" in cli("collinearity", "d.csv", "--table", "allocation").stdout
    found = as_json("collinearity", "d.csv", "--table", "allocation")
    assert (found["allocation"][2]["kind"], found["notes"][-1]["code"]) == ("resolving",) * 2


def test_parts_that_depend_on_the_coding_say_so(cli):
    call = ["collinearity", sample("steam"), "--table", "allocation", "--formula"]
    assert "base level" in " ".join(cli(*call, "steam ~ heat * policy").stdout.split())
    assert "base" not in cli(*call, "steam ~ heat + policy").stdout


def test_nine_terms_are_refused_before_any_output(cli):
    random_frame(1, 30, 9).to_csv("d.csv", index=False)
    result = cli("collinearity", "d.csv", "--table", "allocation", "--json")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "up to 8 terms" in result.stderr


@pytest.mark.parametrize("far", [1, 1e6])
def test_the_components_are_those_without_the_row(far):
    frame = random_frame(5, 20, 4).assign(w=np.linspace(1, 3, 20))
    frame.loc[3, "x1"] *= far

    def eigen(rows):
        covariance = np.cov(rows.iloc[:, :4].T, aweights=rows.w)
        return np.linalg.eigh(covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2)))

    first, expected = eigen(frame)[1][:, -1], []
    for values, vectors in (eigen(frame.drop(i)) for i in frame.index):
        expected.append([values[-1], values[0], np.degrees(np.arccos(abs(vectors[:, -1] @ first)))])
    table = regdiag.collinearity(frame, response="y", weights="w").component_influence
    np.testing.assert_allclose(table[["largest", "smallest", "angle"]], expected, rtol=1e-6)


def test_gpcr_warns_when_one_row_makes_a_component():
    frame = random_frame(6, 40, 2).assign(x3=lambda f: f.x1 + 0.01 * np.sin(f.index))
    options = {"response": "y", "P": 0.08}
    assert "deciding_row" not in codes(regdiag.gpcr(frame, **options))
    frame.loc[6, "x3"] += 8
    notes = regdiag.gpcr(frame, **options).notes
    assert "without row 7" in notes.message[notes.code == "deciding_row"].item()
