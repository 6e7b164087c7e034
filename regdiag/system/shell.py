"""Words quoted for the shell that the user is likely to paste them into."""

import os
import re
import shlex
import sys

# PowerShell takes typographic quotation marks for plain ones.
_SINGLE_QUOTES = re.compile("['\u2018-\u201b]")
_EXPANDED_BY_POWERSHELL = re.compile('[$`"\u201c-\u201e]')


def quote(word: str) -> str:
    """On Windows, Git Bash sets MSYSTEM, and cmd sets PROMPT."""
    if sys.platform != "win32" or "MSYSTEM" in os.environ:
        return shlex.quote(word)
    if re.fullmatch(r"-*[A-Za-z_][\w-]*|[A-Za-z_][\w.:/\\-]*|\d+", word):
        return word
    if "PROMPT" in os.environ:
        # Only outside quotation marks can a percent sign be escaped.
        return "^%".join(map(_in_double_quotes, word.split("%")))
    if _EXPANDED_BY_POWERSHELL.search(word):
        return "'{}'".format(_SINGLE_QUOTES.sub(r"\g<0>\g<0>", word))
    return f'"{word}"'


def _in_double_quotes(text: str) -> str:
    """A program takes backslashes before a quotation mark for escapes."""
    return '"{}"'.format(re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '""'))
