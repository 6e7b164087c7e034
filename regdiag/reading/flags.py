"""Status letters after numbers, as in the '125 b' and ': c' of statistical offices."""

import re

import numpy as np

from regdiag.reading.records import Cell, Coded

# Eurostat's letters, and the capitals of Statistics Canada and the OECD that are no common unit.
_FLAGGED = re.compile(r"(?:([-+]?\d[\d.,]*)|:) \(?([bcdefnprsuz]{1,3}|[EPR])\)?")
_UNITS = frozenset({"s", "d", "ns", "us", "ps", "fs", "sec", "ppb", "pcs"})
_MOST_LEVELS = 12


def is_flagged_number(text: str) -> bool:
    """'7 d' may as well be the name of a column."""
    match = _FLAGGED.fullmatch(text)
    return match is not None and match[2] not in _UNITS


def without_flags(raw: Coded) -> tuple[Coded, list[str]]:
    """The bare numbers and the flags that they had, unless the cells are levels or have units."""
    texts = [cell.strip() if isinstance(cell, str) else "0" for cell in raw.distinct]
    found = {
        i: m for i, text in enumerate(texts) if " " in text and (m := _FLAGGED.fullmatch(text))
    }
    bare = [i for i, t in enumerate(texts) if found and re.fullmatch(r"[-+]?\d[\d.,]*", t)]
    flags = sorted({match[2] for match in found.values()})
    if not found or 2 * (len(found) + len(bare)) <= len(texts):
        return raw, []
    counts = np.bincount(raw.codes, minlength=len(texts))
    mostly = counts[list(found)].sum() > counts[bare].sum()
    are_levels = len(texts) <= min(_MOST_LEVELS, len(raw.codes) / 2)
    if (mostly and are_levels) or any(f in _UNITS and (mostly or len(f) > 1) for f in flags):
        return raw, []
    cells: list[Cell] = list(raw.distinct)
    for i, match in found.items():
        cells[i] = match[1] or ":"
    return Coded(raw.codes, cells), flags
