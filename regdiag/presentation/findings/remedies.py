"""A remedy, as the options of the command that applies it."""

from collections.abc import Sequence
from dataclasses import dataclass

from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.runs import model_options
from regdiag.core.options.declaration import Options
from regdiag.diagnostics.rowset import RowSet
from regdiag.presentation.findings.command_line import arguments, command_words

# More rows than this are no list to paste.
MOST_EXCLUDED = 100


@dataclass(frozen=True, eq=False)
class Remedy:
    """A command with the options that give a mended model."""

    command: str
    candidate: CandidateModel
    options: tuple[Options, ...]
    flags: tuple[str, ...] = ()

    @property
    def arguments(self) -> list[str]:
        """The command's name and options, unquoted and without the file, for scripts."""
        words = [word for options in self.options for pair in arguments(options) for word in pair]
        return [self.command, *words, *self.flags]

    @property
    def line(self) -> tuple[str, ...]:
        """The whole command, in words that are quoted for the shell."""
        return (*command_words(self.command, self.candidate.whole, *self.options), *self.flags)


def remedy(candidate: CandidateModel, left_out: RowSet, other: Sequence[str] = ()) -> Remedy | None:
    """The `fit`, or `other` command with its flags, of a model; None if none can spell it."""
    if len(left_out) > MOST_EXCLUDED or (options := model_options(candidate, left_out)) is None:
        return None
    command, *flags = other or ["fit"]
    errors = [] if other else [candidate.errors]
    return Remedy(
        command, candidate, (options, *errors, candidate.whole.table.options), tuple(flags)
    )
