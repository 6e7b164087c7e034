"""Rows, as a sentence names them."""

from collections.abc import Sequence

import numpy as np

from regdiag.core.wording import (
    LONGEST_LIST,
    agree,
    capitalised,
    listing,
    row_listing,
    runs,
    shortened,
)
from regdiag.diagnostics.rowset import RowSet
from regdiag.model.build import Model

# More rows are slow to search for runs, and seldom form few.
_LONGEST_RUNS = 10_000
# Where rows are too many to list, so many of the worst are named.
NAMED_OF_MANY = 3


class RowNames:
    """Rows in a sentence. Each gets its label the first time that it is named."""

    def __init__(self, model: Model | None = None) -> None:
        self._model = model
        self._seen: set[int] = set()

    def these(self, rows: Sequence[int]) -> str:
        """These row numbers in words, as in 'rows 4 (Oslo) and 21'."""
        labels = self._model.labels(np.array(rows, int)) if self._model else [None] * len(rows)
        names = [
            f"{row} ({shortened(label, 28)})" if label and row not in self._seen else row
            for row, label in zip(rows, labels, strict=True)
        ]
        self._seen.update(rows)
        return row_listing(names)

    def _listed(self, rows: RowSet) -> str | None:
        if len(rows) <= LONGEST_LIST:
            return self.these(rows.top())
        pieces = runs(rows.top()) if len(rows) <= _LONGEST_RUNS else []
        return f"rows {listing(pieces)}" if 0 < len(pieces) <= LONGEST_LIST // 2 else None

    def subject(self, rows: RowSet) -> str:
        """A set of rows in words: 'rows 4 and 21', 'rows 1-10', or for many their count."""
        return self._listed(rows) or f"{len(rows):,} rows"

    def clause(self, rows: RowSet, singular: str, several: str) -> str:
        """The rows with the verb that agrees: 'row 4 lies', or 'rows 4 and 21 lie'."""
        return f"{self.subject(rows)} {agree(len(rows), singular, several)}"

    def opening(self, rows: RowSet, singular: str, several: str) -> str:
        """The rows with their verb, at the start of a sentence: 'Row 4 lies'."""
        return capitalised(self.clause(rows, singular, several))

    def worst(self, rows: RowSet) -> str:
        """', above all rows 3, 7 and 9' where `subject` gives only a count; else nothing."""
        if RowNames()._listed(rows):
            return ""
        return f", above all {self.these(rows.ranked(NAMED_OF_MANY).tolist())}"
