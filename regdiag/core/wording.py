"""Small pieces of text for errors, notes and findings: lists, plurals, and safe names."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

LONGEST_LIST = 8  # a sentence with more items is no longer read
# Control characters, line separators, overrides of the writing direction, and non-characters.
_ACTIVE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def plural(count: int, noun: str) -> str:
    """A count with its noun: '1 row' or '2,000 rows'."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def agree(count: int, singular: str, several: str) -> str:
    """The form of a word that goes with this count."""
    return singular if count == 1 else several


def listing(
    items: Sequence[object], most: int = LONGEST_LIST, total: int | None = None, last: str = " and "
) -> str:
    """'a, b and c', ending in 'and 5 more' where there are too many."""
    words = [str(item) for item in items[:most]]
    hidden = (len(items) if total is None else total) - len(words)
    if hidden > 0:
        words.append(f"{hidden:,} more")
    return (" and " if hidden > 0 else last).join(
        filter(None, [", ".join(words[:-1]), *words[-1:]])
    )


def listed(items: Sequence[object], singular: str, several: str) -> str:
    """The items with the verb that agrees: 'a is', or 'a and b are'."""
    return f"{listing(items)} {agree(len(items), singular, several)}"


def term_phrase(name: str) -> str:
    """A coefficient's name, as it stands inside a sentence."""
    return "the intercept" if name == "(Intercept)" else name


def row_listing(rows: Iterable[object]) -> str:
    """'row 4' or 'rows 4 and 21'."""
    numbers = list(rows)
    return f"{agree(len(numbers), 'row', 'rows')} {listing(numbers)}"


def runs(rows: Sequence[int]) -> list[str]:
    """Ascending numbers, with '1-10' for five or more in a row."""
    pieces = []
    for _, pairs in groupby(enumerate(rows), lambda pair: pair[1] - pair[0]):
        run = [str(row) for _, row in pairs]
        pieces += [f"{run[0]}-{run[-1]}"] if len(run) >= 5 else run
    return pieces


def by_reason(reasons: Mapping[str, str], most: int = LONGEST_LIST) -> str:
    """'a and b (text); c (empty)'."""
    groups: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        groups.setdefault(reason, []).append(name)
    return "; ".join(f"{listing(names, most)} ({reason})" for reason, names in groups.items())


def capitalised(text: str) -> str:
    """The text with a capital first letter. Unlike `str.capitalize`, it leaves the rest alone."""
    return text[:1].upper() + text[1:]


def shortened(text: str, longest: int) -> str:
    """The text, cut in the middle if too long: names differ, and carry their units, at the end."""
    tail = (longest - 3) // 2
    return text if len(text) <= longest else f"{text[: longest - 3 - tail]}...{text[-tail:]}"


def quoted(text: str) -> str:
    """A text from the user in single quotation marks, cut if it is long."""
    return f"'{shortened(text, 60)}'"


def number_text(value: float) -> str:
    """The shortest text that gives the number back, without a needless '.0'."""
    return repr(float(value) + 0.0).removesuffix(".0")


def unique_names(names: Sequence[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, made distinct.

    Repeats get '.1', '.2', ... and never take a name that is already there.
    """
    seen = set(taken)
    reserved = seen | set(names)
    result, last = [], dict[str, int]()
    for name in names:
        candidate, suffix = name, last.get(name, 0)
        while candidate in seen or (suffix and candidate in reserved):
            suffix += 1
            candidate = f"{name}.{suffix}"
        seen.add(candidate)
        last[name] = suffix
        result.append(candidate)
    return result


def either(choices: Sequence[str]) -> str:
    """The choices as 'a, b or c'."""
    return " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))


def plain_number(text: str) -> float:
    """The finite number that `float` reads in a text, or else NaN."""
    try:
        return float(text) if math.isfinite(float(text)) else math.nan
    except ValueError:
        return math.nan


def printable(text: str) -> str:
    """A text from a user's file, made unable to act on a terminal or a page.

    Line breaks and tabs become spaces, and other control characters their escape codes.
    """
    if text.isprintable():
        return text
    return _ACTIVE.sub(lambda match: " " if match[0] in "\t\r\n" else ascii(match[0])[1:-1], text)
