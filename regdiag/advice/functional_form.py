"""The plainest adequate form: a scale for the response, and a shape for each predictor.

Forms are ranked by -2 log-likelihood on the measured scale, plus a penalty for being less plain.
They are sought by coordinate descent, and score tests spare most of them a fit.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.advice import shapes
from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import (
    CURVATURE,
    LEAST_DF,
    RESPONSE_SCALE,
    CandidateRemedy,
    best,
    critical_value,
    lr_statistic,
    practical_threshold,
    score_test,
)
from regdiag.advice.profiles import profile
from regdiag.advice.scales import Scale, scales_of
from regdiag.advice.shapes import Shape, predictors_of, reshaped
from regdiag.core.arrays import Floats
from regdiag.errors import RegdiagError
from regdiag.model.distributions import chi_square_upper_quantile
from regdiag.model.formula.terms import INTERCEPT
from regdiag.model.ols.anova import bartlett_lr
from regdiag.model.response_scale import ResponseScale

# AIC's penalty.
PER_PARAMETER = 2.0
# Logarithms of all predictors are one idea, and beside that of the response hardly a new one.
_ALL_LOGS, _LOG_LOG = 4.0, 1.5
# Any other pair of a scale and a shape is two ideas.
_TWO_IDEAS = 3.0
# A change has paid this much of its critical value by its penalty.
_PAID = 5.0
# Beyond so many degrees of freedom the penalties grow, so that the plainer form still counts.
_PENALTY_DF = 200
# A form that turns within the data must be this much likelier than one that does not.
_TURN = 10.0
# A form is as good as the best if it removes all but this share of a line's misfit, and what is
# left is this share of the variation at most: a curve that is off by a twentieth of its SD.
_OF_THE_MISFIT, _OF_THE_VARIATION = 0.1, 0.0025
# A law is tried where some form is this much likelier than lines and logarithms are.
_BEYOND_LOGS = 7.0
# A score test is of a proxy, so a shape is fitted once it reaches this share of what is needed.
_PROMISING = 0.7
# The descent has mostly settled after so many passes over the predictors.
_SWEEPS = 2
# The share of sound tables in which a form is credited for its worst row.
_TRIMMED = 0.1
# The middle level of a designed experiment was run to test for curvature, so that test is no
# search, and has this level.
_PLANNED = 0.01

_Shapes = tuple[Shape, ...]


@dataclass(frozen=True, eq=False)
class Form:
    """A fitted form, against the candidate's own."""

    model: CandidateModel
    lr_statistic: float
    penalty: float
    # Its residual and total sums of squares, over the mean Jacobian's square.
    rss: float
    variation: float
    # The predictors in which it could turn.
    bent: tuple[str, ...]
    # What it would gain by calling its worst row an outlier, so that no one row picks the form.
    trimming: float

    @property
    def merit(self) -> float:
        """The statistic less the penalty."""
        return self.lr_statistic - self.penalty

    @cached_property
    def turns(self) -> int:
        """In how many predictors it rises and then falls, or the reverse."""
        model = self.model
        return sum(bool(profile(model.model, model.diagnosis, name).turns) for name in self.bent)


def _trimming(model: CandidateModel, residuals: Floats, rss: float) -> float:
    """The LR statistic of the worst row's mean shift, beyond its Bonferroni limit."""
    if not model.design.kind.has_normal_errors:
        return 0.0
    complement = np.maximum(1 - np.sum(model.q**2, axis=1), 1e-6)
    left = max(1 - float(np.max(residuals**2 / complement)) / rss, 1e-6)
    limit = chi_square_upper_quantile(_TRIMMED / len(residuals), 1)
    return max(float(bartlett_lr(model.fit.df, 1, left)) - limit, 0.0)


