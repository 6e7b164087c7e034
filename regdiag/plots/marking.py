"""Rows that a command marks by rules of its own."""

from dataclasses import replace

from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.verdict import Verdict
from regdiag.plots import style
from regdiag.plots.subject import Subject
from regdiag.system.arrays import Mask


def marked(subject: Subject, mild: Mask, grave: Mask, labels: tuple[str, str, str]) -> Subject:
    """`labels` are for the other rows, the mild ones and the grave ones."""
    rows = subject.rows
    either, worst, none = RowSet(rows[mild | grave]), RowSet(rows[grave]), RowSet(rows[:0])
    named = dict(zip((0, 1, 3), labels, strict=True))
    looks = [replace(look, label=named.get(i, "")) for i, look in enumerate(style.SYMBOLS)]
    verdict = Verdict(either, worst, none, worst, lambda: either)
    return Subject(subject.model, subject.diagnosis, verdict, looks)
