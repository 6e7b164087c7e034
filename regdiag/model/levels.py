"""The levels of a factor, and which of them is its base."""

import re
from collections.abc import Sequence

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Mask
from regdiag.core.names import find_name, matches
from regdiag.core.passes import filled
from regdiag.core.wording import listing, number_text, plain_number, quoted
from regdiag.errors import OptionError, RegdiagError
from regdiag.model.formula.terms import Variable
from regdiag.reading.data_table import Column, Texts

_DECIMALS = re.compile(r"-?\d+[.,](\d+)")


def references(texts: Sequence[str], variables: Sequence[Variable]) -> dict[str, str]:
    """The level that --reference names, by factor. A name or a level may hold '=' itself."""
    factors, found = [v.name for v in variables if v.is_factor], {}
    for text in texts:
        pairs = [(text[:i], text[i + 1 :]) for i, sign in enumerate(text) if sign == "="]
        named = [(names[0], level) for name, level in pairs if (names := matches(name, factors))]
        if not named:
            have = f"Its factors are {listing(factors)}" if factors else "It has no factor"
            raise OptionError(
                f"--reference takes a factor of the model and a level, as in arm=placebo, not "
                f"{quoted(text)}. {have}; --categorical makes one of numbers."
            )
        if named[0][0] in found:
            raise OptionError(f"--reference names {quoted(named[0][0])} twice. Keep one.")
        found[named[0][0]] = named[0][1]
    return found


def level_codes(
    column: Column, which: slice | Mask, base: str | None = None
) -> tuple[Floats, list[str]]:
    """Each row's code, and the names: the base, and then in their own or in sorted order."""
    codes, names = _sorted_codes(column, which)
    if base is None:
        return codes, names
    present = [names[int(code)] for code in np.unique(codes)]
    if column.levels and (named := [name for name in column.texts_named(base) if name in present]):
        if len(named) > 1:
            raise RegdiagError(
                f"--reference {column.name}: {quoted(base)} fits the levels "
                f"{listing([quoted(name) for name in named])}. Type one of these, or its code."
            )
        base = named[0]
    elif len(equal := [name for name in present if plain_number(name) == plain_number(base)]) == 1:
        base = equal[0]
    first = names.index(find_name(base, present, "level", f"--reference {column.name}"))
    order = [first, *(code for code in range(len(names)) if code != first)]
    return np.argsort(order).astype(float)[codes.astype(np.intp)], [names[code] for code in order]


def _sorted_codes(column: Column, which: slice | Mask) -> tuple[Floats, list[str]]:
    if column.ordered:
        return _in_order(column.texts(), range(len(column.texts().distinct)), which)
    numbers = storage.take(column.numbers, which)
    if column.kind in ("number", "text") and not (column.flagged or np.isnan(numbers).any()):
        if (own := column.own_texts()) and (values := _values_of_codes(column, own)) is not None:
            order = sorted(range(len(values)), key=lambda i: (values[i], own.distinct[i]))
            return _in_order(own, order, which)
        distinct = np.unique(numbers)
        codes = filled(len(numbers), lambda part: np.searchsorted(distinct, numbers[part]))
        return codes, [number_text(value) for value in distinct.tolist()]
    texts = column.texts()
    order = sorted(range(len(texts.distinct)), key=texts.distinct.__getitem__)
    return _in_order(texts, order, which)


def _values_of_codes(column: Column, texts: Texts) -> list[float] | None:
    """Each text's number, or None if the numbers say all that the texts do."""
    values = np.full(len(texts.distinct) + 1, np.inf)
    for part in storage.chunks(len(texts.codes)):
        values[texts.codes[part]] = np.nan_to_num(column.numbers[part], nan=np.inf)
    numbers = [(t, v) for t, v in zip(texts.distinct, values.tolist(), strict=False) if v < np.inf]
    decimals = [match[1] if (match := _DECIMALS.fullmatch(t)) else "" for t, _ in numbers]
    # 0.50 beside 0.25 is an amount in a fixed format, and 1.10 beside 1.9 is a code.
    has_own_zero = len(set(map(len, decimals))) > 1 and any(d[1:].endswith("0") for d in decimals)
    merges = len({value for _, value in numbers}) < len(numbers)
    return values[:-1].tolist() if texts.has_codes or has_own_zero or merges else None


def _in_order(texts: Texts, order: Sequence[int], which: slice | Mask) -> tuple[Floats, list[str]]:
    codes = storage.take(np.argsort(order).astype(float), storage.take(texts.codes, which))
    return codes, [texts.distinct[code] for code in order]
