"""Remedies for the errors: heteroscedasticity, AR(1) autocorrelation, and clusters."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import (
    AUTOCORRELATION,
    CLUSTERS,
    UNEQUAL_VARIANCE,
    CandidateRemedy,
    best,
    critical_value,
    practical_threshold,
)
from regdiag.advice.correlated_errors import AR1, RandomIntercept
from regdiag.advice.row_order import is_sorted, is_sorted_by_setting, listed_by, units_in_model
from regdiag.advice.unused_columns import Grouping, groupings
from regdiag.core.arrays import Floats, Ints
from regdiag.core.options.standard_errors import CLASSICAL, CLUSTERED, HAC, ErrorOptions
from regdiag.diagnostics.sandwich import usual_lags
from regdiag.errors import RegdiagError
from regdiag.model.distributions import chi_square_upper_quantile, chi_square_upper_tail
from regdiag.model.formula.terms import Variable
from regdiag.model.ols.rank import triangular_factor
from regdiag.model.weights import FITTED, Weighting, are_usable
from regdiag.model.writing import is_writable, operand_text, rounded

# The likelihood is profiled over these: AR(1) correlations, ratios of the clusters' variance to
# the rows', and the logarithms of how much the variance grows across a predictor's range.
_RHOS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
_RATIOS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0)
_RATES = (0.7, 1.4, 2.2, 3, 4.5, 6, 9)
# The c of weights 1/(x + c)^2, as shares of the range of x. Choosing it costs a penalty.
_SHIFTS, _FOR_A_SHIFT = (0.003, 0.01, 0.03, 0.1, 0.3), 3.0
# Few measurements grow more precise with their size, so such weights need more evidence.
_FOR_SHRINKING = 5.0
# Weights are tried only where the sizes of the residuals show a trend at this level, and only for
# the likeliest few variables, as each takes several fits.
_SIGN, _MOST_DRIVERS = 0.1, 3
# Weights that can be written down are preferred by this much to a mere allowance.
_WRITTEN = 5.0
# Weights that follow the fit are near enough after so many rounds to be compared.
_REWEIGHTINGS = 3
# In a table that is sorted by its response, the residuals correlate by about the unexplained share
# of the variance. That matters from this share.
_UNEXPLAINED = 0.1
# A header such as 'subject' announces clusters, so their test is no search and has this level.
_ANNOUNCED = 0.01
# The factor of Andrews' (1991) bandwidth for Bartlett's kernel, and a limit that keeps it quick.
_ANDREWS, _MOST_LAGS = 1.1447, 200
# Clusters that raise the variance of a mean by a smaller share change no conclusion.
_LEAST_DESIGN_EFFECT = 0.2
# Clusters are a series cut in pieces if the correlation across their borders is this share of that
# overall, and is both this large and this many standard errors.
_ACROSS_SHARE, _LEAST_ACROSS, _ACROSS_Z = 0.6, 0.1, 1.5


def _reml_lr(candidate: CandidateModel, whitened: Floats, log_determinant: float) -> float:
    """The REML likelihood ratio statistic. `whitened` is [Q e] under another error structure.

    The plain likelihood would flatter any structure that lets the fit follow a few rows.
    """
    diagonal = np.maximum(np.abs(np.diag(triangular_factor(whitened))), 1e-150)
    misfit = candidate.fit.df * math.log(diagonal[-1] ** 2 / candidate.rss)
    return float(-misfit - 2 * np.log(diagonal[:-1]).sum() - log_determinant)


def _both(candidate: CandidateModel) -> Floats:
    return np.column_stack([candidate.q, candidate.residuals])


def weights_lr(candidate: CandidateModel, weights: Floats) -> float:
    """The REML likelihood ratio statistic of these weights, in place of the candidate's own."""
    ratios = weights / candidate.design.root_weights**2
    ratios = ratios / ratios.max()
    # No reading is more precise than its rounding, however well a few of them happen to agree.
    finest = (
        float(ratios @ candidate.residuals**2)
        / candidate.fit.df
        / (ratios * candidate.design.root_weights**2).max()
    )
    if finest < candidate.resolution**2 / 24:
        return -math.inf
    return _reml_lr(candidate, _both(candidate) * np.sqrt(ratios)[:, None], -np.log(ratios).sum())


def dependence_lr(candidate: CandidateModel, structure: AR1 | RandomIntercept) -> float:
    """The REML likelihood ratio statistic of correlated errors, against the candidate's own."""
    return _reml_lr(candidate, *structure.whiten(_both(candidate), candidate.design.rows))


def sizes_of_residuals(candidate: CandidateModel) -> Floats:
    """|e| / √(1 - h), which has the same expectation in every row of a sound model."""
    complement = 1 - np.sum(candidate.q**2, axis=1)
    return np.asarray(np.abs(candidate.residuals) / np.sqrt(np.maximum(complement, 1e-6)))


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


