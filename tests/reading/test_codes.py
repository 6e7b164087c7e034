"""A column that labels or groups the rows keeps its text, wherever in the file a code appears."""

import numpy as np
import pandas as pd
import pytest

import regdiag
from regdiag.advice.sample import table_of
from regdiag.core.options.reading import ReadOptions
from regdiag.reading import bulk, read_table
from regdiag.reading.limits import MAX_LINE_BYTES


def late(rows, early, codes):
    """The last rows of g hold the codes."""
    g = [early[i % len(early)] for i in range(rows - 4 * len(codes))] + 4 * codes
    rng = np.random.default_rng(rows)
    ids = [*map(str, range(1, rows)), "0001"]
    return pd.DataFrame({"id": ids, "g": g, "x": rng.random(rows), "y": rng.random(rows)})


@pytest.mark.parametrize("rows", [40, 6000])
def test_a_late_label(rows, write):
    frame = late(rows, ["1", "2"], [])
    path = write(frame.to_csv(index=False))
    assert list(regdiag.influence(path, id="id").observations.label) == list(frame.id)
    assert list(regdiag.fit(path).coefficients.term) == ["(Intercept)", "g", "x"]


@pytest.mark.slow
@pytest.mark.parametrize("rows", [40, 6000])
@pytest.mark.parametrize(
    ("early", "codes", "levels"),
    [
        (["1.1", "1.2"], ["1.10"], ["1.10", "1.2"]),
        (["1.2", "1.9"], ["1.10"], ["1.2", "1.9"]),
        (["7", "10"], ["007"], ["7", "10"]),
        (["1", "2"], ["03", "1e1"], ["2", "03", "1e1"]),
        (["1"], ["9007199254740992", "9007199254740993"], ["9007199254740992", "9007199254740993"]),
    ],
)
def test_a_late_level(rows, early, codes, levels, write):
    frame = late(rows, early, codes)
    path = write(frame.to_csv(index=False))
    means = frame.groupby("g").y.mean()
    (base,) = set(means.index) - set(levels)
    for options in ({"predictors": "g", "categorical": "g"}, {"formula": "y ~ C(g)"}):
        fitted = regdiag.fit(path, **options).coefficients
        assert list(fitted.term[1:]) == [f"g[{level}]" for level in levels]
        assert list(fitted.estimate) == pytest.approx([means[base], *(means[levels] - means[base])])
    other = regdiag.fit(path, formula="y ~ C(g)", reference=f"g={codes[0]}").coefficients
    assert other.estimate[0] == pytest.approx(means[codes[0]])
    at = regdiag.predict(path, formula="y ~ C(g)", at=f"g={codes[-1]}").predictions
    assert at.fitted[0] == pytest.approx(means[codes[-1]])


@pytest.mark.parametrize("early", [["0.50", "1.00", "1.25"], ["0.5", "1.0", "1.25"]])
def test_amounts_in_a_fixed_format_are_named_by_value(early, write):
    path = write(late(6000, early, []).to_csv(index=False))
    assert list(regdiag.fit(path, formula="y ~ C(g)").coefficients.term[1:]) == ["g[1]", "g[1.25]"]


def test_a_late_cluster(write):
    frame = late(6000, ["1.1", "1.2", "1.3"], ["1.10", "01"])
    numbers, words = (
        regdiag.fit(write(table.to_csv(index=False)), predictors="x", cluster="g").coefficients
        for table in (frame, frame.assign(g="site " + frame.g))
    )
    assert list(numbers.std_error) == pytest.approx(list(words.std_error))


@pytest.mark.usefixtures("every_reader")
def test_the_texts_of_numbers_and_of_some_of_their_rows(write):
    path = write("g;y\n1,10;1\n;2\n-9,0;3\ng;y\n1,1 ;4\nNA;5\n1,10;6\n99;7\n")
    column = read_table(path, ReadOptions(na=("-9", "99"))).columns[0]
    assert column.texts().at(np.arange(7)) == ["1,10", None, None, "1,1", None, "1,10", None]
    assert column.take(np.array([5, 3])).texts().at(np.arange(2)) == ["1,10", "1,1"]


