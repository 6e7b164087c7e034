"""The causes of one fit: the winners of the contest, and what follows them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, islice, tee

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import CandidateRemedy, lr_statistic, tried
from regdiag.advice.contest import rounds
from regdiag.advice.discrete_response import in_the_tail
from regdiag.advice.influential import Steering, is_borne_out, steering_rows, stray_value
from regdiag.advice.outliers import all_outliers
from regdiag.advice.precedence import outliers_of
from regdiag.advice.runs import Run, run
from regdiag.core import sizes
from regdiag.diagnostics.collinearity import Collinearity, assess
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.robust.masking import Masking, masking_by, why_unchecked
from regdiag.model.build import Model
from regdiag.model.formula.terms import Variable
from regdiag.model.ols.least_squares import Fit

# Each round refits the model dozens of times, which is slow with more parameters than this.
MOST_PARAMETERS = 200
# With more, the robust search would double the time of a command that only asks in passing.
_MOST_IN_PASSING = 15
# A row that only the mended model confirms must be this rare by Bonferroni's bound.
_NEWLY_FAR = 0.01


def _no_rows() -> RowSet:
    return RowSet(np.empty(0, np.intp))


@dataclass(frozen=True, eq=False)
class Cause:
    """One fault of a model, with the change that mends it."""

    name: str
    columns: tuple[str, ...]
    # The search's model with the earlier remedies, and with this one too.
    before: CandidateModel
    after: CandidateModel
    # The run of the earlier remedies.
    given: Run
    # That of this one too. None where there is no remedy, or it fails on the whole table.
    mended: Run | None = None
    rows: RowSet = field(default_factory=_no_rows)
    # What `after` leaves out of the whole table, beyond --exclude.
    left_out: RowSet = field(default_factory=_no_rows)
    apart: bool = False
    # Whether its remedy would change nothing that a user reads.
    is_harmless: bool = False
    steering: Steering | None = None
    collinearity: Collinearity | None = None


class Inquiry:
    """The search for the causes of one fit. Most commands need only the first, so each waits."""

    def __init__(self, model: Model, diagnosis: Diagnosis, is_advised: bool = False) -> None:
        self.model, self.diagnosis, self._is_advised = model, diagnosis, is_advised

    @cached_property
    def candidate(self) -> CandidateModel:
        """The user's model, as the search starts from it."""
        found = CandidateModel.of(self.model, self.diagnosis.estimates)
        return replace(found, has_advised_law=self._is_advised)

    @property
    def is_separated(self) -> bool:
        """Whether some coefficient has no finite estimate, so that no likelihood ratio holds."""
        return bool(self.diagnosis.unbounded)

    @property
    def why_unheld(self) -> str | None:
        """Why no cause is looked for, as a clause; None if one is."""
        fit = self.diagnosis.fit
        if self.is_separated:
            return "the rows are separated"
        if fit.m > MOST_PARAMETERS:
            return f"with more than {MOST_PARAMETERS} parameters that is slow"
        return "too few rows are left over to show one" if fit.df < kinds.LEAST_DF else None

    @cached_property
    def _rounds(self) -> tuple[Iterator[CandidateRemedy], ...]:
        """The winning remedies twice: for the causes, and for any slight misfit that ends them."""
        held = not (self.why_unheld or self.diagnosis.fit.exact)
        return tee(rounds(self.candidate) if held else ())

    @cached_property
    def _contest(self) -> Iterator[Cause]:
        return self._folded(r for r in self._rounds[0] if not (r.allowed or r.is_slight))

    def _next_winners(self, most: int | None) -> list[Cause]:
        try:
            return list(islice(self._contest, most))
        except BaseException:
            # If asked again, a contest that broke off would pass for one that found nothing.
            for name in ("_rounds", "_contest", "first"):
                vars(self).pop(name, None)
            raise

    @cached_property
    def first(self) -> Cause | None:
        """The first winner of the contest."""
        return next(iter(self._next_winners(1)), None)

    @property
    def blames_rows(self) -> bool:
        """Whether outliers are the first cause of a small table. Without any, this is quick."""
        fit = self.diagnosis.fit
        is_open = fit.n <= sizes.REMEDY_SEARCH and fit.m <= _MOST_IN_PASSING and not fit.exact
        if self.why_unheld or not (is_open and tried(outliers_of, self.candidate)):
            return False
        return self.first is not None and not self.blames_model

    @cached_property
    def winners(self) -> list[Cause]:
        """The causes that won a round of the contest, in order."""
        return [self.first, *self._next_winners(None)] if self.first else []

    @cached_property
    def causes(self) -> list[Cause]:
        """The winners, and then any influential rows and collinearity of the model that is left."""
        winners = self.winners
        return [*winners, *self._followers(winners[-1] if winners else None)]

    @cached_property
    def slight_misfit(self) -> CandidateRemedy | None:
        """A closer curve than the one that the winners leave, where that one is close enough."""
        if self.winners and self.winners[-1].mended is None:
            return None
        return next((remedy for remedy in self._rounds[1] if remedy.is_slight), None)

    @property
    def steps(self) -> list[Cause]:
        """The winners that change the model, one for each remedy."""
        mending = [c for c in self.winners if c.mended and c.name != kinds.OUTLIERS]
        return [next(alike) for _, alike in groupby(mending, lambda cause: cause.mended)]

    @property
    def blames_model(self) -> bool:
        """Whether the first cause lies in the model, and not in some rows."""
        return self.first is not None and self.first.name != kinds.OUTLIERS

    @cached_property
    def blamed(self) -> RowSet:
        """The rows of every cause."""
        return RowSet(
            np.unique(np.concatenate([_no_rows().rows, *(c.rows.rows for c in self.causes)]))
        )

    @cached_property
    def still_confirmed(self) -> RowSet:
        """The rows that are further out than chance gives, once every remedy is applied."""
        last = self.causes[-1] if self.causes else None
        if last is None:
            confirmed = self.diagnosis.verdict.confirmed
            return _confirmed(self.candidate, self.diagnosis) if confirmed else confirmed
        return _confirmed(
            last.after if last.mended else last.before, (last.mended or last.given).diagnosis
        )

    @cached_property
    def excused(self) -> RowSet:
        """The rows that are beyond chance in this fit, and that mending the model brings back."""
        rows = self.diagnosis.verdict.confirmed
        if not (rows and self.blames_model):
            return _no_rows()
        return rows.subset(~self.blamed.holds(rows.rows) & ~self.still_confirmed.holds(rows.rows))

    @property
    def explains_overdispersion(self) -> bool:
        """Whether mending other causes leaves the rows no more scatter than the model allows."""
        last = self.winners[-1] if self.winners else None
        if last is None or last.mended is None or last.name == kinds.UNEQUAL_VARIANCE:
            return False
        return not last.mended.diagnosis.is_overdispersed

    @cached_property
    def masking(self) -> Masking | None:
        """The outliers that hide each other, if they won the contest; None if unchecked."""
        design, first = self.diagnosis.design, self.first
        if self.diagnosis.fit.exact or why_unchecked(self.diagnosis.fit):
            return None
        if first is None or self.blames_model:
            return Masking(_no_rows(), _no_rows(), _no_rows())
        suspects, searched = (
            first.rows.holds(design.rows),
            np.searchsorted(design.rows, self.candidate.origin),
        )
        return masking_by(
            self.diagnosis, Fit(design.restrict(searched[~suspects[searched]])), suspects
        )

    def _folded(self, winners: Iterator[CandidateRemedy]) -> Iterator[Cause]:
        """Winners of one kind in a row are one cause, with one remedy."""
        left_out, given = _no_rows(), Run(self.model, self.diagnosis)
        for kind, alike in groupby(
            winners, lambda r: kinds.CURVATURE if r.cause in kinds.FORM else r.cause
        ):
            remedies = list(alike)
            columns = tuple(dict.fromkeys(name for remedy in remedies for name in remedy.columns))
            cause = Cause(kind, columns, remedies[0].before, remedies[-1].after, given)
            if kind == kinds.OUTLIERS:
                every = np.sort(np.concatenate([remedy.rows for remedy in remedies]))
                rows = all_outliers(replace(remedies[0], rows=every, after=cause.after))
                left_out = RowSet(np.union1d(left_out.rows, rows.rows))
                cause = replace(
                    cause, rows=rows, apart=remedies[0].apart, mended=given.without(rows)
                )
            elif cause.after is not cause.before and remedies[-1].is_curable:
                mended = run(cause.after, left_out)
                is_idle = bool(mended and given.agrees_with(mended))
                cause = replace(cause, mended=None if is_idle else mended, is_harmless=is_idle)
            cause = replace(cause, left_out=left_out)
            yield from _of_form(cause) if kind == kinds.CURVATURE else [cause]
            if cause.mended is None:
                return
            given = cause.mended

    def _still_far(self, candidate: CandidateModel, mended: Diagnosis) -> RowSet:
        """The rows that the remedies leave further out than chance gives."""
        rows = _confirmed(candidate, mended)
        if not rows or candidate.dependence or self.slight_misfit:
            return _no_rows()
        chances = mended.measures.at(rows.positions(mended.design.rows))["p_bonferroni"]
        return rows.subset(
            (chances < _NEWLY_FAR) | self.diagnosis.verdict.confirmed.holds(rows.rows)
        )

    def _followers(self, last: Cause | None) -> Iterator[Cause]:
        """These are no remedies: they describe the model that is left."""
        candidate, left_out, given = self.candidate, _no_rows(), Run(self.model, self.diagnosis)
        if last:
            candidate, given = (
                (last.after, last.mended) if last.mended else (last.before, last.given)
            )
            left_out = last.left_out
        base, diagnosis = (
            Cause("", (), candidate, candidate, given, left_out=left_out),
            given.diagnosis,
        )
        is_open = not (left_out or diagnosis.fit.exact or diagnosis.unbounded)
        if is_open and last and (rows := self._still_far(candidate, diagnosis)):
            after = candidate.without(np.flatnonzero(rows.holds(candidate.origin)) + 1)
            far = replace(base, name=kinds.OUTLIERS, after=after, rows=rows, left_out=rows)
            yield replace(far, mended=given.without(rows))
        elif is_open and (steering := _steering(given, last is None)):
            term = diagnosis.fit.design.regressors[steering.position].term
            rows = RowSet(diagnosis.design.rows[steering.members])
            steered = replace(
                base, name=kinds.INFLUENTIAL, columns=_sources(term.powers), rows=rows
            )
            mended = given.without(rows)
            if mended is None or is_borne_out(steering, diagnosis, mended.diagnosis):
                yield replace(steered, steering=steering, mended=mended)
        found = assess(self.diagnosis)
        found = assess(diagnosis) if last and found and found.level == "strong" else found
        if found and found.level == "strong":
            columns = _sources(v for term in found.involved for v in term.powers)
            # The terms of one curve repeat each other by construction.
            if not last or len(columns) > 1:
                yield replace(base, name=kinds.COLLINEARITY, columns=columns, collinearity=found)