def heteroscedasticity_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """Weights or HC3 errors, for heteroscedastic errors that follow a predictor or the fit."""
    design = candidate.design
    drivers: dict[Variable | None, Floats] = {v: design.values[v] for v in design.variables}
    drivers[None] = candidate.fitted
    sizes = sizes_of_residuals(candidate)
    measures = np.column_stack([_ranks(sizes), _unit((sizes / sizes.max()) ** 2)])
    signs = {d: _trend(measures, x, bool(d and d.is_factor)) for d, x in drivers.items()}
    likely = [d for d in sorted(signs, key=signs.__getitem__)[:_MOST_DRIVERS] if signs[d] < _SIGN]
    remedies = (r for d in likely for r in _by_driver(candidate, d, drivers[d], len(drivers)))
    for found in sorted((r for r in remedies if r.margin > 0), key=lambda r: -r.margin):
        with suppress(RegdiagError):
            _ = found.after.design  # weights that follow the fit may not settle
            # Robust standard errors need no remedy, but later remedies must allow for the scatter.
            return replace(found, allowed=candidate.errors.kind != CLASSICAL)
    return None


def _by_driver(
    candidate: CandidateModel, driver: Variable | None, x: Floats, count: int
) -> Iterator[CandidateRemedy]:
    names, own = driver.sources if driver else (), candidate.design.root_weights**2

    def allowance(weights: Floats, parameters: int, found: float) -> CandidateRemedy:
        variance_weights = np.ones(len(candidate.table))
        variance_weights[candidate.design.rows - 1] = weights
        errors = ErrorOptions(se="hc3") if candidate.errors.kind == CLASSICAL else candidate.errors
        cost = practical_threshold(candidate, critical_value(parameters, count) + _WRITTEN / 2)
        return CandidateRemedy(
            UNEQUAL_VARIANCE,
            names,
            candidate,
            replace(candidate, variance_weights=variance_weights, errors=errors),
            found,
            cost,
        )

    if driver and driver.is_factor:
        codes, squares = np.unique(x, return_inverse=True)[1], sizes_of_residuals(candidate) ** 2
        # A level of few rows borrows a little from the others.
        pooled = float(np.median(squares)) or float(squares.mean())
        weights = ((np.bincount(codes) + 1) / (np.bincount(codes, squares) + pooled))[codes]
        yield allowance(weights, int(codes.max()), weights_lr(candidate, own * weights))
        return
    unit = (x - x.min()) / np.ptp(x)
    sizes = sizes_of_residuals(candidate)
    signs = {np.sign(_unit(x) @ sizes), np.sign(_unit(x) @ _ranks(sizes))}
    structures = [np.exp(-sign * rate * unit) for sign in signs for rate in _RATES]
    gains = [weights_lr(candidate, own * structure) for structure in structures]
    yield allowance(structures[int(np.argmax(gains))], 1, max(gains))
    for text, extra in _weight_rules(candidate, driver) if max(gains) > 2 else ():
        after = _weighted(candidate, text)
        if are_usable(weights := _first_weights(candidate, after.roles.weights)):
            found, cost = (
                weights_lr(candidate, weights),
                practical_threshold(candidate, critical_value(1, count) - _WRITTEN / 2),
            )
            if candidate.errors.kind == CLASSICAL:
                yield CandidateRemedy(
                    UNEQUAL_VARIANCE, names, candidate, after, found, cost + extra
                )
            else:
                yield replace(allowance(weights / own, 1, found), critical_value=cost + extra)


def _first_weights(candidate: CandidateModel, weighting: Weighting | None) -> Floats:
    """The weights of a rule, roughly where they follow the fit; zeros where it gives none."""
    y = fitted = candidate.design.y
    if weighting is None:
        return np.ones(len(y))
    sources = {name: candidate.column(name) for name in weighting.sources}
    for _ in range(_REWEIGHTINGS * weighting.follows_fit):
        if not are_usable(weights := weighting.values(sources, fitted)):
            break
        columns, root = candidate.fit.working_columns(), np.sqrt(weights)
        step = np.linalg.lstsq(columns * root[:, None], (y - candidate.fitted) * root)[0]
        fitted = candidate.fitted + columns @ step
    is_possible = fitted.min() > 0 or not weighting.follows_fit
    return weighting.values(sources, fitted) if is_possible else np.zeros(len(y))


def _weight_rules(
    candidate: CandidateModel, driver: Variable | None
) -> Iterator[tuple[str | None, float]]:
    """Each with what it costs beyond the plainest."""
    if candidate.roles.weights:
        yield None, 0.0
    if driver is None:
        positive = candidate.design.y.min() > 0 and FITTED not in map(
            str.lower, candidate.table.names
        )
        yield from [("1/fitted", 1.0), ("1/fitted^2", 1.0)] * bool(positive)
    elif (
        driver.compute is None
        and is_writable(driver.name)
        # Two values are as likely codes, whose ratio means nothing.
        and len(np.unique(candidate.design.values[driver])) > 2
    ):
        name, (low, high) = operand_text(driver.plain), candidate.whole.range_of(driver.name)
        if low > 0:
            yield from ((rule.format(name), 0.0) for rule in ("1/{}", "1/{}^2"))
            yield from ((rule.format(name), _FOR_SHRINKING) for rule in ("{}", "{}^2"))
        for share in _SHIFTS:
            shift = float(rounded(share * (high - low) - low, 1 if low >= 0 else 2))
            if shift > 0 and low + shift > 0:
                yield f"1/({name} + {rounded(shift, 2)})^2", _FOR_A_SHIFT


