"""Cells, code pages and kinds of file that other programs write."""

import gzip
import io
import zipfile

import pandas as pd
import pyreadstat
import pytest

import regdiag

Y = [2.1, 3.3, 4.4, 6.9, 7.2, 9.9]
FRAME = pd.DataFrame({"x": [1.5, 2.5, 4, 5.5, 7, 9], "y": Y})


def notes(result):
    return dict(zip(result.notes.code, result.notes.message, strict=True))


def with_column(write, name, cells):
    return write(pd.DataFrame({name: cells, "y": Y}).to_csv(index=False))


@pytest.mark.usefixtures("every_reader")
def test_status_letters_are_dropped(write):
    path = with_column(write, "x", ["125 b", "130 p", ": c", "141 ep", "150 p", "155"])
    result = regdiag.fit(path, predictors="x")
    plain = regdiag.fit(pd.DataFrame({"x": [125, 130, None, 141, 150, 155], "y": Y}))
    pd.testing.assert_frame_equal(result.coefficients, plain.coefficients)
    assert "x (b, c, ep, p)" in notes(result)["flags"]


@pytest.mark.parametrize("other", ["7a", "8b"])
def test_a_letter_still_tells_levels_apart(other, write):
    path = with_column(write, "lot", ["7", "7", "7b", other, "9", "9"])
    assert len(regdiag.fit(path, predictors="lot", categorical="lot").coefficients) == 4


def test_numbers_with_a_unit_become_a_factor_only_with_a_warning(write):
    path = with_column(write, "age", ["7 d", "14 d", "28 d"] * 2)
    result = regdiag.fit(path, predictors="age")
    assert len(result.coefficients) == 3
    assert "numbers_as_levels" in notes(result)
    assert "numbers_as_levels" not in notes(regdiag.fit(path, predictors="age", categorical="age"))


@pytest.mark.parametrize(("name", "days"), [("SampleDate", 1), ("code", 8870)])
def test_compact_dates_need_a_name_for_dates(name, days, write):
    path = with_column(write, name, [20231231] * 3 + [20240101] * 3)
    slope = regdiag.fit(path, predictors=name).coefficients.estimate[1]
    assert slope * days == pytest.approx((sum(Y[3:]) - sum(Y[:3])) / 3)


@pytest.mark.usefixtures("every_reader")
def test_a_level_named_na_can_be_kept(write):
    path = with_column(write, "region", ["EU", "NA", "SA"] * 2)
    assert "--keep-text NA" in notes(regdiag.fit(path, predictors="region"))["missing"]
    assert regdiag.fit(path, predictors="region", keep_text="NA").summary.n[0] == 6
    path = with_column(write, "region", ["north", "NA", "south"] * 2)
    assert "--keep-text" not in notes(regdiag.fit(path, predictors="region"))["missing"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "浓度 吸光度"),
        ("gbk", "时间 产量"),
        ("gbk", "身高 体重"),
        ("shift_jis", "濃度 吸光度"),
        ("shift_jis", "サンプル 重さ"),
        ("euc_kr", "농도 흡광도"),
        ("euc_kr", "시간 생산량"),
        ("cp1251", "Доза Сигнал"),
        ("cp1251", "время масса"),
        ("cp1251", "ДОЗА СИГНАЛ"),
        ("cp1250", "číší šíř"),
        ("cp1252", "Ø Å"),
        ("cp1252", "à ß"),
        ("cp1250", "Šířka Příčná"),
        ("cp1250", "stężenie część"),
        ("cp1252", "año größe"),
        ("cp1252", "T°C µm²"),
    ],
)
def test_code_pages(encoding, names, write):
    x, y = names.split()
    path = write(FRAME.set_axis([x, y], axis=1).to_csv(index=False).encode(encoding))
    assert list(regdiag.columns(path).columns.name) == [x, y]
    assert list(regdiag.fit(path, response=y).observations.y) == Y


@pytest.mark.parametrize(
    "header",
    ["t, с;m, г;V, л", "t, с;n;y", "I, А;n;y", "x;m (кг);t, мин", "T, °С;U, В;d, нм"],  # noqa: RUF001
)
def test_russian_units_alone_tell_the_code_page(header, write):
    rows = FRAME.assign(z=Y[::-1]).to_csv(index=False, header=False, sep=";")
    path = write(f"{header}\n{rows}".encode("cp1251"))
    assert list(regdiag.columns(path).columns.name) == header.split(";")


