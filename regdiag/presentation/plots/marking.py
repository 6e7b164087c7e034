"""Rows that a command marks by rules of its own."""

from dataclasses import replace

import numpy as np

from regdiag.core.arrays import Floats, Mask
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.verdict import Verdict
from regdiag.presentation.plots import style
from regdiag.presentation.plots.subject import Subject


def marked(
    subject: Subject, mild: Mask, grave: Mask, labels: tuple[str, str, str], errors: Floats
) -> Subject:
    """`labels` are for the other rows, the mild and the grave. The largest errors are named."""
    every = RowSet(subject.rows, np.abs(errors))
    either, worst, none = every.subset(mild | grave), every.subset(grave), RowSet(subject.rows[:0])
    named = dict(zip((0, 1, 3), labels, strict=True))
    looks = [replace(look, label=named.get(i, "")) for i, look in enumerate(style.SYMBOLS)]
    verdict = Verdict(either, worst, none, worst, lambda: either)
    return Subject(subject.model, subject.diagnosis, verdict, looks)
