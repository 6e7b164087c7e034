"""Ways of writing amounts that only a whole column can show: 4.4M, 1.4 mg, and (12) for -12."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from regdiag.reading.data_table import Column, Texts
from regdiag.reading.dates import resembles_date
from regdiag.reading.flags import without_flags
from regdiag.reading.numbers import ABSENT, CURRENCY, resembles_number
from regdiag.reading.records import Cell, Coded, RawColumn, cell_text
from regdiag.reading.vocabulary import is_unit

_MEASURE = re.compile(
    rf"([-+−]?(?:{CURRENCY})? ?[-−]?[.,]?\d(?:[\d.,']*\d)?(?:[eE][-+]?\d+)?+)(\s?)"
    r"((?:[^\W\d_]|[°℃℉‰])(?:[^\W\d_]|[°/·%]|\^?-?[1-3](?!\d)){0,11})"
)
_BRACKETED = re.compile(rf"({CURRENCY})? ?\( ?([^-+−()]+?) ?\) ?({CURRENCY}|%)?")
_POWERS = {"k": 3, "K": 3, "M": 6, "B": 9, "bn": 9, "T": 12}
_WORDS = {"thousand": 3, "million": 6, "billion": 9, "trillion": 12}
# Alone these are metres, millimolar or status letters.
_POWERS_OF_MONEY = {"m": 6, "mn": 6, "MM": 6, "b": 9, "tn": 12}
# 950 beside 1.2K is an amount below a thousand; 310 beside 300K has lost its kelvins.
_BARE_ABOVE_SHORTENED = 3
_MOST_LEVELS = 4  # so few whole amounts that recur, such as 7 d and 14 d, are a factor


@dataclass(frozen=True, eq=False)
class Notation:
    """A column's cells as bare numbers, and what was taken off them."""

    given: RawColumn
    bare: RawColumn
    flags: Sequence[str] = ()
    unit: str = ""
    # The power of ten of each distinct cell, if any has a magnitude.
    powers: Sequence[int] = ()
    has_brackets: bool = False

    def restore(self, column: Column) -> Column:
        """The typed column of the bare numbers, at their full size and with their own texts."""
        if self.bare is self.given or not isinstance(self.given, Coded):
            return column
        if self.powers:
            values = np.empty(len(self.powers))
            values[self.given.codes] = column.numbers
            # By way of decimals, since 4.4 * 10**6 is not 4,400,000 in binary.
            sizes = [
                float(f"{v * 10**p:.15g}")
                for v, p in zip(values.tolist(), self.powers, strict=True)
            ]
            finite = np.where(np.isinf(sizes), np.nan, sizes)
            column = replace(column, numbers=finite[self.given.codes])
        # As a label, 207b is not 207.
        written = Texts.of(list(map(cell_text, self.given.distinct)), self.given.codes)
        return replace(
            column, flagged=True, unit=self.unit, written=written.without(column.missing)
        )


def is_measure(text: str) -> bool:
    """Whether a text is a number with a unit or a magnitude, and no name such as 2b or 1st."""
    match = _MEASURE.fullmatch(text)
    return match is not None and _is_amount(match)


def without_unit(text: str) -> str:
    """A text without the letters after its number, if it has any."""
    match = _MEASURE.fullmatch(text)
    return match[1] if match else text


def _is_amount(match: re.Match[str]) -> bool:
    number, space, unit = match.groups()
    is_word = bool(space) and len(unit) > 1 and not (len(unit) > 3 and unit.istitle())
    return is_word or not number.isdecimal() or unit in _POWERS or is_unit(unit)


def notation_of(raw: RawColumn, na: Collection[str], brackets: bool) -> Notation:
    """The one convention that a column follows, if any. `brackets` lets (12) mean -12."""
    if not isinstance(raw, Coded):
        return Notation(raw, raw)
    texts = {
        i: text
        for i, cell in enumerate(raw.distinct)
        if (isinstance(cell, str) and not cell[-1:].isdigit()) or _ends_in_power(cell)
        if (text := str(cell).strip()) not in ABSENT and text not in na
    }
    amounts = (t[0] in "(+-−$€£¥.," or t[0].isdigit() or "(" in t for t in texts.values())
    if not any(amounts):
        return _with_flags(Notation(raw, raw), raw)
    signed = _without_brackets(raw, texts, brackets)
    found = Notation(raw, signed, has_brackets=signed is not raw)
    measures = {
        i: match
        for i in texts
        if (match := _MEASURE.fullmatch(str(signed.distinct[i]).strip()))
        and not (resembles_number(match[0]) or resembles_date(match[0]))
    }
    if not measures:
        return _with_flags(found, signed)
    column = _Measures(signed, measures, na)
    if powers := column.powers():
        return replace(found, bare=column.stripped(measures), powers=powers)
    if (flagged := _with_flags(found, signed)).flags or not (unit := column.unit()):
        return flagged
    return replace(found, bare=column.in_unit(unit), unit=unit)


def _ends_in_power(cell: Cell) -> bool:
    """As m2 and cm-1 do."""
    return isinstance(cell, str) and cell[-1:] in "123" and cell[:-1].rstrip("^-")[-1:].isalpha()


