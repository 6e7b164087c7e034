"""Tables in memory: their indexes, their libraries, and who owns them."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support import random_frame

import regdiag


def test_a_result_ignores_later_changes_to_the_frame():
    values = random_frame(1).to_numpy().copy()
    frame = pd.DataFrame(values, columns=["x1", "x2", "x3", "y"], copy=False)
    point = {"x1": 1, "x2": 2, "x3": 3}

    def results():
        return [
            regdiag.fit(frame),
            regdiag.influence(frame, keep_columns=True),
            regdiag.predict(frame, new=frame),
            regdiag.predict(frame, at=point),
        ]

    def tables(found):
        return [result[name] for result in found for name in result.tables]

    expected, later = tables(results()), results()
    values *= 100
    point["x1"] = 7
    assert frame.y[0] == 100 * random_frame(1).y[0]
    for table, before in zip(tables(later), expected, strict=True):
        assert table is before is None or table.equals(before)


@pytest.mark.parametrize("levels", [["x1"], ["x1", "x2"], ["site", "x1"]])
def test_a_named_index_is_there_by_name_and_only_so(levels):
    frame = random_frame(1).assign(site=list("abc") * 10)
    indexed = frame.set_index(levels)
    for options in (
        {"response": "y", "predictors": levels},
        {"formula": f"y ~ {' * '.join(levels)}"},
        {"response": "x1", "predictors": "x3"},
        {"response": "y", "predictors": "x3", "weights": "1/x1^2"},
    ):
        found, expected = (regdiag.fit(d, **options).coefficients for d in (indexed, frame))
        pd.testing.assert_frame_equal(found, expected)
    for options in ({}, {"formula": "y ~ ."}):
        found, expected = (
            regdiag.influence(d, **options).observations
            for d in (indexed, indexed.reset_index(drop=True))
        )
        pd.testing.assert_frame_equal(found, expected)


def test_an_index_that_is_also_a_column():
    frame = random_frame(1)
    fitted = regdiag.fit(frame.set_index("x1", drop=False)).coefficients
    pd.testing.assert_frame_equal(fitted, regdiag.fit(frame).coefficients)


def mixed():
    serials = [None, *(2**60 + i for i in range(29))]
    columns = {name: list(values) for name, values in random_frame(1).items()}
    return columns | {"g": list("abc") * 10, "serial": serials}


def assert_read_like_pandas(table):
    options = {"response": "y", "predictors": "x1,x2,g", "id": "serial"}
    expected = regdiag.influence(pd.DataFrame(mixed(), dtype=object), **options).observations
    pd.testing.assert_frame_equal(regdiag.influence(table, **options).observations, expected)
    assert expected.label[2] == str(2**60 + 1)


class Foreign:
    """All that a library needs to offer."""

    def __init__(self, table):
        self.__arrow_c_stream__ = table.__arrow_c_stream__


@pytest.mark.parametrize("kind", [pa.table, Foreign, pa.Table.to_reader])
@pytest.mark.parametrize("as_polars_has_them", [False, True])
def test_arrow_tables(kind, as_polars_has_them):
    columns = mixed()
    if as_polars_has_them:
        codes = pa.array(np.arange(30) % 3, pa.uint32())
        columns["g"] = pa.DictionaryArray.from_arrays(codes, pa.array("abc", pa.string_view()))
    assert_read_like_pandas(kind(pa.table(columns)))


def test_a_polars_frame():
    polars = pytest.importorskip("polars", reason="polars is optional, and not installed")
    frame = polars.DataFrame(mixed())
    assert_read_like_pandas(frame)
    assert_read_like_pandas(frame.with_columns(polars.col("g").cast(polars.Categorical)))


@pytest.mark.parametrize("data", [{"y": [1]}, pd.Series([1.0]), pa.chunked_array([[1]])])
def test_what_is_no_table(data):
    with pytest.raises(TypeError, match=f"or an Arrow table, not {type(data).__name__}"):
        regdiag.fit(data)


SIZES = ["low", "mid", "high"]


def sized(kind, tmp_path):
    frame = random_frame(1).assign(g=pd.Categorical(SIZES[::-1] * 10, SIZES, ordered=True))
    if kind == "parquet":
        frame.to_parquet(tmp_path / "t.parquet")
        return tmp_path / "t.parquet"
    table = pa.table(frame)
    if kind == "as polars has it":
        levels = pa.array(SIZES, pa.string_view())
        codes = pa.array([2, 1, 0] * 10, pa.uint8())
        return table.set_column(4, "g", pa.DictionaryArray.from_arrays(codes, levels, ordered=True))
    return frame if kind == "pandas" else table.to_pandas(types_mapper=pd.ArrowDtype)


@pytest.mark.parametrize("kind", ["pandas", "parquet", "ArrowDtype", "as polars has it"])
def test_ordered_categories_keep_their_order(kind, tmp_path):
    data, means = sized(kind, tmp_path), random_frame(1).y.to_numpy().reshape(10, 3).mean(axis=0)
    found = regdiag.fit(data, formula="y ~ g").coefficients
    assert list(found.term[1:]) == ["g[mid]", "g[high]"]
    assert list(found.estimate) == pytest.approx([means[2], *(means[1::-1] - means[2])])
    kept = regdiag.influence(data, formula="y ~ x1", where='g < "mid"').observations.row
    assert list(kept) == list(range(3, 31, 3))
    assert list(regdiag.fit(data, formula="y ~ x1", by="g").input.group) == SIZES


def test_the_event_is_the_later_of_ordered_categories():
    frame = random_frame(1).assign(ill=lambda f: (f.y > 1).astype(int))
    words = pd.Categorical.from_codes(frame.ill, ["healthy", "diseased"], ordered=True)
    found, expected = (
        regdiag.fit(data, formula="ill ~ x1", family="binomial").coefficients
        for data in (frame.assign(ill=words), frame)
    )
    pd.testing.assert_frame_equal(found, expected)


def test_an_arrow_dictionary_of_numbers_is_a_factor():
    cells = [10, 2, None, 5, 5] * 6
    coded = pd.arrays.ArrowExtensionArray(pa.array(cells).dictionary_encode())
    found = regdiag.fit(random_frame(1).assign(g=coded), formula="y ~ g")
    expected = regdiag.fit(random_frame(1).assign(g=cells), formula="y ~ C(g)")
    pd.testing.assert_frame_equal(found.coefficients, expected.coefficients)


def test_a_polars_type_that_arrow_lacks():
    polars = pytest.importorskip("polars", reason="polars is optional, and not installed")
    assert_read_like_pandas(polars.DataFrame(mixed(), schema_overrides={"serial": polars.Int128}))


@pytest.mark.parametrize(
    "narrow",
    [
        lambda cells: cells.astype("float32"),
        lambda cells: cells.astype("float16"),
        lambda cells: cells.astype("Float32"),
        lambda cells: cells.astype("float32[pyarrow]"),
        lambda cells: cells.astype("float32").astype("Sparse[float32]"),
        lambda cells: cells.astype("float32").astype("category").cat.as_ordered(),
        lambda cells: pd.Series(list(cells.to_numpy("float32")), dtype=object),
    ],
)
def test_narrow_floats_are_the_decimals_that_were_entered(narrow):
    frame = random_frame(1).assign(dose=[0.1, 0.2, 0.3, 99.9, None] * 6)
    options = {"formula": "y ~ C(dose)", "where": 'dose != "0.1"', "na": "99.9"}
    found = regdiag.fit(frame.assign(dose=narrow(frame.dose)), **options)
    pd.testing.assert_frame_equal(found.coefficients, regdiag.fit(frame, **options).coefficients)
