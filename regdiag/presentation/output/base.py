"""What a command has to say: named tables, notes, findings, text and graphs, in no format yet."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    NamedTuple,
    Protocol,
    TypeAlias,
    dataclass_transform,
)

from regdiag.core import numerals
from regdiag.core.notes import Note
from regdiag.core.options.declaration import Options
from regdiag.core.options.reading import ReadOptions
from regdiag.core.options.request import Contents, Parts, Request
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.model.build import Model
from regdiag.model.response_scale import ResponseScale
from regdiag.presentation.findings import caveats, cells, guess
from regdiag.presentation.findings.command_line import command_words
from regdiag.presentation.sections.blocks import Blocks, Grid
from regdiag.presentation.sections.model_sections import input_blocks
from regdiag.presentation.tables import model_tables
from regdiag.presentation.tables.table import Table
from regdiag.presentation.views import view_of
from regdiag.presentation.views.view import View

if TYPE_CHECKING:
    from regdiag.presentation.plots.canvas import Graphs

UNSEEN = "to see how it predicts rows that it has not seen"
Builders: TypeAlias = dict[str, Callable[[], Table]]


class NextStep(NamedTuple):
    """A command to try next, and its purpose, as in 'to fit this model'."""

    purpose: str
    command: Sequence[str]
    # The title of the group that it is for, under --by.
    group: str = ""


class Text(Protocol):
    """The module that holds a command's text."""

    def headings(self, output: Any, /) -> dict[str, str]:
        """The heading of each part of the whole text, in order; an empty one omits it."""

    def table_blocks(self, output: Any, name: str, request: Request, /) -> Blocks:
        """One part of the text, which is most often a table, as blocks."""


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
class Output:
    """The result of a command, in no format yet. Each subclass is a frozen dataclass.

    Its tables, findings and notes are worked out when they are first asked for.
    """

    command: ClassVar[type[Contents]]

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    @property
    def parts(self) -> Parts:
        """Where its text and graphs are: the command's, unless this kind of output has its own."""
        return self.command.parts

    @property
    def default_tables(self) -> Sequence[str]:
        """The tables that are delivered without --table."""
        return ("input", *self.command.tables)

    @property
    def main_table(self) -> str:
        """The table that CSV holds without --table."""
        return self.command.tables[0]

    @cached_property
    def findings(self) -> list[Note]:
        """What the command concludes, the most important first."""
        return [*self._doubts_about_data(), *self._findings()]

    def _doubts_about_data(self) -> list[Note]:
        """What would make every other finding void."""
        return []

    @property
    def guess(self) -> str:
        """The line that says what was taken, where the user named no response."""
        return ""

    @property
    def headline(self) -> str:
        """What is said of a group in one line."""
        return self.findings[0].lead if self.findings else "Done."

    @property
    def brief_table(self) -> str:
        """The part of the text that --brief shows."""
        return self.main_table

    @property
    def next_step(self) -> NextStep | None:
        """What to try next. A remedy comes before all else."""
        remedy = next((note.command for note in self.findings if note.command), None)
        return NextStep("to try what is suggested", remedy) if remedy else self._sequel()

    def _sequel(self) -> NextStep | None:
        return None

    def notes(self, tables: Sequence[str]) -> list[Note]:
        """What a reader of these tables needs to know."""
        return [*self._general_notes, *self._table_notes(tables)]

    @cached_property
    def _general_notes(self) -> list[Note]:
        return list(self._notes())

    def _table_notes(self, tables: Sequence[str]) -> Iterable[Note]:
        return ()

    def remarks(self, kind: str, tables: Sequence[str] = ()) -> Table:
        """The findings or the notes, as a table."""
        if kind == "notes":
            return Table.of_notes(self.notes(tables or self.default_tables))
        said = {finding.code for finding in self.findings}
        further = (each for each in self._findings_for_scripts() if each.code not in said)
        return Table.of_notes([*self.findings, *further])

    def _findings_for_scripts(self) -> Iterable[Note]:
        """Findings that scripts select by code, but that would only crowd the text."""
        return ()

    def requested_remarks(self, request: Request) -> Iterator[tuple[str, Table]]:
        """The tables of findings and notes by name; under --table, only the notes."""
        for kind in ("notes",) if request.tables else ("findings", "notes"):
            yield kind, self.remarks(kind, request.tables)

    def requested_tables(self, request: Request) -> Iterator[tuple[str, Table]]:
        """The tables that are asked for by name, each cut to --top."""
        for name in request.tables or self.default_tables:
            yield name, self.table(name).cut(request.top)

    def table(self, name: str) -> Table:
        """Build the table of this name."""
        return self._builders()[name]()

    def notes_coded(self, *codes: str) -> list[Note]:
        """Those of its notes that have one of these codes."""
        return [note for note in self.notes(()) if note.code in codes]

    def warnings(self, request: Request) -> list[Note]:
        """The notes for standard error, because the user would not see them otherwise."""
        seen = request.shows_notes and request.file is None
        return [] if seen else [note for note in self.notes(()) if not note.routine]

    def page(self, request: Request) -> str:
        """The output as HTML, which only a command that has a page will request."""
        raise NotImplementedError

    def overview(self) -> dict[str, Grid]:
        """Its lines in the tables with which the page of several groups opens, by their heading."""
        return {}

    def blocks(self, name: str, request: Request) -> Blocks:
        """One part of the text, or one table, as blocks for people to read."""
        return self.text().table_blocks(self, name, request)

    def graphs(self) -> "Graphs":
        """Each graph with the name of its file. Only an output with a model has any."""
        return iter(())

    def galleries(self) -> Iterator[tuple[str, "Output"]]:
        """Each output that has graphs, with its folder below the one asked for."""
        yield "", self

    def graph_notes(self) -> Iterable[Note]:
        """What there is to say of the graphs, such as why one is missing."""
        return ()

    def text(self) -> Text:
        """The module that sets its tables as text."""
        text: Text = self.command.resolve(self.parts.text)
        return text

    @property
    def failures(self) -> list[str]:
        """What could not be done, though the rest was."""
        return []

    @property
    def fails_strict(self) -> bool:
        """Whether there is a finding for which --strict exits with 3."""
        return False

    def _findings(self) -> Iterable[Note]:
        return self._worded_by(self.parts.findings)

    def _notes(self) -> Iterable[Note]:
        return self._worded_by(self.parts.notes)

    def _worded_by(self, part: str) -> list[Note]:
        return list(self.command.resolve(part)(self)) if part else []

    def _builders(self) -> Builders:
        return {}


