"""The names of columns under a header of several rows."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from regdiag.language.names import folded
from regdiag.language.notes import Note
from regdiag.language.wording import quoted, unique_names
from regdiag.reading.records import Merged, Record
from regdiag.reading.wanted import Wanted


def spread(record: Record, width: int) -> list[str]:
    """A name also stands over the cells merged with it or, if none are, the blank ones after it."""
    exact = any(isinstance(cell, Merged) for cell in record.cells)
    names: list[str] = []
    for cell, text in zip(record.cells[:width], record.texts, strict=False):
        spans = names and not text and (isinstance(cell, Merged) or not exact)
        names.append(names[-1] if spans else " ".join(text.split()))
    return names + [""] * (width - len(names))


def _joined(rows: Sequence[Sequence[str]]) -> list[str]:
    columns = zip(*rows, strict=True)
    return [" ".join(part for part, _ in groupby(filter(None, parts))) for parts in columns]


def column_names(
    plain: Sequence[str], rows: Sequence[Sequence[str]], units: int, wanted: Wanted
) -> tuple[list[str], list[Note]]:
    """`plain` is the fullest of the header's rows, of which the last `units` hold units.

    The rows are joined where it would repeat a name. A typed name may be any one row's, or
    that of any rows joined, if only one column has it.
    """
    if len(rows) < 2:
        return list(plain), []
    joined, given = _joined(rows[: len(rows) - units]), list(filter(None, plain))
    tells_more = len(set(given)) < len(given) and len(set(joined)) > len(set(plain))
    names, notes = list(joined if tells_more else plain), []
    owners: dict[str, dict[int, str]] = defaultdict(dict)
    for stop in range(1, len(rows) + 1):
        for start in range(stop):
            for j, name in enumerate(_joined(rows[start:stop])):
                owners[folded(name)][j] = name
    # Numbered repeats, such as dose and dose.1, name a column under any header.
    numbered = {folded(n): {j: n} for j, n in enumerate(unique_names(plain)) if plain[j]}
    taken: set[int] = set()
    for typed in map(folded, wanted.each([*owners, *numbered])):
        here = {j: name for j, name in enumerate(names) if folded(name) == typed}
        found = here or numbered.get(typed) or owners.get(typed, {})
        if len(found) == 1 and (j := next(iter(found))) not in taken:
            if tells_more and not here and plain.count(found[j]) > 1:
                message = f"Several columns are called {quoted(found[j])}. The first was taken"
                notes.append(Note("renamed", f"{message}, which is {quoted(joined[j])}."))
            names[j] = found[j]
            taken.add(j)
    return names, notes
