"""Rivals that blame rows: outliers, and rows that set a coefficient without being off the fit."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regdiag.advice.candidate_model import Trial
from regdiag.advice.candidate_remedy import LEAST_DF, MATTERS, OUTLIERS, Rival, best
from regdiag.advice.error_structure import sizes_of_residuals
from regdiag.advice.sample import GROSS
from regdiag.core.arrays import Mask, stretches
from regdiag.core.options.standard_errors import USUAL_ERRORS
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.robust.apart import groups_apart
from regdiag.methods.robust.contradiction import exceeds_rounding, rests_on_ties, studentised
from regdiag.methods.robust.masking import why_unchecked
from regdiag.methods.robust.regression import CUTOFF, is_possible, robust_fit
from regdiag.model.build import model_of
from regdiag.model.distributions import t_upper_quantile
from regdiag.model.ols.least_squares import Fit

# A row joins the outliers if chance would put one of all the rows so far out this rarely.
_JOINS = 0.1
# Set by simulation, so that this rival wins on a sound table about as seldom as the others.
_PRICE, _FOR_A_GAP = 4.0, 8.0
_MOST_ROUNDS, _SEARCHED_ROWS = 6, 300


def _limit(n: int, df: int) -> float:
    return t_upper_quantile(_JOINS / 2 / n, df)


def _robust_guesses(trial: Trial) -> list[Mask]:
    """The rows that a robust fit rejects, and those that it rests on.

    The search is slow, and what it found serves as a start for the mended models too.
    """
    fit, design = trial.fit, trial.design
    if not trial.searched and not why_unchecked(fit):
        step = max(1, fit.n // max(_SEARCHED_ROWS, 10 * fit.m))
        some = fit if step == 1 else Fit(design.restrict(stretches(fit.n, fit.n // step, 1)))
        robust = (
            robust_fit(some, quick=True) if np.ptp(some.design.y) and is_possible(some) else None
        )
        if robust is not None:
            sizes = np.abs(robust.estimate.errors(design))
            far = sizes > CUTOFF * max(robust.scale, fit.noise)
            trial.searched.extend([design.rows[far], design.rows[sizes <= np.median(sizes)]])
    return [np.isin(design.rows, rows) for rows in trial.searched]


def _starts(trial: Trial) -> Iterator[tuple[Mask, bool]]:
    """Guesses at the outliers, each with whether its rows stand apart in the predictors."""
    fit, sizes = trial.fit, sizes_of_residuals(trial)
    yield np.arange(fit.n) == sizes.argmax(), False
    yield sizes > 4.5 * np.median(sizes), False
    guesses = _robust_guesses(trial)
    yield from ((guess, False) for guess in guesses[:1])
    for group in groups_apart(fit.working_columns(), guesses)[:5]:
        yield group, True


def _is_hopeless(trial: Trial, suspects: Mask) -> bool:
    """By an update, which spares most starts their refit."""
    q, errors = trial.q[suspects], trial.residuals[suspects]
    sizes, vectors = np.linalg.eigh(np.eye(trial.fit.m) - q.T @ q)
    if sizes[0] < 1e-6:
        return False
    q = q @ vectors / np.sqrt(sizes)
    predicted, df = errors + q @ (errors @ q), trial.fit.df - len(errors)
    variance = (trial.rss - predicted @ errors) / df
    squares = predicted**2 / (1 + np.sum(q**2, axis=1))
    return bool(squares.max() < variance * _limit(trial.whole.design.n, df) ** 2)


def _settled(trial: Trial, suspects: Mask, seen: set[bytes]) -> tuple[Mask, Fit] | None:
    """Judge every row by the fit to the others, until that changes nothing or goes round."""
    design, path = trial.design, dict[bytes, tuple[Mask, Fit]]()
    while suspects.tobytes() not in path and len(path) < _MOST_ROUNDS:
        left = design.n - int(suspects.sum())
        if not max(design.n / 2, trial.fit.m + LEAST_DF) <= left < design.n:
            return None
        if suspects.tobytes() in seen or (
            rests_on_ties(design.y[~suspects]) and suspects.sum() > 1
        ):
            return None
        if not path and _is_hopeless(trial, suspects):
            return None
        clean = Fit(design.restrict(~suspects))
        path[suspects.tobytes()] = last = suspects, clean
        suspects = studentised(clean, design) > _limit(trial.whole.design.n, clean.df - 1)
        suspects &= exceeds_rounding(clean, design, design)
        seen.add(last[0].tobytes())
    return last if last[1].m == trial.fit.m else None


def outlier_rival(trial: Trial) -> Rival | None:
    if trial.dependence:
        return _despite_dependence(trial)
    starts, seen = list(_starts(trial)), set[bytes]()
    groups = [group for group, apart in starts if apart]
    splits = (_settled(trial, suspects, seen) for suspects, _ in starts)
    tried = (each for split in splits if split for each in _with_fewer(trial, *split, seen))
    return best(_two_kinds(trial, *split, groups) for split in tried)


def _with_fewer(
    trial: Trial, suspects: Mask, clean: Fit, seen: set[bytes]
) -> Iterator[tuple[Mask, Fit]]:
    """Those, and then only the ones beyond the widest step: the milder may not earn their price."""
    yield suspects, clean
    if suspects.sum() > 2 and not clean.exact:
        t = np.zeros(len(suspects))
        t[suspects] = np.nan_to_num(studentised(clean, trial.design.restrict(suspects)))
        ordered = np.sort(t[suspects])
        fewer = t > ordered[np.argmax(ordered[1:] / np.maximum(ordered[:-1], 1.0))]
        if fewer.any() and fewer.tobytes() not in seen:
            yield fewer, Fit(trial.design.restrict(~fewer))


def _despite_dependence(trial: Trial) -> Rival | None:
    """The crest of a wave is no outlier: a row must stand out from its neighbours too."""
    found, sizes = outlier_rival(replace(trial, dependence=None)), np.abs(trial.residuals)
    abrupt = sizes > _limit(trial.whole.design.n, trial.fit.df) * 1.4826 * np.median(sizes)
    if found is None or not len(rows := np.intersect1d(found.rows, trial.design.rows[abrupt])):
        return None
    return replace(found, before=trial, after=trial.without(rows), rows=rows)


def _two_kinds(trial: Trial, suspects: Mask, clean: Fit, groups: list[Mask]) -> Rival | None:
    """The suspects have a scatter, and perhaps a shift, of their own."""
    design, fit, count = trial.design, trial.fit, int(suspects.sum())
    errors = clean.errors(design.restrict(suspects))
    rounding = trial.resolution**2 / 12 * float(np.median(design.root_weights)) ** 2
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
        if abs(np.sign(errors[group[suspects]]).sum()) > 0.7 * max(group.sum(), count)
    ]
    costs = [_naming(design.n, count) + 2 * math.log(trial.whole.design.n / design.n)]
    costs += [_FOR_A_GAP + _naming(design.n, int((g ^ suspects).sum())) for g in gaps]
    rows = design.rows[suspects]
    return Rival(
        OUTLIERS, (), trial, trial.without(rows), gain, min(costs) + _PRICE, rows, bool(gaps)
    )


def _naming(n: int, count: int) -> float:
    return 2 * (math.lgamma(n + 1) - math.lgamma(count + 1) - math.lgamma(n - count + 1))


def all_outliers(rival: Rival) -> RowSet:
    """In the whole table, ranked by their t against the fit to the other rows."""
    trial, clean = rival.before, rival.after.fit
    if not trial.design.kind.is_linear:
        sizes = trial.diagnosis.measures.at(np.searchsorted(trial.design.rows, rival.rows))[
            "unit_jackknife"
        ]
        return RowSet(trial.origin[rival.rows - 1], np.abs(sizes))
    if not trial.is_sample or trial.spread is not None or trial.dependence:
        suspects = trial.design.restrict(np.isin(trial.design.rows, rival.rows))
        return RowSet(trial.origin[rival.rows - 1], studentised(clean, suspects))
    whole = trial.whole
    design = whole.design
    if (trial.roles.response, trial.roles.terms, trial.roles.weights) != (
        whole.roles.response,
        whole.roles.terms,
        whole.roles.weights,
    ):
        options = replace(trial.options, exclude=whole.options.exclude)
        design = model_of(whole.table, options, USUAL_ERRORS, trial.roles).design
    # The sample may have lacked a level, and so numbers them differently.
    accepted = np.searchsorted(design.rows, trial.origin[clean.design.rows - 1])
    clean = Fit(design.restrict(accepted))
    errors, limit = clean.errors(design), _limit(design.n, clean.df)
    size = limit * max(clean.sigma, clean.noise)
    suspects = design.restrict((errors > size) | (errors < -size))
    t = studentised(clean, suspects)
    return RowSet(suspects.rows, t).subset(t > limit)
