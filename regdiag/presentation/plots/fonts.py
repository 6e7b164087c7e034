"""Characters that no installed font has. matplotlib warns of each one, every time it meets it."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from regdiag.core.notes import Note

# Before version 3.11, a script such as Devanagari gets the second warning as well.
_MISSING = r"Glyph .* missing|Matplotlib currently does not support"


@contextmanager
def noting_missing_glyphs(notes: list[Note], effect: str) -> Iterator[None]:
    """Adds one note for all such warnings. `effect` is what the reader will see."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", message=_MISSING)
        yield
    others = [warning for warning in caught if not re.match(_MISSING, str(warning.message))]
    for warning in others:
        warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
    if len(others) < len(caught):
        message = (
            f"Some characters are in no installed font, and {effect}. Rename them or, for "
            "Chinese, Japanese and Korean, install Noto Sans CJK."
        )
        notes.append(Note("missing_glyphs", message))
