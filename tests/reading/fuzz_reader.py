"""Coverage-guided fuzzing of the text reader: anything but a table or a RegdiagError is a fault.

pip install atheris
python tests/reading/fuzz_reader.py -max_total_time=300 -max_len=600 CORPUS_FOLDER
"""

import sys
import warnings
from contextlib import suppress

import atheris

with atheris.instrument_imports(include=["regdiag"]):
    from regdiag.errors import RegdiagError
    from regdiag.options.reading import ReadOptions
    from regdiag.reading import delimited
    from regdiag.reading.content import Content

delimited.SMALL_CELLS = 0
OPTIONS = [
    *[ReadOptions()] * 5,
    ReadOptions(header_row=2),
    ReadOptions(no_header=True),
    ReadOptions(first_row=3, last_row=6),
    ReadOptions(no_header=True, first_row=4),
    ReadOptions(sep="space", thousands="."),
]


def read(content):
    with suppress(RegdiagError), warnings.catch_warnings(action="error"):
        table = delimited.read_delimited(
            Content.of([content]), "fuzz", OPTIONS[len(content) % len(OPTIONS)]
        )
        assert len({len(column.numbers) for column in table.columns}) == 1
        # The fast parser and the one that counts lines must see the same rows.
        assert table.line_of(len(table) - 1) > 0
        with suppress(StopIteration):
            raise AssertionError(f"a row was lost at line {table.line_of(len(table))}")


if __name__ == "__main__":
    atheris.Setup(sys.argv, read)
    atheris.Fuzz()
