"""A Stata or SPSS file gives what the same table gives as plain numbers or words."""

from datetime import datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import codes

import regdiag
from regdiag.core.options.modelling import ModelOptions
from regdiag.core.options.reading import ReadOptions
from regdiag.model.build import build_model
from regdiag.model.writing import formula_text
from regdiag.reading import read_table

RANDOM = np.random.default_rng(0)
F = pd.DataFrame({"x": RANDOM.normal(size=80), "g": np.tile([3.0, 10, 1, 2], 20)})
F["y"] = F.g + F.x + RANDOM.normal(0, 0.1, 80)
F["ill"] = 1.0 * (RANDOM.logistic(size=80) < 2 * F.x)
SCALE = {1: "none", 2: "low", 3: "mid", 10: "high"}


@pytest.fixture(params=["dta", "sav"])
def save(request, tmp_path):
    def saved(frame=F, name="t", **labels):
        path = tmp_path / f"{name}.{request.param}"
        getattr(pyreadstat, f"write_{request.param}")(
            frame, str(path), variable_value_labels=labels
        )
        return path

    return saved


def assert_same_fit(found, expected):
    for key in ("estimate", "std_error"):
        assert list(found.coefficients[key]) == pytest.approx(list(expected.coefficients[key]))


def rows(data, **options):
    return list(regdiag.influence(data, formula="y ~ x", **options).observations.row)


def rows_where(mask):
    return list(F.index[mask] + 1)


def test_the_event_is_the_higher_code(save):
    path, options = save(ill={0: "healthy", 1: "diseased"}), {"family": "binomial"}
    result = regdiag.fit(path, formula="ill ~ x", **options)
    assert_same_fit(result, regdiag.fit(F, formula="ill ~ x", **options))
    assert "ill = diseased" in "".join(result.notes.message)
    turned = regdiag.fit(path, formula="ill ~ x", reference="ill=1", **options)
    assert list(turned.coefficients.estimate) == pytest.approx(list(-result.coefficients.estimate))


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (SCALE, ["low", "mid", "high"]),
        (SCALE | {2: "other", 3: "other"}, ["other (2)", "other (3)", "high"]),
        (SCALE | {2: " ", 3: "N/A"}, ["2", "N/A", "high"]),
        ({1: "40", 2: "30", 3: "1,250", 10: "5%"}, ["30", "1,250", "5%"]),
    ],
)
def test_levels_follow_the_codes_and_show_the_labels(labels, names, save):
    result = regdiag.fit(save(g=labels), response="y", predictors="g,x")
    assert_same_fit(result, regdiag.fit(F, formula="y ~ C(g) + x"))
    assert list(result.coefficients.term[1:4]) == [f"g[{name}]" for name in names]


@pytest.mark.parametrize("formula", ["g ~ x", "y ~ I(g) + I(g^2)", "y ~ log(g) * x"])
def test_a_labelled_scale_counts_by_its_codes(formula, save):
    result = regdiag.fit(save(g=SCALE), formula=formula)
    assert_same_fit(result, regdiag.fit(F, formula=formula))
    assert "codes_as_numbers" in codes(result)


def test_a_written_formula_keeps_a_scale_numeric(save):
    path = save(g=SCALE)
    options = ModelOptions(formula="y ~ I(g) * x + I(g^2)")
    model = build_model(read_table(path, ReadOptions()), options)
    written = formula_text(model.roles.response, model.roles.terms, model.table)
    assert_same_fit(regdiag.fit(path, formula=written), regdiag.fit(F, formula=options.formula))


@pytest.mark.slow
def test_options_take_a_code_or_a_label(save):
    path = save(g=SCALE | {2: "other", 3: "other"})
    for where, kept in {
        "g == 10": [10],
        'g == "10"': [10],
        'g == "High"': [10],
        'g != "other"': [1, 10],
        'g in ("other (3)", 1)': [1, 3],
        "g > 2": [3, 10],
        '"other (2)" < g': [3, 10],
    }.items():
        assert rows(path, where=where) == rows_where(F.g.isin(kept))
    for base in ("3", "other (3)"):
        assert_same_fit(
            regdiag.fit(path, formula="y ~ g", reference=f"g={base}"),
            regdiag.fit(F, formula="y ~ C(g)", reference="g=3"),
        )
    with pytest.raises(regdiag.RegdiagError, match="fits the levels"):
        regdiag.fit(path, formula="y ~ g", reference="g=other")
    assert list(regdiag.fit(path, formula="y ~ x", by="g").input.group) == [
        *("none", "other (2)", "other (3)", "high")
    ]


@pytest.mark.parametrize("labels", [SCALE, {10: "high"}])
@pytest.mark.parametrize("text", ["10", "high"])
def test_a_code_is_made_missing_by_either_name(labels, text, save):
    result = regdiag.fit(save(g=labels), formula="y ~ I(g)", na=text)
    assert_same_fit(result, regdiag.fit(F[F.g != 10], formula="y ~ g"))
    assert "na_unmatched" not in codes(result)


def test_labels_that_are_numbers(save):
    path = save(g={1: "2", 2: "3", 3: "4", 10: "5"})
    assert rows(path, where="g == 2") == rows_where(F.g == 2)
    assert rows(path, where='g == "2"') == rows_where(F.g == 1)
    found = regdiag.predict(path, formula="y ~ g", new=F[:4]).predictions
    assert list(found.fitted) == pytest.approx(list(F.groupby("g").y.mean()[F.g[:4]]))