def _weighted(candidate: CandidateModel, text: str | None) -> CandidateModel:
    weighting = None if text is None else Weighting.of(text, candidate.table)
    options = replace(candidate.options, weights=text)
    return replace(candidate, options=options, roles=replace(candidate.roles, weights=weighting))


def lag_correlation(candidate: CandidateModel) -> float:
    """The first-order autocorrelation of the residuals."""
    return float(candidate.residuals[1:] @ candidate.residuals[:-1]) / candidate.rss


def autocorrelation_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """Newey-West (HAC) standard errors, if the errors are AR(1) in the order of the rows."""
    y, r = candidate.design.y, lag_correlation(candidate)
    unexplained = candidate.fit.rss / candidate.design.variation
    if r * math.sqrt(len(y)) < 1 or (is_sorted(y) and unexplained > _UNEXPLAINED):
        return None
    if is_sorted_by_setting(candidate) or any(
        each.is_unit and not each.is_group for each in groupings(candidate)
    ):
        return None
    codes = units_in_model(candidate)
    structures = (AR1(rho, codes) for rho in _RHOS)
    gains = {structure: dependence_lr(candidate, structure) for structure in structures}
    structure, n = max(gains, key=gains.__getitem__), candidate.whole.design.n
    # Andrews' rule: the usual number of lags is too small for a strong correlation.
    lags = min(
        round(_ANDREWS * (n * (2 * r / (1 - r**2)) ** 2) ** (1 / 3)), len(y) // 4, _MOST_LAGS
    )
    allowed = candidate.errors.kind in (HAC, CLUSTERED)
    errors = ErrorOptions(
        se=HAC, lags=lags if lags > usual_lags(n) or candidate.is_sample else None
    )
    labels = () if allowed or codes is not None else listed_by(candidate)
    errors = candidate.errors if allowed or labels else errors
    after = replace(candidate, dependence=structure, errors=errors)
    cost = practical_threshold(candidate, critical_value(1))
    remedy = CandidateRemedy(AUTOCORRELATION, labels, candidate, after, gains[structure], cost)
    return best([replace(remedy, allowed=allowed, is_curable=not labels)])


def cluster_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """Clustered standard errors, if an unused column's values have random intercepts."""
    clusters = [grouping for grouping in groupings(candidate) if not grouping.is_group]
    given = [grouping for grouping in clusters if grouping.name == candidate.errors.cluster]
    return best(_clustered(candidate, grouping, len(clusters)) for grouping in given or clusters)


def _clustered(candidate: CandidateModel, grouping: Grouping, count: int) -> CandidateRemedy | None:
    codes, errors = grouping.codes[candidate.design.rows - 1], candidate.residuals
    structures = list[AR1 | RandomIntercept]()
    if grouping.is_unit:
        structures += [AR1(rho, grouping.codes) for rho in _RHOS]
    if np.sum(np.bincount(codes, errors) ** 2) >= candidate.rss / 2:
        structures += [RandomIntercept(grouping.codes, ratio) for ratio in _RATIOS]
    if not structures:
        return None
    gains = {structure: dependence_lr(candidate, structure) for structure in structures}
    structure, allowed = (
        max(gains, key=gains.__getitem__),
        grouping.name == candidate.errors.cluster,
    )
    if isinstance(structure, RandomIntercept) and not allowed:
        shared = structure.ratio / (1 + structure.ratio)
        if shared * (candidate.whole.design.n / grouping.levels - 1) < _LEAST_DESIGN_EFFECT:
            return None
    if not (allowed or grouping.is_unit) and _is_cut_series(candidate, codes, gains[structure]):
        return None
    after = replace(candidate, dependence=structure, errors=ErrorOptions(cluster=grouping.name))
    cost = 0.0 if allowed else critical_value(1, count)
    if grouping.is_announced:
        cost = min(cost, chi_square_upper_quantile(_ANNOUNCED, 1))
    return CandidateRemedy(
        CLUSTERS, (grouping.name,), candidate, after, gains[structure], cost, allowed=allowed
    )


def _is_cut_series(candidate: CandidateModel, codes: Ints, to_beat: float) -> bool:
    """Whether the residuals run on from one cluster into the next, as those of months do."""
    borders, errors = np.flatnonzero(np.diff(codes)), candidate.residuals
    across = float(np.mean(errors[borders] * errors[borders + 1])) * len(errors) / candidate.rss
    return (
        len(borders) < 2 * len(np.unique(codes))
        and across > _ACROSS_SHARE * lag_correlation(candidate) > _LEAST_ACROSS
        and across * len(borders) ** 0.5 > _ACROSS_Z
        and max(dependence_lr(candidate, AR1(rho)) for rho in _RHOS) > to_beat
    )