class _Search:
    """The forms that a candidate can take. Each set of terms is fitted once, for all scales."""

    def __init__(self, candidate: CandidateModel) -> None:
        self.candidate, self.scales = candidate, scales_of(candidate)
        self.predictors = predictors_of(candidate)
        self.present = tuple(predictor.present for predictor in self.predictors)
        self._weight = max(1, candidate.fit.df / _PENALTY_DF)
        self._fits: dict[_Shapes, tuple[CandidateModel, Floats] | None] = {}
        self._scores: dict[tuple[_Shapes, _Shapes], Floats] = {}
        self.forms: dict[tuple[Scale, _Shapes], Form] = {}

    def _fit(self, chosen: _Shapes) -> tuple[CandidateModel, Floats] | None:
        """The model with these shapes, and its residuals on each scale."""
        if chosen not in self._fits:
            model, self._fits[chosen] = self.candidate, None
            if chosen != self.present:
                pairs = dict(zip(self.predictors, chosen, strict=True))
                model = model.with_terms(reshaped(model.roles.terms, pairs))
            with suppress(RegdiagError):
                others = [scale.normalised for scale in self.scales[1:]]
                residuals = [model.residualize(np.column_stack(others))] if others else []
                if model.fit.df >= LEAST_DF and not model.diagnosis.unbounded:
                    self._fits[chosen] = model, np.column_stack([model.residuals, *residuals])
        return self._fits[chosen]

    def _penalty(self, scale: Scale, chosen: _Shapes, added: int) -> float:
        logs = [s.penalty for s in chosen if s.kind == shapes.LOG]
        of_logs = sum(logs)
        if len(logs) == sum(bool(p.of_kind(shapes.LOG)) for p in self.predictors):
            of_logs = min(of_logs, _LOG_LOG if scale.is_log else _ALL_LOGS)
        others = sum(shape.penalty for shape in chosen if shape.kind != shapes.LOG)
        others += _TWO_IDEAS * bool(scale.penalty and (others or (logs and not scale.is_log)))
        return self._weight * (scale.penalty + of_logs + others + PER_PARAMETER * added)

    def form(self, scale: Scale, chosen: _Shapes) -> Form | None:
        if (scale, chosen) not in self.forms and (found := self._fit(chosen)):
            (model, residuals), own = found, self.candidate
            errors = residuals[:, self.scales.index(scale)]
            rss = max(float(errors @ errors), 1e-300) if scale.response else model.rss
            pairs = zip(self.predictors, chosen, strict=True)
            self.forms[scale, chosen] = Form(
                scale.applied_to(model),
                own.diagnosis.lr_statistic(model.diagnosis, rss / own.rss),
                self._penalty(scale, chosen, model.fit.m - own.fit.m),
                rss,
                self._variation(scale),
                tuple(predictor.name for predictor, shape in pairs if shape.can_turn),
                _trimming(model, errors, rss),
            )
        return self.forms.get((scale, chosen))

    def _is_promising(self, scale: Scale, old: _Shapes, new: _Shapes) -> bool:
        """Whether a score test lets the new shapes earn their penalty."""
        fitted, changes = self._fit(old), [(a, b) for a, b in zip(old, new, strict=True) if a != b]
        if fitted is None or not changes:
            return False
        (model, residuals), added = fitted, sum(b.added - a.added for a, b in changes)
        if (needed := self._penalty(scale, new, added) - self._penalty(scale, old, 0)) <= 0:
            return True
        if (old, new) not in self._scores:
            basis = model.new_directions(np.hstack([shape.proxy for _, shape in changes]))
            totals = np.maximum(np.sum(residuals**2, axis=0), 1e-300)
            left = 1 - np.sum((basis.T @ residuals) ** 2, axis=0) / totals
            self._scores[old, new] = model.diagnosis.screening_statistic(max(added, 0), left)
        return bool(self._scores[old, new][self.scales.index(scale)] > _PROMISING * needed)

    def all_of_kind(self, kind: str) -> _Shapes:
        return tuple(p.of_kind(kind) or p.present for p in self.predictors)

    def descend(self, scale: Scale) -> None:
        def better(old: _Shapes, options: list[_Shapes], *fitted: _Shapes) -> _Shapes:
            tried = [old, *fitted, *(new for new in options if self._is_promising(scale, old, new))]
            forms = {each: form for each in tried if (form := self.form(scale, each))}
            return max(forms, key=lambda each: forms[each].merit, default=old)

        chosen = better(self.present, [self.all_of_kind(shapes.LOG)])
        if len(self.predictors) == 1:
            chosen = self.present  # so that every form that beats it is fitted
        for _ in range(_SWEEPS):
            start = chosen
            for j, predictor in enumerate(self.predictors):
                options = [(*chosen[:j], shape, *chosen[j + 1 :]) for shape in predictor.shapes]
                plain = better(chosen, [each for each in options if not each[j].variable.smooth])
                # A spline has to beat that, unless that may turn where the spline does not.
                splines = [each for each in options if each[j].variable.smooth]
                found = better(chosen if plain[j].can_turn else plain, splines)
                chosen = better(found, [], plain)
            if chosen == start:
                return

    def laws(self) -> Iterator[Form]:
        """The named laws in one predictor, unless logarithms leave them too little to gain."""
        own, scale = self.candidate, self._as_measured
        closest = max(self.forms.values(), key=lambda form: form.lr_statistic)
        if len(self.predictors) != 1 or closest.lr_statistic < _BEYOND_LOGS + max(
            (
                form.lr_statistic
                for (s, [shape]), form in self.forms.items()
                if (s.is_log or s is scale) and shape.kind in (shapes.LINE, shapes.LOG)
            ),
            default=0.0,
        ):
            return
        from regdiag.advice.named_laws import law_models  # few fits need the solver

        rescaling = ResponseScale(closest.model.model)
        is_rescaled = rescaling.is_transformed and rescaling.is_invertible
        sizes = rescaling.back(closest.model.fitted) if is_rescaled else None
        for model, penalty, by_weights in law_models(own, self.predictors[0], sizes):
            rss = model.rss * math.exp(2 * own.mean_log_jacobian - by_weights / own.design.n)
            added = model.fit.m - own.fit.m
            yield Form(
                model,
                float(bartlett_lr(own.fit.df, added, rss / own.rss)),
                self._weight * (penalty + PER_PARAMETER * added),
                rss,
                self._variation(scale),
                (),
                # Weights have had the credit for the worst row already.
                0.0 if by_weights else _trimming(model, model.residuals, model.rss),
            )

    @property
    def _as_measured(self) -> Scale:
        name = self.candidate.roles.response.sources[0]
        return next(
            (s for s in self.scales if s.response and s.response.name == name), self.scales[0]
        )

    def _variation(self, scale: Scale) -> float:
        return float(np.sum(self.candidate.whiten(scale.normalised[:, None]) ** 2))

    def is_close(self, form: Form, closest: Form) -> bool:
        """Whether what a curve in one predictor misses is too slight for a less plain one."""
        if len(self.predictors) != 1 or not self.candidate.design.kind.has_normal_errors:
            return False
        excess = form.rss - closest.rss
        if excess > _OF_THE_VARIATION * min(form.variation, closest.variation):
            return False
        line = self.form(self._as_measured, self.all_of_kind(shapes.LINE))
        return line is not None and excess <= _OF_THE_MISFIT * (line.rss - closest.rss)


