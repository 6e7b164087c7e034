"""Findings and remarks that travel with a result."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias


class Scope(NamedTuple):
    """What a note is about, where that is not the model itself."""

    label: str
    # Tells the note's code from that of the same note on the model.
    prefix: str = ""

    @staticmethod
    def of_second_file(name: str) -> "Scope":
        """The table of --new or --unknowns."""
        return Scope(f"In {name}", "new_")


REFIT = Scope("In the refit", "refit_")
LEAST_SQUARES = Scope("Under least squares")
LEAST_SQUARES_ALONE = Scope("By least squares alone")
LIKELIEST_CAUSE = Scope("The likeliest cause")


class Pointer(NamedTuple):
    """Where to read more: words for a terminal, and the title of a page's section that has it."""

    words: str
    section: str = ""


TO_CHECK = Pointer("'regdiag check'", "Assumptions")
TO_ROBUST = Pointer("'regdiag robust'", "Masking")


@dataclass(init=False, unsafe_hash=True)
class Note:
    """Sentences for the reader, under a stable code for scripts. It is never changed.

    The first is the lead, which stands for the note where there is room for one line only. Empty
    ones are dropped. Code tells notes apart by their fields, and never by their words.
    """

    code: str
    sentences: tuple[str, ...]
    # A routine note explains; any other is a warning, which no output format may hide.
    routine: bool
    # A line to paste, in words that are quoted for the shell.
    command: tuple[str, ...]
    # The outermost first.
    scopes: tuple[Scope, ...]
    # Which of its code's verdicts it is, where that matters to what else is said.
    variant: str
    # It ends the last sentence, which is then given without a full stop.
    see: Pointer | None

    def __init__(
        self,
        code: str,
        *sentences: str,
        routine: bool = False,
        command: tuple[str, ...] = (),
        scopes: tuple[Scope, ...] = (),
        variant: str = "",
        see: Pointer | None = None,
    ) -> None:
        self.code, self.sentences, self.see = code, tuple(filter(None, sentences)), see
        self.routine, self.command, self.scopes, self.variant = routine, command, scopes, variant

    @property
    def statement(self) -> str:
        """The note's own words, under its scopes and without its pointer."""
        return ": ".join([*(scope.label for scope in self.scopes), " ".join(self.sentences)])

    @property
    def message(self) -> str:
        """The whole note in words."""
        return f"{self.statement}: see {self.see.words}." if self.see else self.statement

    @property
    def lead(self) -> str:
        """The message without its details."""
        see = self.see if len(self.sentences) == 1 else None
        return Note(self.code, self.sentences[0], scopes=self.scopes, see=see).message

    def changed(self, **fields: object) -> "Note":
        """A copy with other values of these fields."""
        note = Note(self.code)
        vars(note).update(vars(self), **fields)
        return note

    def within(self, scope: Scope) -> "Note":
        """The same note, as said of a refit, a second file or a group."""
        return self.changed(code=scope.prefix + self.code, scopes=(scope, *self.scopes))


Notes: TypeAlias = Iterator[Note]
# Of one note, with its lead first.
Sentences: TypeAlias = tuple[str, ...]
