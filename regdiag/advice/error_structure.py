"""Rivals for the errors: uneven scatter, and errors that go together in order or in clusters."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from regdiag.advice.candidate_model import Trial
from regdiag.advice.candidate_remedy import (
    AUTOCORRELATION,
    CLUSTERS,
    UNEQUAL_VARIANCE,
    Rival,
    best,
    price,
    priced,
)
from regdiag.advice.correlated_errors import Serial, Shared
from regdiag.advice.omitted_terms import Grouping
from regdiag.core.arrays import Floats
from regdiag.core.options.standard_errors import CLASSICAL, CLUSTERED, HAC, ErrorOptions
from regdiag.diagnostics.sandwich import usual_lags
from regdiag.errors import RegdiagError
from regdiag.model.distributions import chi_square_upper_tail
from regdiag.model.formula.terms import Variable
from regdiag.model.ols.rank import triangular_factor
from regdiag.model.weights import FITTED, Weighting, are_usable
from regdiag.model.writing import is_writable, operand_text, rounded

_RHOS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
_RATIOS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0)
# Weights are tried only where the sizes of the residuals show a trend at this level.
_SIGN = 0.1
# Weights that can be written down are preferred by this much to a mere allowance.
_WRITTEN = 5.0
_MOST_DRIVERS = 3


def _restricted_gain(trial: Trial, whitened: Floats, log_determinant: float) -> float:
    """`whitened` is [Q e] under another law for the errors. The likelihood is the restricted one,
    as the plain one flatters any law that lets the fit follow a few rows.
    """
    diagonal = np.maximum(np.abs(np.diag(triangular_factor(whitened))), 1e-150)
    misfit = trial.fit.df * math.log(diagonal[-1] ** 2 / trial.rss)
    return float(-misfit - 2 * np.log(diagonal[:-1]).sum() - log_determinant)


def _both(trial: Trial) -> Floats:
    return np.column_stack([trial.q, trial.residuals])


def weights_gain(trial: Trial, weights: Floats) -> float:
    """Of these weights in place of the trial's own."""
    ratios = weights / trial.design.root_weights**2
    ratios = ratios / ratios.max()
    # No reading is more precise than its rounding, however well a few of them happen to agree.
    finest = (
        float(ratios @ trial.residuals**2)
        / trial.fit.df
        / (ratios * trial.design.root_weights**2).max()
    )
    if finest < trial.resolution**2 / 24:
        return -math.inf
    return _restricted_gain(trial, _both(trial) * np.sqrt(ratios)[:, None], -np.log(ratios).sum())


def dependence_gain(trial: Trial, law: Serial | Shared) -> float:
    return _restricted_gain(trial, *law.whiten(_both(trial), trial.design.rows))


def sizes_of_residuals(trial: Trial) -> Floats:
    complement = 1 - np.sum(trial.q**2, axis=1)
    return np.asarray(np.abs(trial.residuals) / np.sqrt(np.maximum(complement, 1e-6)))


def _unit(values: Floats) -> Floats:
    centred = values - values.mean()
    return np.asarray(centred / (np.linalg.norm(centred) or 1.0))


def _ranks(values: Floats) -> Floats:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return _unit((np.cumsum(counts) - counts / 2)[which])


def _trend(measures: Floats, x: Floats, is_factor: bool) -> float:
    """The least p of a correlation with any of the measures."""
    if is_factor:
        codes = np.unique(x, return_inverse=True)[1]
        shares = [np.sum(np.bincount(codes, m) ** 2 / np.bincount(codes)) for m in measures.T]
        share, df = float(max(shares)), max(int(codes.max()), 1)
    else:
        share, df = float(np.max((measures.T @ np.column_stack([_ranks(x), _unit(x)])) ** 2)), 1
    return chi_square_upper_tail((len(x) - 1) * share, df)


