"""Read a sheet of an xlsx, xls, xlsb or ods workbook."""

import io
import pickle
import subprocess
import sys
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from regdiag.errors import OptionError, RegdiagError
from regdiag.language.names import find_name, matches
from regdiag.language.notes import Note
from regdiag.language.wording import listing, quoted
from regdiag.options.reading import ReadOptions
from regdiag.reading.data_table import DataTable, Origin
from regdiag.reading.error_cells import rows_with_errors
from regdiag.reading.layout import find_layout
from regdiag.reading.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES, MEBIBYTE
from regdiag.reading.records import Record, cell_from_value, take_sample
from regdiag.reading.shape import cell_class, count_numbers

# The worker's memory: this much, and so many bytes for each unpacked one.
_BASE_MEMORY, _MEMORY_PER_BYTE = 768 * MEBIBYTE, 24


@dataclass(frozen=True, eq=False)
class SheetSource:
    filled: Sequence[Record]

    @property
    def line_count(self) -> int:
        return self.filled[-1].line if self.filled else 0

    def records(self, first: int = 1) -> Iterator[Record]:
        return (record for record in self.filled if record.line >= first)

    def after_gaps(self) -> Iterator[int]:
        return (below.line for above, below in pairwise(self.filled) if below.line > above.line + 1)

    def with_missing(self, lines: set[int]) -> "SheetSource":
        """Rows of nothing but errors are rows of missing values, and keep their numbers."""
        lines = lines - {record.line for record in self.filled}
        if not (lines and self.filled):
            return self
        cells = ["#N/A"] * len(self.filled[0].cells)
        added = [Record(line, cells) for line in lines if line > self.filled[0].line]
        return SheetSource(sorted([*self.filled, *added], key=lambda record: record.line))

    @property
    def promise(self) -> int:
        """2 for a usable table, 1 for some numbers (as on a cover sheet), 0 for none."""
        counts = [count_numbers(record) for record in take_sample(self.filled)]
        several, some = sum(count > 1 for count in counts), sum(count > 0 for count in counts)
        # A list of contents has numbers too: 1, 2, 3, ...
        numbers = [
            text for r in self.filled[:50] for text in r.texts if cell_class(text) == "number"
        ]
        listed = numbers == [str(i) for i in range(1, len(numbers) + 1)]
        long_enough = some >= max(6, 0.8 * len(counts)) and not listed
        return 2 if several >= 3 or long_enough else int(some > 0)


def read_workbook(content: bytes, name: str, options: ReadOptions) -> DataTable:
    for option, value in (("--sep", options.sep), ("--encoding", options.encoding)):
        if value is not None:
            raise OptionError(f"{option} is for text, and {name} is a workbook. Leave it out.")
    with _worker(name) as ask:
        memory = _BASE_MEMORY + _MEMORY_PER_BYTE * _unpacked_size(content, name)
        visible = dict(ask((content, memory, MAX_SHEET_CELLS)))
        names = list(visible)
        if options.sheet is not None:
            names = [_choose(options.sheet, names, name)]
        sheets = {}
        for sheet in sorted(names, key=lambda sheet: not visible[sheet]):
            sheets[sheet] = _source(*ask(sheet))
            if sheets[sheet].promise == 2:
                break
    if not sheets:
        raise RegdiagError(f"{name} has no sheet of cells. Give a table with rows of data.")
    chosen = max(sheets, key=lambda sheet: (sheets[sheet].promise, len(sheets[sheet].filled)))
    source = sheets[chosen].with_missing(rows_with_errors(content, chosen))
    layout = find_layout(source, options, Origin(name, sheet=chosen))
    table = layout.table(layout.raw_columns(), options)
    if others := [quoted(other) for other in names if other != chosen]:
        message = f"Read sheet {quoted(chosen)}, not {listing(others)} (--sheet overrides this)."
        return replace(table, notes=[Note("sheet", message), *table.notes])
    return table


def _choose(wanted: str, names: Sequence[str], source: str) -> str:
    if not matches(wanted, names) and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    return find_name(wanted, names, "sheet", f"{source} (--sheet)")


def _source(first_line: int, rows: Sequence[Sequence[object]]) -> SheetSource:
    filled = (
        Record(line, [cell_from_value(value) for value in row])
        for line, row in enumerate(rows, start=first_line)
        if any(value != "" for value in row)
    )
    return SheetSource([record for record in filled if any(record.texts)])


def _unpacked_size(content: bytes, name: str) -> int:
    size = len(content)
    # An xls file is no archive; a damaged one is for the worker to report.
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if size > MAX_WORKBOOK_BYTES:
        raise RegdiagError(
            f"{name} unpacks to {size // MEBIBYTE:,} MiB, and the limit is "
            f"{MAX_WORKBOOK_BYTES // MEBIBYTE:,}. Save the sheet as CSV."
        )
    return size


@contextmanager
def _worker(name: str) -> Iterator[Callable[[object], Any]]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("workbook_worker.py"))]
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )

    def ask(question: object) -> Any:
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            pickle.dump(question, process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            answer = None
        if answer is None or (isinstance(answer, str) and "limit" in answer):
            raise RegdiagError(
                f"{name} is damaged, or a sheet spans too many cells (the limit is "
                f"{MAX_SHEET_CELLS:,}). Delete any stray cell far from the table, "
                "or save it as CSV."
            )
        if isinstance(answer, str):
            raise RegdiagError(
                f"{name} cannot be opened as a workbook ({answer}). If it is damaged or has a "
                "password, open it in a spreadsheet and save it again as xlsx or CSV."
            )
        return answer

    with suppress(BrokenPipeError), process:
        try:
            yield ask
        finally:
            process.kill()
