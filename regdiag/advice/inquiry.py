"""The causes of one fit: the winners of the contest, and what follows them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, islice

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice.candidate_model import Trial
from regdiag.advice.candidate_remedy import Rival, gain
from regdiag.advice.contest import rounds
from regdiag.advice.influential import Steering, steering_rows
from regdiag.advice.outliers import all_outliers
from regdiag.advice.runs import Run, run
from regdiag.diagnostics.collinearity import Collinearity, assess
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.robust.masking import Masking, masking_by, why_unchecked
from regdiag.model.build import Model
from regdiag.model.formula.terms import Variable
from regdiag.model.ols.least_squares import Fit

MOST_PARAMETERS = 200
_MOST_WINNERS = 3


def _no_rows() -> RowSet:
    return RowSet(np.empty(0, np.intp))


@dataclass(frozen=True, eq=False)
class Cause:
    """One fault of a model, with the change that mends it."""

    name: str
    columns: tuple[str, ...]
    # The search's model with the earlier remedies, and with this one too.
    before: Trial
    after: Trial
    # The run of the earlier remedies.
    given: Run
    # That of this one too. None where there is no remedy, or it fails on the whole table.
    mended: Run | None = None
    rows: RowSet = field(default_factory=_no_rows)
    # What `after` leaves out of the whole table, beyond --exclude.
    left_out: RowSet = field(default_factory=_no_rows)
    apart: bool = False
    steering: Steering | None = None
    collinearity: Collinearity | None = None


class Inquiry:
    """Each part waits until it is asked for: most commands need only the first cause."""

    def __init__(self, model: Model, diagnosis: Diagnosis) -> None:
        self.model, self.diagnosis = model, diagnosis

    @cached_property
    def trial(self) -> Trial:
        return Trial.of(self.model)

    @property
    def is_separated(self) -> bool:
        return bool(self.diagnosis.unbounded)

    @property
    def why_unheld(self) -> str | None:
        fit = self.diagnosis.fit
        if self.is_separated:
            return "the rows are separated"
        if fit.m > MOST_PARAMETERS:
            return f"with more than {MOST_PARAMETERS} parameters that is slow"
        return "too few rows are left over to show one" if fit.df < kinds.LEAST_DF else None

    @cached_property
    def _contest(self) -> Iterator[Cause]:
        held = not (self.why_unheld or self.diagnosis.fit.exact)
        return self._folded(rounds(self.trial) if held else iter(()))

    def _next_winners(self, most: int | None) -> list[Cause]:
        try:
            return list(islice(self._contest, most))
        except BaseException:
            # If asked again, a contest that broke off would pass for one that found nothing.
            for name in ("_contest", "first"):
                vars(self).pop(name, None)
            raise

    @cached_property
    def first(self) -> Cause | None:
        """The first winner of the contest."""
        return next(iter(self._next_winners(1)), None)

    @cached_property
    def winners(self) -> list[Cause]:
        """These need none of the measures of the whole table."""
        return [self.first, *self._next_winners(None)] if self.first else []

    @cached_property
    def causes(self) -> list[Cause]:
        winners = self.winners
        return [*winners, *self._followers(winners[-1] if winners else None)]

    @property
    def blames_model(self) -> bool:
        return self.first is not None and self.first.name != kinds.OUTLIERS

    @cached_property
    def masking(self) -> Masking | None:
        """Only rows that have won the contest are said to hide each other."""
        design, first = self.diagnosis.design, self.first
        if self.diagnosis.fit.exact or why_unchecked(self.diagnosis.fit):
            return None
        if first is None or self.blames_model:
            return Masking(_no_rows(), _no_rows(), _no_rows())
        suspects, tried = (
            first.rows.holds(design.rows),
            np.searchsorted(design.rows, self.trial.origin),
        )
        return masking_by(self.diagnosis, Fit(design.restrict(tried[~suspects[tried]])), suspects)

    def _folded(self, winners: Iterator[Rival]) -> Iterator[Cause]:
        """Winners of one kind in a row are one cause, with one remedy."""
        left_out, seen, given = _no_rows(), set[str](), Run(self.model, self.diagnosis)
        listed = (rival for rival in winners if not rival.allowed)
        for kind, alike in groupby(
            listed, lambda r: kinds.CURVATURE if r.cause in kinds.FORM else r.cause
        ):
            if kind in seen or len(seen) == _MOST_WINNERS:
                return
            seen.add(kind)
            rivals = list(alike)
            columns = tuple(dict.fromkeys(name for rival in rivals for name in rival.columns))
            cause = Cause(kind, columns, rivals[0].before, rivals[-1].after, given)
            if kind == kinds.OUTLIERS:
                every = np.sort(np.concatenate([rival.rows for rival in rivals]))
                rows = all_outliers(replace(rivals[0], rows=every, after=cause.after))
                left_out = RowSet(np.union1d(left_out.rows, rows.rows))
                cause = replace(cause, rows=rows, apart=rivals[0].apart, mended=given.without(rows))
            elif cause.after is not cause.before:
                cause = replace(cause, mended=run(cause.after, left_out))
            cause = replace(cause, left_out=left_out)
            yield from _of_form(cause) if kind == kinds.CURVATURE else [cause]
            if cause.mended is None:
                return
            given = cause.mended

    def _followers(self, last: Cause | None) -> Iterator[Cause]:
        """These are no rivals: they describe the model that is left."""
        trial, left_out, given = self.trial, _no_rows(), Run(self.model, self.diagnosis)
        if last:
            trial, given = (last.after, last.mended) if last.mended else (last.before, last.given)
            left_out = last.left_out
        base, diagnosis = Cause("", (), trial, trial, given, left_out=left_out), given.diagnosis
        if not (last or diagnosis.fit.exact or self.is_separated) and (
            steering := steering_rows(diagnosis)
        ):
            term = diagnosis.design.regressors[steering.position].term
            rows = RowSet(diagnosis.design.rows[steering.members])
            steered = replace(
                base, name=kinds.INFLUENTIAL, columns=_sources(term.powers), rows=rows
            )
            yield replace(steered, steering=steering, mended=given.without(rows))
        found = assess(self.diagnosis)
        found = assess(diagnosis) if last and found and found.level == "strong" else found
        if found and found.level == "strong":
            columns = _sources(v for term in found.involved for v in term.powers)
            yield replace(base, name=kinds.COLLINEARITY, columns=columns, collinearity=found)


def _sources(variables: Iterable[Variable]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for variable in variables for name in variable.sources))


def _of_form(cause: Cause) -> list[Cause]:
    """A scale and a curve are two causes, though they share their remedy. Logarithms on both sides
    are one.
    """
    old, new = cause.before.roles, cause.after.roles
    changed = [term for term in new.terms if term not in old.terms]
    bent = _sources(variable for term in changed for variable in term.powers)
    curve = replace(cause, name=kinds.CURVATURE, columns=bent)
    if cause.after.design.response == cause.before.design.response:
        return [curve]
    scale = replace(cause, name=kinds.RESPONSE_SCALE, columns=new.response.sources)
    if len(new.terms) == len(old.terms):
        return [replace(scale, columns=(*scale.columns, *bent))]
    alone = (cause.after.with_terms(old.terms), cause.before.with_terms(new.terms))
    by_scale, by_curve = (gain(cause.before, trial) for trial in alone)
    return [scale, curve] if by_scale >= by_curve else [curve, scale]