def test_a_file_that_changes_before_its_texts_are_read(write, monkeypatch):
    monkeypatch.setattr("regdiag.reading.content.IN_MEMORY_BYTES", 50)
    text = late(6000, ["1.5", "2.5"], []).to_csv(index=False)
    table = read_table(write(text), ReadOptions())
    write(text.replace(",1.5,", ",3.5,"))
    with pytest.raises(regdiag.RegdiagError, match="changed while it was in use"):
        table.columns[1].texts()


@pytest.mark.parametrize("dtype", ["int64", "Int64", "uint64", object])
def test_long_serial_numbers_in_a_frame(dtype):
    serials = [2**60 + i for i in range(20)]
    frame = late(20, ["1"], []).assign(id=pd.Series(serials, dtype=dtype))
    labels = regdiag.influence(frame, predictors="x", id="id").observations.label
    assert list(labels) == list(map(str, serials))


@pytest.mark.slow
@pytest.mark.parametrize("small_cells", [0, 3000])
@pytest.mark.parametrize("quote", ["", '"'])
@pytest.mark.parametrize("size", [140_000, MAX_LINE_BYTES - 10])
def test_a_cell_may_fill_its_line(size, quote, small_cells, write, monkeypatch):
    monkeypatch.setattr("regdiag.reading.delimited.SMALL_CELLS", small_cells)
    long = ("word " * size)[: size - 1] + "."
    path = write(f"note,x,y\na,1,2\nb,2,3\n{quote}{long}{quote},3,5\nd,4,4\ne,5,7\n")
    assert list(regdiag.influence(path).observations.label) == ["a", "b", long, "d", "e"]


@pytest.mark.parametrize("order", [range(200), range(199, -1, -1)])
def test_the_texts_of_a_wide_table_take_few_passes(order, write, monkeypatch):
    cells = [[f"{j}.{i}0" for j in range(200)] for i in range(20)]
    table = read_table(
        write(pd.DataFrame(cells).add_prefix("c").to_csv(index=False)), ReadOptions()
    )
    passes, batches = [], bulk._batches
    monkeypatch.setattr(bulk, "_batches", lambda *given: passes.append(1) or batches(*given))
    for j in order:
        assert table.columns[j].texts().at(np.arange(20)) == [row[j] for row in cells]
    assert len(passes) < 30


@pytest.mark.slow
@pytest.mark.parametrize("rows", [40, 6000])
def test_late_codes_select_and_group_rows(rows, write):
    frame = late(rows, ["1.1", "1.2"], ["1.10"])
    path = write(frame.to_csv(index=False))
    grouped = regdiag.fit(path, predictors="x", by="g").summary
    assert dict(zip(grouped.group, grouped.n, strict=True)) == dict(frame.g.value_counts())
    assert regdiag.fit(path, predictors="x", where='g == "1.10"').summary.n[0] == 4
    assert regdiag.fit(path, predictors="x", where='id != "0001"').summary.n[0] == rows - 1
    new = regdiag.predict(path, predictors="x", by="g", id="id", new=path).predictions
    assert list(new.label[new.group == "1.10"]) == list(frame.id[-4:])


@pytest.mark.parametrize(("code", "noted"), [("1.10", True), ("1.30", False)])
def test_levels_of_the_same_number_are_pointed_out(code, noted, write):
    path = write(late(40, ["1.1", "1.2"], [code]).to_csv(index=False))
    assert ("same_number" in set(regdiag.fit(path, formula="y ~ C(g)").notes.code)) == noted


@pytest.mark.parametrize("rows", [40, 6000])
def test_late_codes_in_kept_columns_and_in_the_search_for_causes(rows, write):
    frame = late(rows, ["1.1", "1.2"], ["1.10"])
    path = write(frame.to_csv(index=False))
    assert list(regdiag.influence(path, keep_columns=True).observations.id) == list(frame.id)
    last = table_of(read_table(path, ReadOptions()), np.array([1, rows]))
    assert last.columns[1].texts().at(np.arange(2)) == ["1.1", "1.10"]
