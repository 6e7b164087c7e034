"""Each cause in words, with its remedy and what that achieved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice.inquiry import Cause, Inquiry
from regdiag.core.notes import LIKELIEST_CAUSE, Note, Notes, Scope, Sentences
from regdiag.core.wording import listing
from regdiag.presentation.findings import cause_errors, cause_mean
from regdiag.presentation.findings.brevity import split
from regdiag.presentation.findings.cause_rows import influential, outliers
from regdiag.presentation.findings.collinearity import collinearity_advice
from regdiag.presentation.findings.remedies import Remedy, remedy
from regdiag.presentation.findings.row_names import RowNames
from regdiag.presentation.tables.table import Cells, Table


@dataclass(frozen=True, eq=False)
class Advice:
    """A cause in words, with the command that applies its remedy."""

    cause: Cause
    sentences: Sentences
    remedy: Remedy | None
    # What the finding had no room for.
    details: Sentences = ()

    @property
    def message(self) -> str:
        """The fault and the effect of its remedy, as one text."""
        return Note(self.cause.name, *self.sentences).message


# For each cause that options of `fit` mend: the fault, and what the remedy's own run shows.
WORDS: dict[str, Callable[[Cause], Sentences]] = {
    **dict.fromkeys(kinds.FORM, cause_mean.form),
    kinds.LACK_OF_FIT: cause_mean.lack_of_fit,
    kinds.INTERACTION: cause_mean.interaction,
    kinds.GROUP: cause_mean.group,
    kinds.BINARY: cause_mean.binary,
    kinds.COUNT: cause_mean.count,
    kinds.UNEQUAL_VARIANCE: cause_errors.heteroscedasticity,
    kinds.AUTOCORRELATION: cause_errors.autocorrelation,
    kinds.CLUSTERS: cause_errors.clusters,
}


def advice_on(cause: Cause, inquiry: Inquiry, previous: Cause | None = None) -> Advice:
    """The cause in words. `previous` is the one that was named before it."""
    lead = "" if previous is None else "With that mended, a further fault shows."
    if cause.name == kinds.COLLINEARITY:
        lead, is_later = "", cause.given.diagnosis is not inquiry.diagnosis
        said, found = collinearity_advice(cause, is_later)
    elif cause.name in kinds.ROWS:
        said, found = (outliers if cause.name == kinds.OUTLIERS else influential)(cause, inquiry)
    else:
        found = remedy(cause.after, cause.left_out) if cause.mended else None
        if cause.mended and previous and previous.mended is cause.mended:
            lead, said = "", (_second_fault(cause), "The same remedy mends that.")
        else:
            said = WORDS[cause.name](cause)
    # The lead stands for the whole where there is room for one sentence only.
    sentences, details = split([f"{lead} {said[0]}".lstrip(), *said[1:]])
    return Advice(cause, sentences, found, details)


def _second_fault(cause: Cause) -> str:
    response = cause.before.design.response
    if cause.name == kinds.RESPONSE_SCALE:
        return f"The model does not suit {response} on this scale either."
    return f"A curve in {listing(cause.columns)} is needed on that scale too."


def all_advice(inquiry: Inquiry) -> list[Advice]:
    """Every cause in words, in order."""
    causes = inquiry.causes
    return [advice_on(c, inquiry, p) for c, p in zip(causes, [None, *causes], strict=False)]


def causes_table(advice: Sequence[Advice]) -> Table:
    """Each cause with its columns, rows, message and the options of its remedy."""
    columns: dict[str, Cells] = {
        "cause": [each.cause.name for each in advice],
        "columns": [list(each.cause.columns) for each in advice],
        "rows": [each.cause.rows for each in advice],
        "message": [each.message for each in advice],
        "remedy": [each.remedy and each.remedy.arguments for each in advice],
        "details": [" ".join(each.details) for each in advice],
    }
    return Table(columns, row_lists=["rows"])


def cause_note(advice: Advice, inquiry: Inquiry) -> Note:
    """One cause as a finding, with the line that applies its remedy."""
    hides = advice.cause is inquiry.first and inquiry.masking and inquiry.masking.hidden
    line = advice.remedy.line if advice.remedy else ()
    code = "masking" if hides else advice.cause.name
    if code == kinds.UNEQUAL_VARIANCE and not advice.cause.before.design.kind.has_normal_errors:
        code = "overdispersion"
    return Note(code, *advice.sentences, command=line)


def likeliest_cause(inquiry: Inquiry, scope: Scope = LIKELIEST_CAUSE) -> Notes:
    """The first cause with its remedy, for a command that asks a narrower question."""
    if inquiry.first is not None:
        note = cause_note(advice_on(inquiry.first, inquiry), inquiry)
        yield note.changed(code="cause").within(scope)


def cause_notes(advice: Sequence[Advice], inquiry: Inquiry, in_full: bool = False) -> list[Note]:
    """The causes as findings, or `in_full`. A line that two share stands after the second."""
    if in_full:
        advice = [Advice(a.cause, (*a.sentences, *a.details), a.remedy) for a in advice]
    notes = [cause_note(each, inquiry) for each in advice]
    later = [*(note.command for note in notes[1:]), ()]
    return [
        n.changed(command=()) if n.command == c else n for n, c in zip(notes, later, strict=False)
    ]


def cause_warnings(inquiry: Inquiry) -> Notes:
    """A note if causes were not sought, or only in a sample of the rows."""
    if inquiry.diagnosis.fit.exact and not inquiry.is_separated:
        return
    if reason := inquiry.why_unheld:
        yield Note(
            "causes_unchecked", f"No fault of the model was looked for: {reason}.", routine=True
        )
    elif inquiry.candidate.is_sample:
        message = f"Causes were sought in {len(inquiry.candidate.origin):,} of the rows."
        yield Note("causes_sampled", message, "A remedy's figures are of all rows.", routine=True)


def slight_misfit(inquiry: Inquiry) -> Notes:
    """A remark on a curve that is certain, but too slight to be a cause."""
    if (slight := inquiry.slight_misfit) is None:
        return
    where = "With that mended, a" if inquiry.winners else "A"
    along = listing([v.sources[0] for v in slight.before.roles.variables if not v.is_factor])
    closer = ""
    if slight.after is not slight.before:
        law, phrase = slight.after.options.curve, cause_mean.change_phrase
        change = f"--curve {law}" if law else phrase(slight.before, slight.after, as_typed=True)
        closer = f"For a closer fit, use {change}."
    yield Note(
        "slight_misfit",
        f"{where} slight pattern along {along} remains, which matters only for precise work.",
        closer,
    )


def model_first(inquiry: Inquiry, code: str = "symptom") -> Notes:
    """For a command about rows: the model's fault, and whether its remedy brings them back."""
    if not (inquiry.first and inquiry.blames_model):
        return
    yield cause_note(advice_on(inquiry.first, inquiry), inquiry)
    if blamed := inquiry.blamed:
        stay = RowNames(inquiry.model).opening(blamed, "is", "are")
        yield Note(
            code, f"{stay} worth checking even then.", "Other rows flagged here may be its symptom."
        )
    elif inquiry.still_confirmed:
        yield Note(code, "Judge the rows flagged here again once that is mended.")
    else:
        yield Note(
            code,
            "Once the model is mended no row stands out beyond chance, so any that are flagged "
            "here are probably its symptom, not bad data.",
        )