def zipped(pattern="{}.csv", **files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(pattern.format(name), content)
    return packed.getvalue()


def test_a_zip_gives_the_file_with_the_table(write):
    other = FRAME.set_axis(["a", "b"], axis=1).to_csv(index=False)
    path = write(zipped(notes="k,v\nby,me\n", other=other, data=FRAME.to_csv(index=False)))
    assert regdiag.fit(path).input.member[0] == "other.csv"
    assert regdiag.fit(path, response="y").input.member[0] == "data.csv"
    assert regdiag.fit(path, sheet="data.csv").input.response[0] == "y"


@pytest.mark.parametrize("pattern", ["./{}.csv", "../{}.csv", "./a/./{}.csv", "{}.csv.gz"])
def test_members_under_any_path_and_in_gzip(pattern, write):
    pack = gzip.compress if pattern.endswith("gz") else bytes
    files = {"data": FRAME.to_csv(index=False), ".hidden": "x,y\n1,2\n2,3\n3,5\n"}
    path = write(zipped(pattern, **{name: pack(text.encode()) for name, text in files.items()}))
    result = regdiag.fit(path)
    assert list(result.observations.y) == Y
    assert "sheet" not in notes(result)


def test_a_zip_without_a_table_is_not_called_a_workbook(write):
    with pytest.raises(regdiag.RegdiagError, match="no table in it"):
        regdiag.fit(write(zipped("{}.pdf", paper="%PDF")))
    with pytest.raises(regdiag.RegdiagError, match="within a zip"):
        regdiag.fit(write(zipped("{}.zip", inner=zipped(data=FRAME.to_csv()))))


def test_a_zip_has_the_limit_of_gzip(write, monkeypatch):
    monkeypatch.setattr("regdiag.reading.containers.FREE_GZIP_BYTES", 1000)
    with pytest.raises(regdiag.RegdiagError, match="unpacks to more than"):
        regdiag.fit(write(zipped(data="1,2\n" * 500_000)))


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_value_labels_make_a_factor(kind, tmp_path):
    path, frame = tmp_path / f"t.{kind}", FRAME.assign(arm=[1, 1, 2, 2, 5, 5])
    labels = {"arm": {1: "a", 2: "b", 5: "c"}}
    getattr(pyreadstat, f"write_{kind}")(frame, str(path), variable_value_labels=labels)
    plain = regdiag.fit(FRAME.assign(arm=list("aabbcc")), formula="y ~ arm")
    pd.testing.assert_frame_equal(
        regdiag.fit(path, formula="y ~ arm").coefficients, plain.coefficients
    )
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(regdiag.RegdiagError, match="cannot be opened"):
        regdiag.fit(path)


def test_declared_missing_values_are_missing(tmp_path):
    path = tmp_path / "t.sav"
    pyreadstat.write_sav(FRAME.replace(4, 99), str(path), missing_ranges={"x": [99]})
    assert list(regdiag.fit(path).observations.row) == [1, 2, 4, 5, 6]


def test_a_named_index_is_there_by_name_and_changes_no_default(tmp_path):
    frame = FRAME.assign(z=[3, 1, 4, 1, 5, 9])[["x", "z", "y"]]
    frame.set_index("x").to_parquet(path := tmp_path / "t.parquet")
    pd.testing.assert_frame_equal(
        regdiag.fit(path, predictors="x").coefficients, regdiag.fit(FRAME).coefficients
    )
    assert regdiag.fit(path).input.predictors[0] == ["z"]


@pytest.mark.usefixtures("every_reader")
@pytest.mark.parametrize("cell", ["-99", "-99.0", "lost"])
def test_a_note_names_what_na_does_not_match(cell, write):
    path, na = with_column(write, "x", [1, 2, cell, 4, 5, 7]), cell.removesuffix(".0")
    assert "na_unmatched" not in notes(regdiag.fit(path, na=na))
    assert "names '9' and 'gone'," in notes(regdiag.fit(path, na=["9", na, "gone"]))["na_unmatched"]
    assert "new_na_unmatched" not in notes(regdiag.predict(path, na=na, new=FRAME))