def test_labels_of_text_codes(tmp_path):
    frame = F.assign(g=F.g.map({1: "EU", 2: "NA", 3: "SA", 10: "ZA"}))
    labels = {"g": {"EU": "west", "NA": "north", "SA": "south", "ZA": "south"}}
    pyreadstat.write_sav(frame, str(path := tmp_path / "t.sav"), variable_value_labels=labels)
    assert_same_fit(regdiag.fit(path, formula="y ~ g"), regdiag.fit(F, formula="y ~ C(g)"))
    assert rows(path, where='g == "NA"') == rows_where(F.g == 2)


@pytest.mark.slow
@pytest.mark.parametrize(("formula", "plain"), [("y ~ g", "y ~ C(g)"), ("y ~ I(g)", "y ~ g")])
def test_new_rows_have_codes_or_labels(formula, plain, save):
    path, new = save(g=SCALE), F[:3]
    expected = list(regdiag.predict(F, formula=plain, new=new).predictions.fitted)
    errors = list(regdiag.validate(F, formula=plain, new=new).observations.error)
    renumbered = save(new.assign(g=[1.0, 2, 3]), "new", g={1: "mid", 2: "high", 3: "none"})
    for table in (new, new.assign(g=new.g.map(SCALE)), renumbered):
        found = regdiag.predict(path, formula=formula, new=table).predictions
        assert list(found.fitted) == pytest.approx(expected)
        found = regdiag.validate(path, formula=formula, new=table).observations
        assert list(found.error) == pytest.approx(errors)
    found = regdiag.predict(path, formula=formula, at=["g=3", "g=high", "g=1.0"]).predictions
    assert list(found.fitted) == pytest.approx(expected)
    with pytest.raises(regdiag.RegdiagError, match="'most'"):
        regdiag.predict(path, formula=formula, at="g=most")


@pytest.mark.parametrize(
    ("kind", "shown", "ticks"),
    [("sav", "TIME8", 1), ("sav", "DTIME11", 1), ("dta", "%tcHH:MM:SS", 1000)],
)
def test_durations_pass_24_hours(kind, shown, ticks, tmp_path):
    frame, path = F.assign(t=(3600.0 * F.index - 7200.5).where(F.index != 5)), tmp_path / "t"
    write = getattr(pyreadstat, f"write_{kind}")
    write(frame.assign(t=frame.t * ticks), str(path), variable_format={"t": shown})
    assert_same_fit(regdiag.fit(path, formula="y ~ t"), regdiag.fit(frame, formula="y ~ t"))


def test_moments_that_show_only_their_time_keep_their_day(tmp_path):
    frame = F.assign(t=pd.date_range("2024-03-01", periods=80, freq="5h"))
    ticks = (frame.t - datetime(1960, 1, 1)).dt.total_seconds() * 1000
    path = tmp_path / "t.dta"
    pyreadstat.write_dta(frame.assign(t=ticks), str(path), variable_format={"t": "%tcHH:MM"})
    assert_same_fit(regdiag.fit(path, formula="y ~ t"), regdiag.fit(frame, formula="y ~ t"))


def test_single_precision_in_stata(tmp_path):
    frame = F.assign(dose=F.g / 10, x=F.x.round(3).mask(F.index == 2, 99.9))
    frame.astype("f4").to_stata(path := tmp_path / "t.dta", write_index=False)
    assert rows(path, where="dose <= 0.3", na="99.9") == rows_where((F.g <= 3) & (F.index != 2))
    assert regdiag.fit(path, formula="y ~ C(dose)").coefficients.term[2] == "dose[0.3]"


@pytest.mark.slow
@pytest.mark.parametrize("version", [114, 117])
@pytest.mark.parametrize(
    ("encoding", "words", "given"),
    [
        ("cp1251", ["восток", "юг"], None),
        ("utf-8", ["Zamora", "Álava"], None),
        ("cp1252", ["Zamora", "Álava"], None),
        ("iso8859-7", ["νότος", "πόλη"], "iso8859-7"),
    ],
)
def test_old_stata_in_any_encoding(version, encoding, words, given, tmp_path):
    cells = [word.encode(encoding).decode("latin-1") for word in words] * 40
    frame = F.assign(text=cells, coded=pd.Categorical(cells, cells[:2]))
    frame.to_stata(path := tmp_path / "t.dta", version=version, write_index=False)
    for name in ("text", "coded"):
        result = regdiag.fit(path, formula=f"y ~ {name}", encoding=given)
        assert result.coefficients.term[1] == f"{name}[{words[1]}]"
        assert ("encoding" in codes(result)) == encoding.startswith("cp")
    with pytest.raises(regdiag.RegdiagError, match="not valid ascii"):
        regdiag.fit(path, encoding="ascii")


def test_spss_that_misstates_its_encoding(tmp_path):
    path = tmp_path / "t.sav"
    pyreadstat.write_sav(F.assign(g=["a", "qqqqqq"] * 40), str(path))
    path.write_bytes(path.read_bytes().replace(b"qqqqqq", "восток".encode("cp1251")))
    assert regdiag.fit(path, formula="y ~ g").coefficients.term[1] == "g[восток]"