def variance_rival(trial: Trial) -> Rival | None:
    design = trial.design
    drivers: dict[Variable | None, Floats] = {v: design.values[v] for v in design.variables}
    drivers[None] = trial.fitted
    sizes = sizes_of_residuals(trial)
    measures = np.column_stack([_ranks(sizes), _unit(sizes**2)])
    signs = {d: _trend(measures, x, bool(d and d.is_factor)) for d, x in drivers.items()}
    likely = [d for d in sorted(signs, key=signs.__getitem__)[:_MOST_DRIVERS] if signs[d] < _SIGN]
    rivals = (r for d in likely for r in _by_driver(trial, d, drivers[d], len(drivers)))
    for found in sorted((r for r in rivals if r.net > 0), key=lambda r: -r.net):
        with suppress(RegdiagError):
            _ = found.after.design  # weights that follow the fit may not settle
            # Robust standard errors need no remedy, but later rivals must allow for the scatter.
            return replace(found, allowed=trial.errors.kind != CLASSICAL)
    return None


def _by_driver(trial: Trial, driver: Variable | None, x: Floats, count: int) -> Iterator[Rival]:
    names, own = driver.sources if driver else (), trial.design.root_weights**2

    def allowance(weights: Floats, parameters: int, found: float) -> Rival:
        spread = np.ones(len(trial.table))
        spread[trial.design.rows - 1] = weights
        errors = ErrorOptions(se="hc3") if trial.errors.kind == CLASSICAL else trial.errors
        cost = priced(trial, price(parameters, count) + _WRITTEN / 2)
        return Rival(
            UNEQUAL_VARIANCE,
            names,
            trial,
            replace(trial, spread=spread, errors=errors),
            found,
            cost,
        )

    if driver and driver.is_factor:
        codes, squares = np.unique(x, return_inverse=True)[1], sizes_of_residuals(trial) ** 2
        # A level of few rows borrows a little from the others.
        pooled = float(np.median(squares)) or float(squares.mean())
        weights = ((np.bincount(codes) + 1) / (np.bincount(codes, squares) + pooled))[codes]
        yield allowance(weights, int(codes.max()), weights_gain(trial, own * weights))
        return
    unit = (x - x.min()) / np.ptp(x)
    sizes = sizes_of_residuals(trial)
    signs = {np.sign(_unit(x) @ sizes), np.sign(_unit(x) @ _ranks(sizes))}
    laws = [np.exp(-sign * rate * unit) for sign in signs for rate in (0.7, 1.4, 2.2, 3, 4.5, 6, 9)]
    gains = [weights_gain(trial, own * law) for law in laws]
    yield allowance(laws[int(np.argmax(gains))], 1, max(gains))
    for text, extra in _weight_rules(trial, driver) if max(gains) > 2 else ():
        after = _weighted(trial, text)
        if are_usable(weights := _first_weights(trial, after.roles.weights)):
            found, cost = (
                weights_gain(trial, weights),
                priced(trial, price(1, count) - _WRITTEN / 2),
            )
            if trial.errors.kind == CLASSICAL:
                yield Rival(UNEQUAL_VARIANCE, names, trial, after, found, cost + extra)
            else:
                yield replace(allowance(weights / own, 1, found), price=cost + extra)


def _first_weights(trial: Trial, weighting: Weighting | None) -> Floats:
    """Those that follow the fit take a few rounds, which is near enough to compare them."""
    y = fitted = trial.design.y
    if weighting is None:
        return np.ones(len(y))
    sources = {name: trial.column(name) for name in weighting.sources}
    for _ in range(3 * weighting.follows_fit):
        if not are_usable(weights := weighting.values(sources, fitted)):
            break
        columns, root = trial.fit.working_columns(), np.sqrt(weights)
        fitted = columns @ np.linalg.lstsq(columns * root[:, None], y * root)[0]
    is_possible = fitted.min() > 0 or not weighting.follows_fit
    return weighting.values(sources, fitted) if is_possible else np.zeros(len(y))


