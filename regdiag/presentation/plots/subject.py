"""What is drawn, and which of its rows stand out."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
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
from regdiag.presentation.views import view_of

# Where a kind has far more rows than there is room to label, only its very worst get a label.
_OF_MANY = 3
_MOST_LINKED = 20_000  # every panel keeps the place of each, which takes memory
_NO_ROWS = RowSet(np.empty(0, np.intp))


def name_text(name: str, width: int = 32) -> str:
    """A name from the data, on as many as three lines of an axis label."""
    return textwrap.fill(shortened(printable(name), int(2.4 * width)), width)


def _worst(rows: RowSet, most: int) -> list[int]:
    found: list[int] = rows.ranked(most if len(rows) <= 2 * most else _OF_MANY).tolist()
    return found


@dataclass(frozen=True, eq=False)
class Marks:
    """The rows that stand out in a graph. `marked` holds them all, the outliers too."""

    marked: RowSet
    outliers: RowSet
    remote: RowSet = _NO_ROWS
    # What the legend calls each of `style.SYMBOLS`, by its position, unless by its usual name.
    labels: Mapping[int, str] = field(default_factory=dict)

    @staticmethod
    def of(verdict: Verdict) -> "Marks":
        """The influential rows, with the outliers and the rows of high leverage among them."""
        return Marks(verdict.influential, verdict.outliers, verdict.high_leverage)

    @staticmethod
    def graded(rows: Ints, errors: Floats, mild: Mask, grave: Mask, *labels: str) -> "Marks":
        """Marks by a command's own rules, with `labels` for the other, mild and grave rows."""
        every, named = RowSet(rows, np.abs(errors)), dict(zip((0, 1, 3), labels, strict=True))
        return Marks(every.subset(mild | grave), every.subset(grave), labels=named)

    def look(self, kind: int) -> style.Symbol:
        """The symbol at this position, with its label."""
        usual = style.SYMBOLS[kind]
        return replace(usual, label=self.labels.get(kind, usual.label))


class Subject:
    """What is drawn: a diagnosed fit and the model it came from."""

    def __init__(self, model: Model, diagnosis: Diagnosis, marks: Marks | None = None) -> None:
        """The rows are marked by the diagnosis's own verdict, unless `marks` are given."""
        self.model, self.diagnosis = model, diagnosis
        self.marks = marks or Marks.of(diagnosis.verdict)
        # Of a graph that has a panel for each predictor: three pages.
        self.most_panels = 36
        self.measures, self.limits = diagnosis.measures, diagnosis.limits
        self.fit, self.design, self.rows = diagnosis.fit, diagnosis.design, diagnosis.design.rows
        self.response = name_text(self.design.response)
        self.confidence = numerals.confidence(diagnosis.alpha)
        # Whether a predictor that spans decades is drawn on a logarithmic axis.
        self.has_dose_axis = view_of(self.design).has_dose_axis
        is_weighted = self.design.weights is not None and self.design.kind.has_normal_errors
        self.weighted = " (weighted)" if is_weighted else ""
        # Positions of the rows that a page can ask the place of, though they have no mark.
        self.linked: Ints = np.arange(len(self.rows) * (len(self.rows) <= _MOST_LINKED))
        self._worst = cache(_worst)

    @cached_property
    def symbols(self) -> Ints:
        """For each row, its position in `style.SYMBOLS`."""
        symbols = self.marks.marked.holds(self.rows).astype(np.int8)
        symbols[self.marks.remote.positions(self.rows)] += 1
        symbols[self.marks.outliers.positions(self.rows)] += 2
        return symbols

    @cached_property
    def members(self) -> list[Ints]:
        """For each look, the positions of its rows."""
        return [np.flatnonzero(self.symbols == index) for index in range(len(style.SYMBOLS))]

    def to_label(self, diagnostic: str | None, most: int, chosen: RowSet | None) -> Ints:
        """Positions of the rows worth a label, the worst of each kind first."""
        marks, line = self.marks, self.diagnosis.survey.get(diagnostic) if diagnostic else None
        kinds = [chosen, line and line.influential, marks.outliers, marks.marked, marks.remote]
        rankings = [self._worst(rows, most) for rows in kinds if rows]
        in_turn = (rows[rank] for rank in range(most) for rows in rankings if rank < len(rows))
        return np.searchsorted(self.rows, list(dict.fromkeys(in_turn))[:most])
