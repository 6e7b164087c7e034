"""The remedy that blames rows: a search for multiple outliers that resists masking."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import LEAST_DF, MATTERS, OUTLIERS, CandidateRemedy, best
from regdiag.advice.error_structure import sizes_of_residuals
from regdiag.advice.sample import GROSS
from regdiag.core.arrays import Mask, stretches
from regdiag.core.options.standard_errors import USUAL_ERRORS
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.robust.leverage_clusters import leverage_clusters
from regdiag.methods.robust.masking import why_unchecked
from regdiag.methods.robust.outlier_tests import deleted_t, exceeds_rounding, rests_on_ties
from regdiag.methods.robust.regression import CUTOFF, is_possible, robust_fit
from regdiag.model.build import model_of
from regdiag.model.distributions import MAD_TO_SD, t_upper_quantile
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.set_deletion import deleted_residuals

# A row joins the outliers if chance would put one of all the rows so far out this rarely.
_JOINS = 0.1
# Set by simulation, so that this remedy wins on a sound table about as seldom as the others.
_CRITICAL_EXTRA, _FOR_A_GAP = 4.0, 8.0
# The set of suspects settles in a few rounds, or goes round.
_MOST_ROUNDS = 6
# The robust search is slow, and so many rows, in all or for each parameter, give it a start.
_SEARCHED_ROWS, _SEARCHED_PER_PARAMETER = 300, 10
# One start takes the rows beyond this many median residuals, which is three standard deviations.
_FAR = 4.5
# So many groups that stand apart in the predictors are starts too.
_MOST_GROUPS = 5
# A gap names the suspects if this share of them lie beyond it, on one side of the fit.
_BEYOND_THE_GAP = 0.7
# On a logarithmic scale, a gap is none up to this many times the widest step below it.
_USUAL_STEP = 1.5


def _limit(n: int, df: int) -> float:
    return t_upper_quantile(_JOINS / 2 / n, df)


def _robust_guesses(candidate: CandidateModel) -> list[Mask]:
    """The rows that a robust fit rejects, and those that it rests on.

    The search is slow, and what it found serves as a start for the mended models too.
    """
    fit, design = candidate.fit, candidate.design
    if not candidate.robust_memo and not why_unchecked(fit):
        step = max(1, fit.n // max(_SEARCHED_ROWS, _SEARCHED_PER_PARAMETER * fit.m))
        some = fit if step == 1 else Fit(design.restrict(stretches(fit.n, fit.n // step, 1)))
        robust = (
            robust_fit(some, quick=True) if np.ptp(some.design.y) and is_possible(some) else None
        )
        if robust is not None:
            sizes = np.abs(robust.estimate.errors(design))
            far = sizes > CUTOFF * max(robust.scale, fit.noise)
            candidate.robust_memo.extend([design.rows[far], design.rows[sizes <= np.median(sizes)]])
    return [np.isin(design.rows, rows) for rows in candidate.robust_memo]


def _starts(candidate: CandidateModel) -> Iterator[tuple[Mask, bool]]:
    """Guesses at the outliers, each with whether its rows stand apart in the predictors."""
    fit, sizes = candidate.fit, sizes_of_residuals(candidate)
    yield np.arange(fit.n) == sizes.argmax(), False
    yield sizes > _FAR * np.median(sizes), False
    guesses = _robust_guesses(candidate)
    yield from ((guess, False) for guess in guesses[:1])
    for group in leverage_clusters(fit.working_columns(), guesses)[:_MOST_GROUPS]:
        yield group, not _continues_a_series(candidate, group)


def _continues_a_series(candidate: CandidateModel, group: Mask) -> bool:
    """Whether it only tops a geometric series in the one numeric predictor, by a usual ratio."""
    design = candidate.design
    numeric = [design.values[v] for v in design.variables if not v.is_factor]
    if len(numeric) != 1:
        return False
    others, least = np.unique(numeric[0][~group]), numeric[0][group].min()
    upper = others[len(others) // 2 :]
    if len(upper) < 2 or not 0 < upper[0] < upper[-1] < least:
        return False
    steps = np.diff(np.log(np.r_[upper, least]))
    return bool(steps[-1] <= _USUAL_STEP * steps[:-1].max())


def _is_hopeless(candidate: CandidateModel, suspects: Mask) -> bool:
    """By an update, which spares most starts their refit."""
    errors = candidate.residuals[suspects]
    predicted, leverages = deleted_residuals(candidate.q[suspects], errors)
    df = candidate.fit.df - len(errors)
    squares, variance = predicted**2 / (1 + leverages), (candidate.rss - predicted @ errors) / df
    return bool(squares.max() < variance * _limit(candidate.whole.design.n, df) ** 2)


def _settled(
    candidate: CandidateModel, suspects: Mask, seen: set[bytes]
) -> tuple[Mask, Fit] | None:
    """Judge every row by the fit to the others, until that changes nothing or goes round."""
    design, path = candidate.design, dict[bytes, tuple[Mask, Fit]]()
    while suspects.tobytes() not in path and len(path) < _MOST_ROUNDS:
        left = design.n - int(suspects.sum())
        if not max(design.n / 2, candidate.fit.m + LEAST_DF) <= left < design.n:
            return None
        if suspects.tobytes() in seen or (
            rests_on_ties(design.y[~suspects]) and suspects.sum() > 1
        ):
            return None
        if not path and _is_hopeless(candidate, suspects):
            return None
        clean = Fit(design.restrict(~suspects))
        path[suspects.tobytes()] = last = suspects, clean
        suspects = deleted_t(clean, design) > _limit(candidate.whole.design.n, clean.df - 1)
        suspects &= exceeds_rounding(clean, design, design)
        seen.add(last[0].tobytes())
    return last if last[1].m == candidate.fit.m else None


def outlier_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """The likeliest set of outliers: from several starts, rows are judged by the rest's fit."""
    if candidate.dependence:
        return _despite_dependence(candidate)
    starts, seen = list(_starts(candidate)), set[bytes]()
    groups = [group for group, apart in starts if apart]
    splits = (_settled(candidate, suspects, seen) for suspects, _ in starts)
    tried = (each for split in splits if split for each in _with_fewer(candidate, *split, seen))
    return best(_variance_shift_test(candidate, *split, groups) for split in tried)


