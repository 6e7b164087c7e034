"""Read a Stata or SPSS file, with its value labels and its declared missing values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from regdiag.errors import RegdiagError
from regdiag.language.notes import Note
from regdiag.language.wording import listing
from regdiag.options.reading import ReadOptions
from regdiag.reading.assembly import assemble, check_width, refuse_layout_options
from regdiag.reading.child import child, memory_for
from regdiag.reading.data_table import DataTable, Origin
from regdiag.reading.records import Coded, cell_from_value


def read_statistics(
    content: bytes, origin: Origin, options: ReadOptions, is_stata: bool
) -> DataTable:
    refuse_layout_options(options, origin)
    with child("statistics", partial(_fault, origin.name, "Stata" if is_stata else "SPSS")) as ask:
        # A compressed cell takes one byte in the file.
        columns, labels = ask((content, memory_for(4 * len(content)), is_stata))
    if not any(columns.values()):
        raise RegdiagError(f"{origin.name} is empty. Give a table with rows of data.")
    check_width(len(columns), origin)
    factors = [
        name for name, values in columns.items() if _all_labelled(values, labels.get(name, {}))
    ]
    raw = [
        _raw(values, labels[name] if name in factors else {}) for name, values in columns.items()
    ]
    table = assemble(raw, list(columns), origin, options)
    typed = [replace(c, kind="text") if c.name in factors else c for c in table.columns]
    notes = list(table.notes)
    if partly := [
        name
        for name in labels
        if name not in factors and not labels[name].keys().isdisjoint(columns[name])
    ]:
        message = f"Only some values of {listing(partly)} have labels, so the numbers were read."
        notes.append(
            Note("value_labels", f"{message} If one stands for no answer, name it in --na.")
        )
    return replace(table, origin=origin, columns=typed, notes=notes)


def _is_missing(value: object) -> bool:
    return value is None or value != value or value == ""


def _all_labelled(values: Sequence[object], labels: Mapping[object, str]) -> bool:
    present = {value for value in values if not _is_missing(value)} if labels else set()
    return bool(present) and present <= labels.keys()


def _raw(values: Sequence[object], labels: Mapping[object, str]) -> Coded:
    return Coded.of("" if _is_missing(v) else cell_from_value(labels.get(v, v)) for v in values)


def _fault(name: str, kind: str, complaint: str | None) -> RegdiagError:
    return RegdiagError(
        f"{name} cannot be opened as a file of {kind} "
        f"({complaint or 'it is damaged or too large'}). "
        "Save it again, or export it as CSV."
    )