def _weight_rules(trial: Trial, driver: Variable | None) -> Iterator[tuple[str | None, float]]:
    """Each with what it costs beyond the plainest."""
    if trial.roles.weights:
        yield None, 0.0
    if driver is None:
        positive = trial.design.y.min() > 0 and FITTED not in map(str.lower, trial.table.names)
        yield from [("1/fitted", 1.0), ("1/fitted^2", 1.0)] * bool(positive)
    elif driver.compute is None and is_writable(driver.name):
        name, (low, high) = operand_text(driver), trial.whole.range_of(driver.name)
        if low > 0:
            yield from ((rule.format(name), 0.0) for rule in ("1/{}", "1/{}^2", "{}", "{}^2"))
        for share in (0.003, 0.01, 0.03, 0.1, 0.3):
            shift = float(rounded(share * (high - low) - low, 1 if low >= 0 else 2))
            if shift > 0 and low + shift > 0:
                yield f"1/({name} + {rounded(shift, 2)})^2", 3.0


def _weighted(trial: Trial, text: str | None) -> Trial:
    weighting = None if text is None else Weighting.of(text, trial.table)
    options = replace(trial.options, weights=text)
    return replace(trial, options=options, roles=replace(trial.roles, weights=weighting))


def lag_correlation(trial: Trial) -> float:
    return float(trial.residuals[1:] @ trial.residuals[:-1]) / trial.rss


def serial_rival(trial: Trial) -> Rival | None:
    y, r = trial.design.y, lag_correlation(trial)
    steps, unexplained = np.diff(y), trial.fit.rss / trial.design.variation
    # Sorting by the response correlates the residuals by about the share that is unexplained.
    is_sorted = min(np.mean(steps > 0), np.mean(steps < 0)) < 0.1 * np.mean(steps != 0)
    if r * math.sqrt(len(y)) < 1 or (is_sorted and unexplained > 0.1):
        return None
    gains = {law: dependence_gain(trial, law) for law in map(Serial, _RHOS)}
    law, n = max(gains, key=gains.__getitem__), trial.whole.design.n
    # Andrews' rule: the usual number of lags is too small for a strong correlation.
    lags = min(round(1.1447 * (n * (2 * r / (1 - r**2)) ** 2) ** (1 / 3)), len(y) // 4, 200)
    allowed = trial.errors.kind in (HAC, CLUSTERED)
    errors = ErrorOptions(se=HAC, lags=lags if lags > usual_lags(n) or trial.is_sample else None)
    after = replace(trial, dependence=law, errors=trial.errors if allowed else errors)
    cost = priced(trial, price(1))
    return best([Rival(AUTOCORRELATION, (), trial, after, gains[law], cost, allowed=allowed)])


def cluster_rival(trial: Trial, candidates: list[Grouping]) -> Rival | None:
    clusters = [grouping for grouping in candidates if not grouping.is_group]
    given = [grouping for grouping in clusters if grouping.name == trial.errors.cluster]
    return best(_clustered(trial, grouping, len(clusters)) for grouping in given or clusters)


def _clustered(trial: Trial, grouping: Grouping, count: int) -> Rival | None:
    codes, errors = grouping.codes[trial.design.rows - 1], trial.residuals
    if np.sum(np.bincount(codes, errors) ** 2) < trial.rss / 2:
        return None
    laws = [Shared(grouping.codes, ratio) for ratio in _RATIOS]
    gains = [dependence_gain(trial, law) for law in laws]
    law, allowed = laws[int(np.argmax(gains))], grouping.name == trial.errors.cluster
    # Residuals that run on from one cluster into the next are a series that was cut in pieces.
    borders = np.flatnonzero(np.diff(codes))
    across = float(np.mean(errors[borders] * errors[borders + 1])) * len(errors) / trial.rss
    in_series = len(borders) < 2 * grouping.levels and across > 0.6 * lag_correlation(trial) > 0.1
    widening = law.ratio / (1 + law.ratio) * (trial.whole.design.n / grouping.levels - 1)
    if not allowed and (
        widening < 0.2
        or (
            in_series
            and across * len(borders) ** 0.5 > 1.5
            and _serial_is_likelier(trial, max(gains))
        )
    ):
        return None
    after = replace(trial, dependence=law, errors=ErrorOptions(cluster=grouping.name))
    cost = 0.0 if allowed else price(1, count)
    return Rival(CLUSTERS, (grouping.name,), trial, after, max(gains), cost, allowed=allowed)


def _serial_is_likelier(trial: Trial, to_beat: float) -> bool:
    return max(dependence_gain(trial, Serial(rho)) for rho in _RHOS) > to_beat
