"""Words quoted for the shell that the user is likely to paste them into."""

import os
import re
import shlex
import sys
import unicodedata

# PowerShell takes typographic quotation marks for plain ones.
_SINGLE_QUOTES = re.compile("['\u2018-\u201b]")
_EXPANDED_BY_POWERSHELL = re.compile('[$`"\u201c-\u201e]')
_ESCAPES = {"\t": r"\t", "\n": r"\n", "\r": r"\r", "'": r"\'", "\\": "\\\\"}


def quote(word: str) -> str:
    """The word as a shell reads it back, in characters that can be shown and copied.

    On Windows, Git Bash sets MSYSTEM, and cmd sets PROMPT.
    """
    is_plain = all(map(_is_shown, word))
    if sys.platform != "win32" or "MSYSTEM" in os.environ:
        return shlex.quote(word) if is_plain else f"$'{''.join(map(_for_posix, word))}'"
    if re.fullmatch(r"-*[A-Za-z_][\w-]*|[A-Za-z_][\w.:/\\-]*|\d+", word):
        return word
    if "PROMPT" in os.environ:
        # Only outside quotation marks can a percent sign be escaped.
        return "^%".join(map(_in_double_quotes, word.split("%")))
    if not is_plain:
        return f'"{"".join(map(_for_powershell, word))}"'
    if _EXPANDED_BY_POWERSHELL.search(word):
        return "'{}'".format(_SINGLE_QUOTES.sub(r"\g<0>\g<0>", word))
    return f'"{word}"'


def _is_shown(character: str) -> bool:
    return character.isprintable() or unicodedata.category(character) == "Zs"


def _for_posix(character: str) -> str:
    """Within $'...'. A surrogate stands for a byte of a file's name that is not UTF-8."""
    if character in _ESCAPES or _is_shown(character):
        return _ESCAPES.get(character, character)
    errors = "surrogateescape" if "\udc80" <= character <= "\udcff" else "replace"
    return "".join(f"\\{byte:03o}" for byte in character.encode(errors=errors))


def _for_powershell(character: str) -> str:
    """Within double quotation marks."""
    if _is_shown(character) or ord(character) > 0xFFFF:
        return _EXPANDED_BY_POWERSHELL.sub(r"`\g<0>", character)
    return f"$([char]{ord(character)})"


def _in_double_quotes(text: str) -> str:
    """A program takes backslashes before a quotation mark for escapes."""
    return '"{}"'.format(re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '""'))