def _with_fewer(
    candidate: CandidateModel, suspects: Mask, clean: Fit, seen: set[bytes]
) -> Iterator[tuple[Mask, Fit]]:
    """Those, and then only the ones beyond the widest step: the milder may not earn their price."""
    yield suspects, clean
    if suspects.sum() > 2 and not clean.exact:
        t = np.zeros(len(suspects))
        t[suspects] = np.nan_to_num(deleted_t(clean, candidate.design.restrict(suspects)))
        ordered = np.sort(t[suspects])
        fewer = t > ordered[np.argmax(ordered[1:] / np.maximum(ordered[:-1], 1.0))]
        if fewer.any() and fewer.tobytes() not in seen:
            yield fewer, Fit(candidate.design.restrict(~fewer))


def _despite_dependence(candidate: CandidateModel) -> CandidateRemedy | None:
    """The crest of a wave is no outlier: a row must stand out from its neighbours too."""
    found, sizes = outlier_remedy(replace(candidate, dependence=None)), np.abs(candidate.residuals)
    abrupt = sizes > _limit(candidate.whole.design.n, candidate.fit.df) * MAD_TO_SD * np.median(
        sizes
    )
    if found is None or not len(rows := np.intersect1d(found.rows, candidate.design.rows[abrupt])):
        return None
    return replace(found, before=candidate, after=candidate.without(rows), rows=rows)


def _variance_shift_test(
    candidate: CandidateModel, suspects: Mask, clean: Fit, groups: list[Mask]
) -> CandidateRemedy | None:
    """The penalised LR test of a mean- and variance-shift outlier model for the suspects."""
    design, fit, count = candidate.design, candidate.fit, int(suspects.sum())
    errors = clean.errors(design.restrict(suspects))
    rounding = candidate.resolution**2 / 12 * float(np.median(design.root_weights)) ** 2
    usual = max(clean.sigma**2, rounding, 1e-16 * fit.sigma**2 * clean.exact, 1e-300)
    if clean.sigma**2 > (1 - MATTERS) * fit.sigma**2 and np.abs(errors).max() < GROSS * clean.sigma:
        return None
    wide = count * math.log(float(np.mean(errors**2)))
    if count > 2:
        own = max(float(errors.var()), usual)
        wide = min(wide, count * math.log(own) + math.log1p(count * errors.mean() ** 2 / own) + 2)
    q, _ = clean.project(design.restrict(suspects), slice(None))
    held = np.linalg.slogdet(np.eye(fit.m) + q.T @ q).logabsdet
    gain = fit.df * math.log(fit.sigma**2) - clean.df * math.log(usual) - wide + float(held)
    # To name the rows costs less where a gap in the predictors names most of them.
    gaps = [
        group
        for group in groups
        if abs(np.sign(errors[group[suspects]]).sum()) > _BEYOND_THE_GAP * max(group.sum(), count)
    ]
    costs = [_subset_penalty(design.n, count) + 2 * math.log(candidate.whole.design.n / design.n)]
    costs += [_FOR_A_GAP + _subset_penalty(design.n, int((g ^ suspects).sum())) for g in gaps]
    rows = design.rows[suspects]
    return CandidateRemedy(
        OUTLIERS,
        (),
        candidate,
        candidate.without(rows),
        gain,
        min(costs) + _CRITICAL_EXTRA,
        rows,
        bool(gaps),
    )


def _subset_penalty(n: int, count: int) -> float:
    """2 ln C(n, count): the Bonferroni cost of having chosen these rows."""
    return 2 * (math.lgamma(n + 1) - math.lgamma(count + 1) - math.lgamma(n - count + 1))


def all_outliers(remedy: CandidateRemedy) -> RowSet:
    """The remedy's outliers in the whole table, ranked by their t against the other rows' fit."""
    candidate, clean = remedy.before, remedy.after.fit
    if not candidate.design.kind.is_linear:
        sizes = candidate.diagnosis.measures.at(
            np.searchsorted(candidate.design.rows, remedy.rows)
        )["unit_jackknife"]
        return RowSet(candidate.origin[remedy.rows - 1], np.abs(sizes))
    if not candidate.is_sample or candidate.variance_weights is not None or candidate.dependence:
        suspects = candidate.design.restrict(np.isin(candidate.design.rows, remedy.rows))
        return RowSet(candidate.origin[remedy.rows - 1], deleted_t(clean, suspects))
    whole = candidate.whole
    design = whole.design
    if (candidate.roles.response, candidate.roles.terms, candidate.roles.weights) != (
        whole.roles.response,
        whole.roles.terms,
        whole.roles.weights,
    ):
        options = replace(candidate.options, exclude=whole.options.exclude)
        design = model_of(whole.table, options, USUAL_ERRORS, candidate.roles).design
    # The sample may have lacked a level, and so numbers them differently.
    accepted = np.searchsorted(design.rows, candidate.origin[clean.design.rows - 1])
    clean = Fit(design.restrict(accepted))
    errors, limit = clean.errors(design), _limit(design.n, clean.df)
    size = limit * max(clean.sigma, clean.noise)
    suspects = design.restrict((errors > size) | (errors < -size))
    t = deleted_t(clean, suspects)
    return RowSet(suspects.rows, t).subset(t > limit)
