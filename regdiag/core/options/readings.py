"""Numbers that a user types: readings, alone or as the replicates of a sample."""

import math
from collections.abc import Iterable
from typing import TypeAlias

from regdiag.core.options.declaration import as_texts
from regdiag.core.wording import plain_number, quoted
from regdiag.errors import OptionError

Readings: TypeAlias = float | str | Iterable[float]


def numbers_in(value: object, option: str, advice: str) -> tuple[float, ...]:
    text = ",".join(as_texts(value))
    found = tuple(map(plain_number, text.split(","))) if as_texts(value) else ()
    if any(map(math.isnan, found)):
        raise OptionError(f"{option} cannot use {quoted(text)}. {advice}")
    return found


def samples(value: object, option: str) -> tuple[tuple[float, ...], ...]:
    advice = "Give a reading such as 0.51, or the replicates of one sample as 0.51,0.49."
    each = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return tuple(numbers_in(",".join(as_texts(sample)), option, advice) for sample in each)
