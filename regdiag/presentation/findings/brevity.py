"""A finding keeps to four lines of a terminal. What does not fit goes to its table."""

import textwrap
from collections.abc import Sequence

from regdiag.core.notes import Sentences

# Of 80 columns, less the bullet, and less a little for the phrases that are never broken.
_MOST_LINES, _WIDTH = 4, 76


class Detail(str):
    """A sentence that a finding has only if there is room."""

    __slots__ = ()


class Sequel(Detail):
    """A detail that makes sense only after the sentence before it."""

    __slots__ = ()


def split(sentences: Sequence[str]) -> tuple[Sentences, Sentences]:
    """The sentences that are said, and the details that are left over. Earlier details go first."""
    is_said = [not isinstance(sentence, Detail) for sentence in sentences]

    def chosen(wanted: bool) -> Sentences:
        pairs = zip(sentences, is_said, strict=True)
        return tuple(str(text) for text, said in pairs if text and said == wanted)

    for i in (i for i, sentence in enumerate(sentences) if isinstance(sentence, Detail)):
        is_said[i] = is_said[i - 1] or not isinstance(sentences[i], Sequel)
        lines = textwrap.wrap(" ".join(chosen(True)), _WIDTH, break_on_hyphens=False)
        is_said[i] &= len(lines) <= _MOST_LINES
    return chosen(True), chosen(False)
