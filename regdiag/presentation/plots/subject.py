"""What is drawn, and which of its rows stand out."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from regdiag.core import numerals
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.wording import printable, shortened
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.verdict import Verdict
from regdiag.model.build import Model
from regdiag.presentation.plots import style

# Where a kind has far more rows than there is room to label, only its very worst get a label.
_OF_MANY = 3
_MOST_LINKED = 20_000  # every panel keeps the place of each, which takes memory


def name_text(name: str, width: int = 32) -> str:
    """A name from the data, on as many as three lines of an axis label."""
    return textwrap.fill(shortened(printable(name), int(2.4 * width)), width)


def _worst(rows: RowSet, most: int) -> list[int]:
    found: list[int] = rows.ranked(most if len(rows) <= 2 * most else _OF_MANY).tolist()
    return found


class Subject:
    """What is drawn: a diagnosed fit and the model it came from."""

    def __init__(
        self,
        model: Model,
        diagnosis: Diagnosis,
        verdict: Verdict | None = None,
        looks: Sequence[style.Symbol] = style.SYMBOLS,
    ) -> None:
        """The rows are marked by the diagnosis's own verdict, unless another is given."""
        self.verdict, self.looks = verdict or diagnosis.verdict, looks
        self.model, self.diagnosis = model, diagnosis
        # Of a graph that has a panel for each predictor: three pages.
        self.most_panels = 36
        self.measures, self.limits = diagnosis.measures, diagnosis.limits
        self.fit, self.design, self.rows = diagnosis.fit, diagnosis.design, diagnosis.design.rows
        self.response = name_text(self.design.response)
        self.confidence = numerals.confidence(diagnosis.alpha)
        is_weighted = self.design.weights is not None and self.design.kind.has_normal_errors
        self.weighted = " (weighted)" if is_weighted else ""
        # Positions of the rows that a page can ask the place of, though they have no mark.
        self.linked: Ints = np.arange(len(self.rows) * (len(self.rows) <= _MOST_LINKED))
        self._worst = cache(_worst)

    @cached_property
    def symbols(self) -> Ints:
        """For each row, its position in `looks`."""
        verdict = self.verdict
        symbols = verdict.influential.holds(self.rows).astype(np.int8)
        symbols[verdict.high_leverage.positions(self.rows)] += 1
        symbols[verdict.outliers.positions(self.rows)] += 2
        return symbols

    @cached_property
    def members(self) -> list[Ints]:
        """For each look, the positions of its rows."""
        return [np.flatnonzero(self.symbols == index) for index in range(len(self.looks))]

    def to_label(self, diagnostic: str | None, most: int, chosen: RowSet | None) -> Ints:
        """Positions of the rows worth a label, the worst of each kind first."""
        verdict, line = self.verdict, self.diagnosis.survey.get(diagnostic) if diagnostic else None
        kinds: list[RowSet | None] = [chosen, line.influential if line else None, verdict.outliers]
        kinds += [verdict.influential, verdict.high_leverage]
        rankings = [self._worst(rows, most) for rows in kinds if rows]
        in_turn = (rows[rank] for rank in range(most) for rows in rankings if rank < len(rows))
        return np.searchsorted(self.rows, list(dict.fromkeys(in_turn))[:most])


def marked(
    subject: Subject, mild: Mask, grave: Mask, labels: tuple[str, str, str], errors: Floats
) -> Subject:
    """The subject with rows that a command marks by rules of its own.

    `labels` are for the other rows, the mild and the grave. The largest errors are named.
    """
    every = RowSet(subject.rows, np.abs(errors))
    either, worst, none = every.subset(mild | grave), every.subset(grave), RowSet(subject.rows[:0])
    named = dict(zip((0, 1, 3), labels, strict=True))
    looks = [replace(look, label=named.get(i, "")) for i, look in enumerate(style.SYMBOLS)]
    verdict = Verdict(either, worst, none, worst, lambda: either)
    return Subject(subject.model, subject.diagnosis, verdict, looks)
