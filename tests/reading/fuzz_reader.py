"""Coverage-guided fuzzing of the text reader: anything but a table or a RegdiagError is a fault.

pip install atheris
python tests/reading/fuzz_reader.py -max_total_time=300 -max_len=600 CORPUS_FOLDER
"""

import sys
import warnings
from contextlib import suppress

import atheris

with atheris.instrument_imports(include=["regdiag"]):
    from regdiag.core.options.reading import ReadOptions
    from regdiag.errors import RegdiagError
    from regdiag.reading import delimited, read_content
    from regdiag.reading.content import Content
    from regdiag.reading.stacking import stacked
    from regdiag.reading.wanted import Wanted

delimited.SMALL_CELLS = 0
OPTIONS = [
    *[ReadOptions()] * 5,
    ReadOptions(header_row=2),
    ReadOptions(no_header=True),
    ReadOptions(first_row=3, last_row=6),
    ReadOptions(no_header=True, first_row=4),
    ReadOptions(sep="space", thousands="."),
    ReadOptions(range="B2:D9"),
    ReadOptions(transpose=True),
    ReadOptions(transpose=True, first_row=3),
    ReadOptions(stack="dose,temp"),
]
WANTED = [Wanted(), Wanted(["signal", "dose,temp"]), Wanted(["2021"], every_table=True)]


def read(content):
    with suppress(RegdiagError), warnings.catch_warnings(action="error"):
        options, wanted = (each[len(content) % len(each)] for each in (OPTIONS, WANTED))
        table = read_content(Content.of([content]), "fuzz", options, wanted)
        assert len({len(column.numbers) for column in table.columns}) == 1
        # The fast parser and the one that counts lines must see the same rows.
        assert table.line_of(len(table) - 1) > 0
        with suppress(StopIteration):
            raise AssertionError(f"a row was lost at line {table.line_of(len(table))}")
        table = stacked(table, options.stack)
        assert table.place(len(table) - 1, table.names[-1])


if __name__ == "__main__":
    atheris.Setup(sys.argv, read)
    atheris.Fuzz()