def _confirmed(candidate: CandidateModel, mended: Diagnosis) -> RowSet:
    """The confirmed outliers of a run, less those that the scatter of their own kind explains."""
    rows = _no_rows() if mended.is_exact else mended.verdict.confirmed
    if rows:
        rows = rows.subset(
            ~in_the_tail(candidate, mended.measures.at(rows.positions(mended.design.rows)))
        )
    if not rows or candidate.variance_weights is None:
        return rows
    return rows.subset(
        np.isin(rows.rows, candidate.origin[candidate.diagnosis.verdict.confirmed.rows - 1])
    )


def _steering(given: Run, is_first: bool) -> Steering | None:
    """After a remedy, a row is named only for where it lies, and not for a modest residual."""
    found = steering_rows(given.diagnosis)
    if found and (found.alone or is_first):
        return found
    return stray_value(given.model, given.diagnosis)


def _sources(variables: Iterable[Variable]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for variable in variables for name in variable.sources))


def _of_form(cause: Cause) -> list[Cause]:
    """A scale and a curve are two causes, though they share their remedy. Logarithms on both sides
    are one.
    """
    old, new = cause.before.roles, cause.after.roles
    if new.curve:
        [x] = new.curve.inputs.values()
        return [replace(cause, name=kinds.CURVATURE, columns=x.sources)]
    changed = [term for term in new.terms if term not in old.terms]
    bent = _sources(variable for term in changed for variable in term.powers)
    curve = replace(cause, name=kinds.CURVATURE, columns=bent)
    if cause.after.design.response == cause.before.design.response:
        return [curve]
    scale = replace(cause, name=kinds.RESPONSE_SCALE, columns=new.response.sources)
    if len(cause.after.design.regressors) == len(cause.before.design.regressors):
        return [replace(scale, columns=(*scale.columns, *bent))]
    alone = (cause.after.with_terms(old.terms), cause.before.with_terms(new.terms))
    by_scale, by_curve = (lr_statistic(cause.before, candidate) for candidate in alone)
    return [scale, curve] if by_scale >= by_curve else [curve, scale]
