"""Match a name that the user typed to the names there are."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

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
    """Split each text at commas, but not a name that holds some, as ns(x, 3) does."""
    return [piece for text in texts for piece in _pieces(text, names)]


def _pieces(text: str, names: Sequence[str]) -> Iterator[str]:
    if matches(text, names):
        yield text
        return
    calls = {"".join(name.split()): name for name in names if re.search(r"\(.*,.*\)", name)}
    pieces = text.split(",")
    while pieces:
        heads = ("".join(",".join(pieces[:end]).split()) for end in range(2, len(pieces) + 1))
        call = next((head for head in heads if head in calls), None) if calls else None
        yield calls[call] if call else pieces[0].strip()
        del pieces[: call.count(",") + 1 if call else 1]
