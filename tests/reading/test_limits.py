"""Input far beyond real use is refused, without first being laid out in memory."""

import gzip

import openpyxl
import pytest
from workbooks import saved, workbook

import regdiag
from regdiag.reading import workbook as workbook_reader


def corners(far):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active[far] = 1
    return saved(book)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"1," * 6_000_000, "line 1 is longer than 2 MiB"),
        (lambda: b"x,y\n1,2\n" + b"7" * 3_000_000, "line 3 is longer than 2 MiB"),
        (lambda: (b"1," * 30_000 + b"1\n") * 3, "30,001 columns"),
        (lambda: gzip.compress(b"1,2\n" * 1_000_000) * 40, "200 times its size"),
        (lambda: corners("XFD1048576"), "too many cells"),
        (lambda: corners("CV1000000"), "too many cells"),
    ],
)
def test_limits(make, message, write):
    with pytest.raises(regdiag.RegdiagError, match=message):
        regdiag.fit(write(make()))


def test_the_unpacked_size_of_a_workbook(write, monkeypatch):
    monkeypatch.setattr(workbook_reader, "MAX_WORKBOOK_BYTES", 1 << 20)
    content = workbook(data=[["y" * 30_000 + str(i)] for i in range(80)])
    assert len(content) < 1 << 16
    with pytest.raises(regdiag.RegdiagError, match="unpacks to 2 MiB"):
        regdiag.fit(write(content))


@pytest.mark.parametrize(
    ("rows", "message"), [(4000, "4,000 levels"), (20_000, "5,000 parameters")]
)
def test_a_factor_with_a_level_for_every_row(rows, message, write):
    path = write("g,y\n" + "".join(f"s{i},{i % 7}\n" for i in range(rows)))
    with pytest.raises(regdiag.RegdiagError, match=message):
        regdiag.fit(path, predictors="g")
