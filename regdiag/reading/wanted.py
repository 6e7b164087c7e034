"""The names that the user typed, which are the best evidence of where the table is."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from regdiag.core.names import folded
from regdiag.core.options.modelling import ModelOptions
from regdiag.reading.data_table import COLUMN, VALUE

_OPERAND = re.compile(
    r"""`([^`]+)`|Q\(\s*["'](.+?)["']\s*\)|".*?"|'.*?'|(?<![\w.])([^\W\d][\w.]*+)(?!\s*[(=])"""
)


def _operands(text: str | None) -> list[str]:
    return [name for groups in _OPERAND.findall(text or "") if (name := "".join(groups))]


@dataclass(frozen=True)
class Wanted:
    """The names that the user typed, which help to choose a table, a header and an encoding."""

    # From -y, -x and the formula, which choose the table. Each may be a list with commas.
    names: Sequence[str] = ()
    # From the other options, which only choose among a column's names.
    others: Sequence[str] = ()
    every_table: bool = False

    @staticmethod
    def by(options: ModelOptions, *more: str | None, every_table: bool = False) -> "Wanted":
        """The names in a model's options, and `more` from a command's own."""
        names = [*options.response, *options.predictors, *_operands(options.formula)]
        # The right side of an equation has parameters too, which no table holds.
        left, _, right = (options.equation or "").partition("~")
        names += _operands(left)
        others = [
            *options.categorical,
            *_operands(right),
            options.compare,
            options.id,
            options.trials,
            *options.by,
            *more,
        ]
        others += [
            n
            for text in (options.weights, options.offset, options.where)
            for n in (text, *_operands(text))
        ]
        return Wanted(list(dict.fromkeys(names)), list(filter(None, others)), every_table)

    def before_stacking(self, stack: Sequence[str]) -> "Wanted":
        """The names that the file itself should have, where --stack will make others of some."""
        if not stack:
            return self
        names = [
            kept
            for text in self.names
            if (kept := ",".join(p for p in text.split(",") if folded(p) not in (VALUE, COLUMN)))
        ]
        return replace(self, names=list(dict.fromkeys([*names, *stack])))

    def count_among(self, names: Iterable[str]) -> tuple[int, int]:
        """How many of the model's names are among these, and how many are not."""
        if not self.names:
            return 0, 0
        there = set(map(folded, names))
        found = [folded(name) in there for name in _split(self.names, there)]
        return sum(found), len(found) - sum(found)

    def each(self, names: Iterable[str]) -> list[str]:
        """Every typed name. A comma list is split, unless the whole is one of `names`."""
        return _split([*self.names, *self.others], set(map(folded, names)))


def _split(texts: Iterable[str], there: set[str]) -> list[str]:
    pieces = (p for text in texts for p in ([text] if folded(text) in there else text.split(",")))
    return [piece for piece in pieces if piece.strip()]


NOTHING_WANTED = Wanted()