class ModelOutput(Output):
    """The output of a command that fits a model, with what all of those share."""

    model: Model
    # Of least squares, which every such command starts from.
    diagnosis: Diagnosis
    # What came up in drawing its page, if it has one.
    drawing_notes: list[Note] = field(default_factory=list, kw_only=True)

    def warnings(self, request: Request) -> list[Note]:
        """The notes for standard error. A page shows all but those on its own drawing."""
        unseen = [] if request.format == "html" else super().warnings(request)
        return [*unseen, *self.drawing_notes]

    @property
    def view(self) -> View[Any]:
        """The words, tables and graphs of the model's kind."""
        return view_of(self.model.design)

    @cached_property
    def scale(self) -> ResponseScale:
        """The way between the response as it is modelled and as it was measured."""
        return ResponseScale(self.model)

    @property
    def confidence(self) -> str:
        """The level of the intervals, as in '95%'."""
        return numerals.confidence(self.diagnosis.alpha)

    @property
    def guess(self) -> str:
        """The line that says what was taken, where the user named no response."""
        return guess.what_was_taken(self.model)

    @cached_property
    def _model_notes(self) -> list[Note]:
        return list(caveats.model_notes(self.model))

    @cached_property
    def _general_notes(self) -> list[Note]:
        return [*self._model_notes, *self._notes()]

    def _doubts_about_data(self) -> list[Note]:
        model = self.model
        doubts = [note for note in self._model_notes if guess.is_urgent(note)]
        if not (codes := cells.codes_in_use(model)):
            return doubts
        reading = model.table.options.part(ReadOptions, na=[*model.table.options.na, *codes])
        words = command_words("fit", model, model.options, model.errors, reading)
        return [*doubts, cells.missing_code_note(codes).changed(command=tuple(words))]

    def table(self, name: str) -> Table:
        """Build the table of this name, which may be `input`."""
        if name == "input":
            model = self.model
            return model_tables.input_table(model.table, model.options, model, self.diagnosis)
        return super().table(name)

    def blocks(self, name: str, request: Request) -> Blocks:
        """One part of the text as blocks, which may be `input`."""
        return input_blocks(self.model) if name == "input" else super().blocks(name, request)

    def graphs(self) -> "Graphs":
        """Each graph with the name of its file, by the function that `parts` names."""
        from regdiag.presentation.plots.subject import Subject

        draw: Callable[[Output, Subject], Graphs] = self.command.resolve(self.parts.graphs)
        return draw(self, Subject(self.model, self.diagnosis))

    def _sequel(self) -> NextStep | None:
        purpose = "to see whether the rows or the model are at fault"
        return self.then(purpose, "fit", self.model.errors, "--brief")

    def then(self, purpose: str, command: str, *more: Options | str) -> NextStep:
        """Another command on the same model, with further options or words."""
        model, own = self.model, [each for each in more if isinstance(each, Options)]
        words = command_words(command, model, model.options, *own, model.table.options)
        return NextStep(purpose, (*words, *(w for w in more if isinstance(w, str))))

    def _builders(self) -> Builders:
        return {
            "coefficients": partial(model_tables.coefficients_table, self.diagnosis),
            "summary": partial(model_tables.summary_table, self.diagnosis),
            "verdict": partial(model_tables.verdict_table, self.diagnosis),
        }

    def _fit_notes(self, *codes: str) -> list[Note]:
        """The fit's notes of these codes, and those that its kind of model always gives."""
        wanted = {*codes, *(note.code for note in self.view.cautions_on(self.diagnosis))}
        return [note for note in caveats.fit_notes(self.diagnosis) if note.code in wanted]
