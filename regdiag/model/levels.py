"""The levels of a factor, and which of them is its base."""

from collections.abc import Sequence

import numpy as np

from regdiag.errors import OptionError
from regdiag.language.names import find_name, matches
from regdiag.language.wording import listing, number_text, plain_number, quoted
from regdiag.model.terms import Variable
from regdiag.reading.data_table import Column
from regdiag.system import storage
from regdiag.system.arrays import Floats, Mask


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
    """Each row's code, and the names: the base, and then in sorted order, numbers by value."""
    codes, names = _sorted_codes(column, which)
    if base is None:
        return codes, names
    present = [names[int(code)] for code in np.unique(codes)]
    if base not in present and number_text(plain_number(base)) in present:
        base = number_text(plain_number(base))
    first = names.index(find_name(base, present, "level", f"--reference {column.name}"))
    order = [first, *(code for code in range(len(names)) if code != first)]
    return np.argsort(order).astype(float)[codes.astype(np.intp)], [names[code] for code in order]


def _sorted_codes(column: Column, which: slice | Mask) -> tuple[Floats, list[str]]:
    numbers = storage.take(column.numbers, which)
    if column.kind in ("number", "text") and not (column.flagged or np.isnan(numbers).any()):
        distinct, codes = np.unique(numbers), storage.allocate(len(numbers))
        for part in storage.chunks(len(numbers)):
            codes[part] = np.searchsorted(distinct, numbers[part])
        return codes, [number_text(value) for value in distinct.tolist()]
    texts = column.texts()
    order = sorted(range(len(texts.distinct)), key=texts.distinct.__getitem__)
    codes = storage.take(np.argsort(order).astype(float), storage.take(texts.codes, which))
    return codes, [texts.distinct[code] for code in order]