def form_remedy(candidate: CandidateModel, settling: bool = False) -> CandidateRemedy | None:
    """The plainest form that is adequate, if the candidate's own is not.

    Its evidence is that of the best form. If the candidate's own is all but as close as the best,
    the remedy is `slight`. While `settling`, any better form will do.
    """
    if not candidate.design.kind.has_linear_predictor:
        return None
    search = _Search(candidate)
    if (own := search.form(search.scales[0], search.present)) is None:
        return None
    for scale in search.scales:
        search.descend(scale)
    count = max(len(search.predictors), 1)
    hurdle = 0.0 if settling else practical_threshold(candidate, critical_value(1, count)) - _PAID
    forms = [f for f in (*search.forms.values(), *search.laws()) if f.merit > own.merit + hurdle]
    # A form that is merely plainer mends no fault.
    forms = [form for form in forms if settling or form.lr_statistic > 0]
    if not forms:
        return None if settling else _squares_of_a_design(search)
    closest = max(forms, key=lambda form: form.merit)

    def merit(form: Form) -> float:
        judged = closest if search.is_close(form, closest) else form
        return judged.lr_statistic + judged.trimming - form.penalty

    least = max(map(merit, forms)) - _TURN
    rivals = [form for form in forms if merit(form) > least]
    chosen = max(rivals, key=lambda form: (merit(form) - _TURN * form.turns, form.merit))
    is_slight = search.is_close(own, closest) and own.penalty <= chosen.penalty
    after = (closest if is_slight else chosen).model
    is_rescaled = after.design.response != candidate.design.response
    # Where the closest form only reaches for one row, that is no evidence for the chosen one.
    witness = chosen if chosen.trimming > closest.trimming + _TURN else closest
    return CandidateRemedy(
        RESPONSE_SCALE if is_rescaled else CURVATURE,
        (),
        candidate,
        after,
        witness.lr_statistic,
        witness.penalty - own.penalty + hurdle,
        is_slight=is_slight,
    )


def _squares_of_a_design(search: _Search) -> CandidateRemedy | None:
    """The full quadratic of a response surface, as missing squares hide each other."""
    candidate, settings = search.candidate, search.predictors
    if len(settings) < 2 or any(
        p.present.kind != shapes.LINE or len(p.distinct) > shapes.FEW_SETTINGS for p in settings
    ):
        return None
    squares = search.all_of_kind(shapes.SQUARE)
    found, added = score_test(candidate, np.hstack([shape.proxy for shape in squares]))
    cost = practical_threshold(candidate, chi_square_upper_quantile(_PLANNED, added))
    if found < cost:
        return None
    # Centre points alone show one square, but not whose it is.
    chosen = dict(zip(settings[:added], squares, strict=False))
    after = candidate.with_terms(reshaped(candidate.roles.terms, chosen))
    return best(
        [CandidateRemedy(CURVATURE, (), candidate, after, lr_statistic(candidate, after), cost)]
    )


def intercept_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """An intercept, for a model that is wrongly forced through the origin."""
    if candidate.fit.has_constant or candidate.fit.df <= LEAST_DF:
        return None
    after = candidate.with_terms([INTERCEPT, *candidate.roles.terms])
    found, cost = lr_statistic(candidate, after), practical_threshold(candidate, critical_value(1))
    return best([CandidateRemedy(CURVATURE, (), candidate, after, found, cost)])
