"""Match a name that the user typed to the names there are."""

import difflib
import unicodedata
from collections.abc import Iterable, Sequence

from regdiag.core.wording import listing, quoted
from regdiag.errors import RegdiagError


def folded(name: str) -> str:
    """The name without its case, its outer spaces, or differences in Unicode form (NFKC)."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def matches(wanted: str, names: Sequence[str]) -> list[str]:
    """The exact match, else those that differ only in case and outer spaces."""
    if wanted in names:
        return [wanted]
    return [name for name in names if folded(name) == folded(wanted)]


def find_name(wanted: str, names: Sequence[str], noun: str, place: str) -> str:
    """The one name that matches, or an error at `place` that suggests the nearest."""
    found = matches(wanted, names)
    if len(found) == 1:
        return found[0]
    if found:
        raise RegdiagError(
            f"{place}: {quoted(wanted)} fits the {noun}s {listing([quoted(n) for n in found])}. "
            "Type the name exactly."
        )
    by_fold = {folded(name): name for name in names}
    near = [quoted(by_fold[n]) for n in difflib.get_close_matches(folded(wanted), by_fold)]
    hint = f"Did you mean {' or '.join(near)}? " if near else ""
    raise RegdiagError(
        f"{place}: there is no {noun} {quoted(wanted)}. {hint}"
        f"Choose from {listing([quoted(name) for name in names], 20)}."
    )


def find_part(wanted: str, names: Sequence[str], noun: str, source: str) -> str:
    """What --sheet asks for, by its name or its number."""
    if not matches(wanted, names) and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    return find_name(wanted, names, noun, f"{source} (--sheet)")


def split_lists(texts: Iterable[str], names: Sequence[str]) -> list[str]:
    """Split each text at commas, unless the whole of it is a name."""
    return [
        piece
        for text in texts
        for piece in ([text] if matches(text, names) else map(str.strip, text.split(",")))
    ]