def _with_flags(found: Notation, raw: Coded) -> Notation:
    bare, flags = without_flags(raw)
    return replace(found, bare=bare, flags=flags) if flags else found


def _without_brackets(raw: Coded, texts: dict[int, str], allowed: bool) -> Coded:
    """Beside a minus sign, or round every cell, brackets mean something else, such as an error."""
    found = {
        i: f"-{match[1] or ''}{match[2]}{match[3] or ''}"
        for i, text in texts.items()
        if (match := _BRACKETED.fullmatch(text))
        and (resembles_number(match[2]) or is_measure(match[2]))
    }
    if not found:
        return raw
    others = [str(cell).strip() for i, cell in enumerate(raw.distinct) if i not in found]
    amounts = [text for text in others if resembles_number(text) or is_measure(text)]
    is_money = any(re.search(CURRENCY, text) for text in found.values())
    if any(re.match(r"\D*[-−]", text) for text in amounts) or not (
        is_money or (allowed and amounts)
    ):
        return raw
    # The same format shows zero as a dash after the currency sign.
    found |= {i: "0" for i, text in texts.items() if re.fullmatch(rf"({CURRENCY}) *-", text)}
    return raw.replaced(found)


class _Measures:
    """A column in which some numbers have letters after them."""

    def __init__(self, raw: Coded, found: dict[int, re.Match[str]], na: Collection[str]) -> None:
        self.raw, self.found = raw, found
        self.counts = np.bincount(raw.codes, minlength=len(raw.distinct))
        texts = {i: str(cell).strip() for i, cell in enumerate(raw.distinct) if i not in found}
        others = {i: text for i, text in texts.items() if text not in ABSENT and text not in na}
        self.total = int(self.counts[[*found, *others]].sum())
        # Zero is the same in any unit.
        self.zeros = [i for i, text in others.items() if re.fullmatch(r"0+([.,]0+)?", text)]
        self.bare = {i: t for i, t in others.items() if resembles_number(t) and i not in self.zeros}

    def _are_most(self, *groups: Collection[int]) -> bool:
        return bool(2 * self.counts[[i for group in groups for i in group]].sum() > self.total)

    def powers(self) -> list[int]:
        """Each cell's power of ten. One letter alone may be a unit, as M is for molar."""
        marks = {match[3] for match in self.found.values()}
        is_money = any(re.search(CURRENCY, match[1]) for match in self.found.values())
        words = {mark: _WORDS[mark.lower()] for mark in marks if mark.lower() in _WORDS}
        known = _POWERS | words | (_POWERS_OF_MONEY if is_money or "bn" in marks else {})
        if not (marks <= known.keys() and self._are_most(self.found, self.bare, self.zeros)):
            return []
        # 1B and 2K are rather the names of classes or of wells.
        are_short = all(m[1].isdecimal() and len(m[1]) < 3 for m in self.found.values())
        if are_short and marks & {"B", "T"}:
            return []
        are_several = len({known[mark] for mark in marks}) > 1
        if not (is_money or words or are_several or self._has_small_amounts()):
            return []
        return [known[self.found[i][3]] if i in self.found else 0 for i in range(len(self.counts))]

    def _has_small_amounts(self) -> bool:
        def size(texts: Collection[str]) -> float:
            return float(np.median([float(re.sub(r"\..*|\D", "", t) or 0) for t in texts]))

        shortened = [match[1] for match in self.found.values() if match[3] in "kKM"]
        return bool(self.bare and len(shortened) == len(self.found)) and size(
            self.bare.values()
        ) > _BARE_ABOVE_SHORTENED * max(size(shortened), 1)

    def unit(self) -> str:
        """The commonest unit, if the cells are amounts rather than names or a few levels."""
        found = self.found.values()
        if not (self._are_most(self.found, self.zeros) and all(map(_is_amount, found))):
            return ""
        tally: Counter[str] = Counter()
        for i, match in self.found.items():
            tally[match[3]] += self.counts[i]
        whole = all(match[1].isdecimal() for match in found)
        are_levels = len(found) + len(self.zeros) <= min(_MOST_LEVELS, self.total / 2)
        is_mixed = len(set(map(_singular, tally))) > 1
        # Of different letters after the numbers, those of 1 A, 1 B and 2 A are no units.
        are_units = all(map(is_unit, tally)) or (not whole and all(match[2] for match in found))
        if (whole and are_levels) or (is_mixed and not are_units):
            return ""
        return tally.most_common(1)[0][0]

    def stripped(self, which: Collection[int]) -> Coded:
        return self.raw.replaced({i: self.found[i][1] for i in which})

    def in_unit(self, unit: str) -> Coded:
        """A number in another unit, or in none, becomes one that no model accepts."""
        alike = {i for i, match in self.found.items() if _singular(match[3]) == _singular(unit)}
        odd = {*self.found, *self.bare} - alike
        return self.stripped(alike).replaced(dict.fromkeys(odd, math.inf))


def _singular(unit: str) -> str:
    """1 day goes with 2 days, but 1 m not with 2 ms."""
    return unit.removesuffix("s") if len(unit) > 2 and unit.isalpha() else unit
