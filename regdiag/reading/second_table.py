"""A table of new points or unknowns, brought into the form of the table that was fitted."""

from collections.abc import Sequence
from dataclasses import replace

from regdiag.core.names import matches
from regdiag.core.wording import quoted
from regdiag.errors import RegdiagError
from regdiag.reading.assembly import NA_UNMATCHED
from regdiag.reading.data_table import VALUE, DataTable
from regdiag.reading.stacking import stacked
from regdiag.reading.value_labels import with_labels_of


def made_like(table: DataTable, like: DataTable, names: Sequence[str]) -> DataTable:
    """Stacked and labelled like the first table. The named columns must be whole, in its units."""
    if like.stacked and VALUE in names and all(matches(n, table.names) for n in like.stacked):
        table = stacked(table, like.stacked)
    for name in (name for name in names if matches(name, table.names)):
        old, new = like.column(name, "--new"), table.column(name, "--new")
        if new.fault:
            raise RegdiagError(new.fault)
        if old.kind == "number" and new.unit not in ("", old.unit):
            has = f"is in {quoted(old.unit)}" if old.unit else "has no unit"
            raise RegdiagError(
                f"{table.origin.name}: {quoted(new.name)} is in {quoted(new.unit)}, but in "
                f"{like.origin.name} it {has}. Give bare numbers on the same scale."
            )
    table = with_labels_of(like, table)
    return replace(table, notes=[note for note in table.notes if note.code != NA_UNMATCHED])
