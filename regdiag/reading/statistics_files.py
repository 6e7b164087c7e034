"""Read a Stata or SPSS file, with its value labels and its declared missing values."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from regdiag.core.notes import Note
from regdiag.core.options.reading import ReadOptions
from regdiag.core.wording import listing, quoted
from regdiag.errors import RegdiagError
from regdiag.reading.assembly import assemble, check_width, refuse_layout_options
from regdiag.reading.content import Content
from regdiag.reading.data_table import DataTable, Origin
from regdiag.reading.dates import LONGEST_DURATION
from regdiag.reading.encoding import guess_encoding, guess_notes
from regdiag.reading.records import Cell, Coded, cell_from_value
from regdiag.reading.value_labels import labelled
from regdiag.reading.wanted import Wanted
from regdiag.reading.worker_process import memory_for, worker

# Stata states no encoding before its format 118, which came with version 14.
_OLD_STATA = re.compile(rb"[\x68-\x73]|<stata_dta><header><release>117")
# When the clock of each program starts, and its ticks in a second.
_CLOCKS = {"Stata": (datetime(1960, 1, 1), 1000), "SPSS": (datetime(1582, 10, 14), 1)}


@dataclass(frozen=True)
class _Unpacked:
    columns: Mapping[str, Sequence[Any]]
    labels: Mapping[str, Mapping[object, str]]
    # The columns of ticks, those in single precision, and Stata's strL, which come decoded.
    clocks: Sequence[str]
    singles: Sequence[str]
    long_texts: Sequence[str]
    # Whether each character of the other texts stands for a byte.
    as_bytes: bool

    def undecoded(self) -> Iterator[str]:
        for name, values in self.columns.items() if self.as_bytes else ():
            texts = [name, *self.labels.get(name, {}).values()]
            texts += () if name in self.long_texts else dict.fromkeys(values)
            yield from (text for text in texts if isinstance(text, str) and not text.isascii())


def read_statistics(
    content: bytes, origin: Origin, options: ReadOptions, wanted: Wanted, is_stata: bool
) -> DataTable:
    """The table of a Stata or SPSS file, which a worker process unpacks."""
    refuse_layout_options(options.part(ReadOptions, encoding=None), origin)
    program = "Stata" if is_stata else "SPSS"
    as_bytes = options.encoding is not None or bool(_OLD_STATA.match(content))
    with worker("statistics", partial(_fault, origin.name, program)) as ask:
        # A compressed cell takes one byte in the file.
        file = _Unpacked(**ask((content, memory_for(4 * len(content)), is_stata, as_bytes)))
    if not any(file.columns.values()):
        raise RegdiagError(f"{origin.name} is empty. Give a table with rows of data.")
    check_width(len(file.columns), origin)
    encoding, decoded = _decoded(list(file.undecoded()), origin, options, wanted)
    raw, labels = [], list[dict[Cell, str]]()
    for name, values in file.columns.items():
        coded = Coded.of("" if value is None or value != value else value for value in values)
        cell = partial(_cell, {} if name in file.long_texts else decoded, name in file.singles)
        distinct = _times(coded.distinct, program) if name in file.clocks else coded.distinct
        raw.append(Coded(coded.codes, list(map(cell, distinct))))
        pairs = file.labels.get(name, {}).items()
        labels.append({cell(code): decoded.get(text, text).strip() for code, text in pairs})
    names = [decoded.get(name, name) for name in file.columns]
    shown = [
        own[c] for cells, own in zip(raw, labels, strict=True) for c in own.keys() & cells.distinct
    ]
    table = assemble(raw, names, origin, options, labels=shown)
    columns = [
        labelled(column, cells, own, options.na) if own.keys() & cells.distinct else column
        for column, cells, own in zip(table.columns, raw, labels, strict=True)
    ]
    notes = guess_notes(encoding) if encoding and options.encoding is None else []
    notes += table.notes
    if partly := [column.name for column in columns if column.levels and not column.ordered]:
        message = f"Only some values of {listing(partly)} have labels, so the numbers were read."
        notes.append(
            Note("value_labels", f"{message} If one stands for no answer, name it in --na.")
        )
    return replace(table, origin=replace(origin, encoding=encoding), columns=columns, notes=notes)


def _cell(decoded: Mapping[str, str], is_single: bool, value: Any) -> Cell:
    if isinstance(value, str):
        return decoded.get(value, value)
    return cell_from_value(np.float32(value) if is_single and isinstance(value, Real) else value)


def _times(ticks: Sequence[Any], program: str) -> list[object]:
    """Durations, unless they are so long that they must be moments."""
    start, per_second = _CLOCKS[program]
    spans = {tick: timedelta(seconds=tick / per_second) for tick in ticks if tick != ""}
    if min(spans.values()) < LONGEST_DURATION:
        return [spans.get(tick, "") for tick in ticks]
    on_one_day = len({span.days for span in spans.values()}) == 1
    moments = {tick: start + span for tick, span in spans.items()}
    return ["" if t == "" else moments[t].time() if on_one_day else moments[t] for t in ticks]


def _decoded(
    texts: Sequence[str], origin: Origin, options: ReadOptions, wanted: Wanted
) -> tuple[str | None, dict[str, str]]:
    """The encoding of texts whose characters stand for bytes, and what each says in it."""
    if not texts:
        return None, {}
    given = {text: text.encode("latin-1") for text in texts}
    encoding = options.encoding or guess_encoding(Content.of([b"\n".join(given.values())]), wanted)
    try:
        return encoding, {text: data.decode(encoding) for text, data in given.items()}
    except UnicodeDecodeError as error:
        raise RegdiagError(
            f"{origin.name}: {quoted(error.object.decode(encoding, 'replace'))} is not valid "
            f"{encoding}. Name the right encoding with --encoding."
        ) from None


def _fault(name: str, kind: str, complaint: str | None) -> RegdiagError:
    return RegdiagError(
        f"{name} cannot be opened as a file of {kind} "
        f"({complaint or 'it is damaged or too large'}). "
        "Save it again, or export it as CSV."
    )
