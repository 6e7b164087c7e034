"""The names of columns under a header of several rows."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise, takewhile

from regdiag.core.names import folded
from regdiag.core.notes import Note
from regdiag.core.wording import quoted, unique_names
from regdiag.reading.header import is_rule, is_units
from regdiag.reading.records import Merged, Record
from regdiag.reading.shape import Shape, cell_class, count_numbers, is_comment
from regdiag.reading.wanted import Wanted

_MOST_HEADER_ROWS = 3  # a group, a name and a unit


def name_columns(
    names: Sequence[str], above: Sequence[Record], below: Sequence[Record], wanted: Wanted
) -> tuple[list[str], list[Record], list[Note]]:
    """The names under a header of several rows, the other rows that gave a part, and notes.

    `above` ends with the row of `names`.
    """
    header, width = above[-1], len(names)
    upper = _rows_above(above, width)
    lower = [
        r for r in below[: _MOST_HEADER_ROWS - 1] if len(r.cells) == width and not is_comment(r)
    ]
    parts = [_spread(r, width) for r in upper] + [r.names for r in lower]
    spans = lower and not is_units(lower[0]) and len(header.cells) == width and "" in names[1:]
    own = _spread(header, width) if spans else names
    # Above years, a spanning name is repeated rather than followed by blanks.
    plain = own if lower and count_numbers(lower[0]) else names
    units = sum(1 for _ in takewhile(is_units, reversed(lower)))
    chosen, notes = _choose(plain, [*parts[: len(upper)], own, *parts[len(upper) :]], units, wanted)
    changed = [j for j in range(width) if chosen[j] != names[j]]
    pairs = zip([*upper, *lower], parts, strict=True)
    used = [row for row, part in pairs if any(part[j] and part[j] in chosen[j] for j in changed)]
    return chosen, used, notes


def numbers_the_spans(header: Record, row: Record, shape: Shape) -> bool:
    """Whether a row holds years or channels under names that span them, and no data."""
    names, texts = _spread(header, shape.width), row.texts
    if len(texts) != shape.width or row.line != header.line + 1:
        return False
    runs = [list(run) for _, run in groupby(range(shape.width), names.__getitem__)]
    spans = [run for run in runs if len(run) > 1 and names[run[0]] and {*run} <= {*shape.numeric}]
    beside = [j for j in range(shape.width) if not any(j in run for run in spans)]
    # Each column beside them has its name in one of the two rows.
    if not spans or any(
        texts[j] not in ("", names[j]) and (names[j] or cell_class(texts[j]) != "text")
        for j in beside
    ):
        return False
    if not all(
        texts[j].isascii() and texts[j].isdecimal() and len(texts[j]) < 9
        for run in spans
        for j in run
    ):
        return False
    numbers = [[int(texts[j]) for j in run] for run in spans]
    are_years = all(1900 < n < 2100 for run in numbers for n in run)
    recur = len(numbers) > 1 and all(run == numbers[0] for run in numbers)
    is_sure = are_years or recur or any(names[j] for j in beside)
    return is_sure and all(run == sorted(set(run)) for run in numbers)


def _rows_above(records: Sequence[Record], width: int) -> list[Record]:
    """Those right above the last one that may hold the upper parts of its names."""
    upper: list[Record] = []
    for below, record in pairwise(reversed(records[-_MOST_HEADER_ROWS:])):
        texts = record.texts
        is_title = (
            not any(texts[1:]) or is_comment(record) or is_rule(record) or texts[0].endswith(":")
        )
        if record.line + 1 < below.line or is_title or any(texts[width:]):
            break
        upper.insert(0, record)
    return upper


def _spread(record: Record, width: int) -> list[str]:
    """A name also stands over the cells merged with it or, if none are, the blank ones after it."""
    exact = any(isinstance(cell, Merged) for cell in record.cells)
    names: list[str] = []
    for cell, text in zip(record.cells[:width], record.names, strict=False):
        spans = names and not text and (isinstance(cell, Merged) or not exact)
        names.append(names[-1] if spans else text)
    return names + [""] * (width - len(names))


def _joined(rows: Sequence[Sequence[str]]) -> list[str]:
    columns = zip(*rows, strict=True)
    return [" ".join(part for part, _ in groupby(filter(None, parts))) for parts in columns]


def _choose(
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
