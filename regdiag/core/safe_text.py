"""Keep text from a user's file from acting on a terminal or a page."""

import re

# Control characters, line separators, overrides of the writing direction, and non-characters.
_ACTIVE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """Line breaks and tabs become spaces, and other control characters their escape codes."""
    if text.isprintable():
        return text
    return _ACTIVE.sub(lambda match: " " if match[0] in "\t\r\n" else ascii(match[0])[1:-1], text)
