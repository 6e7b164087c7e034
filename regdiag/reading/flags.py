"""Status letters after numbers, as in the '125 b' and ': c' of statistical offices."""

import re

import numpy as np

from regdiag.reading.records import Coded

# The letters of Eurostat and the ONS, and the capitals of Statistics Canada and the OECD.
_FLAGGED = re.compile(r"(?:([-+]?\d[\d.,]*(?<=\d))|:)( ?)[(\[]?([bcdefnprsuz]{1,3}|[A-FPR])[)\]]?")
_BARE = re.compile(r"[-+]?\d[\d.,]*")
# Units that are spelt with the same letters, and the prefixes pico, nano, micro and femto.
_UNITS = frozenset({"s", "d", "A", "C", "F", "ns", "us", "ps", "fs", "sec", "ppb", "pcs"})
_PREFIXES = frozenset("pnuf")
_MOST_LEVELS = 12  # so few texts that recur, such as 7 d and 14 d, are a factor


def bare_number(text: str) -> str:
    """A cell without its status letters, unless it may be a name, as '7 d' or '2b' may."""
    match = _FLAGGED.fullmatch(text)
    return match[1] or ":" if match and match[2] and match[3] not in _UNITS else text


def without_flags(raw: Coded) -> tuple[Coded, list[str]]:
    """The bare numbers and the flags that they had, unless the cells are levels or have units."""
    texts = [cell.strip() if isinstance(cell, str) else "0" for cell in raw.distinct]
    ends = (i for i, text in enumerate(texts) if not text[-1:].isdigit())
    found = {i: match for i in ends if (match := _FLAGGED.fullmatch(texts[i]))}
    if not found:
        return raw, []
    bare = [i for i, text in enumerate(texts) if _BARE.fullmatch(text)]
    counts, flags = np.bincount(raw.codes, minlength=len(texts)), {m[3] for m in found.values()}
    mostly = counts[list(found)].sum() > counts[bare].sum()
    # Without a space, one such cell is a slip. Many, or some beside other letters, are names.
    glued = sum(counts[i] for i, match in found.items() if match[0][-1].isalpha() and not match[2])
    with_digits = sum(any(map(str.isdigit, text)) for text in texts)
    are_names = glued and with_digits > len(bare) + sum(bool(m[1]) for m in found.values())
    are_levels = len(texts) <= min(_MOST_LEVELS, len(raw.codes) / 2)
    are_units = flags <= _UNITS or (len(flags) > 1 and not bare and flags <= _PREFIXES)
    if (
        2 * (len(found) + len(bare)) <= len(texts)
        or glued == 1
        or are_names
        or (mostly and (glued or are_levels or are_units))
        or any(len(flag) > 1 for flag in flags & _UNITS)
    ):
        return raw, []
    return raw.replaced({i: match[1] or ":" for i, match in found.items()}), sorted(flags)
