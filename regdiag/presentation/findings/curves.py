"""What there is to say of a curve's parameters, and of the search for them."""

import math

import numpy as np

from regdiag.core import numerals
from regdiag.core.arrays import Floats
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import agree, capitalised, listing, quoted
from regdiag.diagnostics.nonlinear import CurveDiagnosis
from regdiag.model.nonlinear.comparison import ALL
from regdiag.model.nonlinear.troubles import cure_for

# Two estimates are hardly told apart if they are this correlated, and neither is significant.
_ENTANGLED = 0.99
# A limit is far from its estimate beyond so many standard errors.
_FAR_LIMIT = 10.0
# A finding spells out so many estimates at most.
_SPELT_OUT = 6
_SENSE = ": a curve that falls has a negative slope"


def _level(diagnosis: CurveDiagnosis) -> str:
    return f"{100 * (1 - diagnosis.alpha):g}%"


def _as_start(diagnosis: CurveDiagnosis, theta: Floats) -> str:
    pairs = zip(diagnosis.mean.names, theta, strict=True)
    return ",".join(f"{name}={value:.4g}" for name, value in pairs)


def curve_notes(diagnosis: CurveDiagnosis) -> Notes:
    """The doubts that any use of the curve must know of."""
    curve, estimates = diagnosis.mean.curve, diagnosis.estimates
    for name, column in curve.lookalikes.items():
        yield Note(
            "mistyped_column",
            f"{name} is no column, so it is fitted as a parameter, but it looks like "
            f"{quoted(column)}. If that is meant, correct the equation.",
        )
    for name, meaning in curve.misnamed(estimates).items():
        yield Note("parameter_sign", f"{name} is negative, so {meaning}. Consider another law.")
    mean, theta = diagnosis.mean, diagnosis.fit.coefficients
    each = [mean.at_level(theta, code) for code in {code for _, code in mean.columns}]
    if (pair := curve.law.ordered) and any(own[pair[0]] < own[pair[1]] for own in each):
        cause = "what --fix holds" if curve.fixed else "the data"
        yield Note(
            "parameter_sign",
            f"{pair[0]} comes out below {pair[1]}, so the two names mean the reverse here.",
            f"Check {cause}{_SENSE * (curve.law.sense in curve.fixed)}.",
        )
    yield from _search_notes(diagnosis)
    yield from _entangled(diagnosis)
    if curve.has_corners:
        yield Note(
            "corners",
            "A parameter is inside abs() or a comparison, so the sum of squares has corners and "
            "may have many minima. Standard errors and intervals are only rough.",
        )


def _search_notes(diagnosis: CurveDiagnosis) -> Notes:
    solution, fit = diagnosis.solution, diagnosis.fit
    rss = numerals.significant(fit.rss, 5)
    if solution.from_start:
        yield Note(
            "start_overruled",
            f"--start leads to a worse fit (RSS {numerals.significant(solution.from_start.rss, 5)})"
            f" than the search found ({rss}). The better one is shown.",
        )
    if solution.lower:
        yield Note(
            "local_minimum",
            "This is only a local minimum. The sum of squares is lower elsewhere, where "
            f"{solution.lower.fault}.",
        )
    allowed, errors = (fit.sigma * diagnosis.tests.t_critical) ** 2, diagnosis.tests.std_error
    for rival in solution.rivals[:1]:
        if rival.rss < fit.rss + allowed and (abs(rival.theta - fit.coefficients) > errors).any():
            yield Note(
                "second_minimum",
                f"Another minimum fits nearly as well (RSS {numerals.significant(rival.rss, 5)} "
                f"against {rss}), at {_as_start(diagnosis, rival.theta)}. The data hardly decide "
                "between the two, and the intervals are of this one alone.",
            )
    if not (solution.is_sure or fit.exact):
        yield Note(
            "search_unsure",
            "The equation has many minima, and few guesses led to this one, so a better may exist.",
            "Look at the graph of the fit, and give --start if you know rough values.",
        )
    if solution.twin is not None:
        yield Note(
            "exchangeable",
            "Other values give the very same curve, so no data can say which parameter is which.",
            f"If those are meant, add --start {_as_start(diagnosis, solution.twin)}.",
        )


def _entangled(diagnosis: CurveDiagnosis) -> Notes:
    tests, errors = diagnosis.tests, diagnosis.fit.unit_errors
    vague = np.array([answer is False for answer in tests.significant])
    sizes = np.triu(np.abs(diagnosis.unit_covariance / errors / errors[:, None]), 1)
    sizes *= np.outer(vague, vague)
    if sizes.max() > _ENTANGLED:
        first, second = np.unravel_index(sizes.argmax(), sizes.shape)
        pair = np.isin(np.arange(len(errors)), [first, second])
        meaning, cure = cure_for(diagnosis.mean, diagnosis.fit.coefficients, pair)
        size = numerals.share(sizes.max())
        yield Note(
            "entangled",
            f"{tests.term[first]} and {tests.term[second]} can hardly be told apart (their "
            f"estimates correlate by {size}){': ' * bool(meaning)}{meaning}.",
            cure,
        )


def reading_notes(diagnosis: CurveDiagnosis) -> Notes:
    """Why the tables of a curve have gaps, and what their numbers rest on."""
    if fixed := list(diagnosis.mean.curve.fixed):
        has = agree(len(fixed), "is fixed, and has", "are fixed, and have")
        yield Note("fixed", f"{listing(fixed)} {has} no error, test or interval.", routine=True)
    yield Note(
        "tangent_plane",
        "Standard errors and the measures per row are of the curve's tangent plane. The refit "
        "and the errors of prediction come from real refits. A curve has no F test against a "
        "constant.",
        routine=True,
    )
    for each in diagnosis.sharing:
        if each.runaways:
            what = "every parameter" if each.term == ALL else each.term
            yield Note(
                "comparison_unbounded",
                f"With {what} shared, {listing(each.runaways)} "
                f"{agree(len(each.runaways), 'runs', 'run')} away. That test is of the sum of "
                "squares which the fit nears, and only rough.",
            )


def profile_notes(diagnosis: CurveDiagnosis) -> Notes:
    """On intervals that stay open, and on a better fit that the profiles came across."""
    if diagnosis.fit.exact:
        return
    limits, names = diagnosis.profiles, diagnosis.mean.names
    if limits.better is not None:
        how = (
            "" if diagnosis.mean.levels else f" Try --start {_as_start(diagnosis, limits.better)}."
        )
        yield Note("local_minimum", f"This is not the best fit: a profile passes a better.{how}")
    low, high = np.isnan(limits.low), np.isnan(limits.high)
    sides = {"limits": low & high, "lower limit": low & ~high, "upper limit": high & ~low}
    if (either := low | high).any():
        clauses = [
            f"no {side} for {listing([names[j] for j in np.flatnonzero(which)])}"
            for side, which in sides.items()
            if which.any()
        ]
        _, cure = cure_for(diagnosis.mean, diagnosis.fit.coefficients, either)
        yield Note(
            "open_interval",
            f"At {_level(diagnosis)}, the data set {', and '.join(clauses)}: the profile interval "
            "stays open, whatever the standard error suggests.",
            cure,
        )


def limit_text(limit: float, estimate: float, error: float, least: int = 4) -> str:
    """A limit that lies far beyond the standard error needs no more digits for that."""
    return numerals.beside_error(limit, max(error, abs(limit - estimate) / _FAR_LIMIT), least)


def _with_interval(value: float, error: float, low: float, high: float) -> str:
    shown = numerals.beside_error(value, error, 3)
    first, last = (limit_text(end, value, error, 3) for end in (low, high))
    if math.isnan(low) and math.isnan(high):
        return shown + " (no limits)" * bool(error)
    if math.isnan(low + high):
        return f"{shown} ({f'at most {last}' if math.isnan(low) else f'at least {first}'})"
    return f"{shown} ({first} to {last})"


def parameter_findings(diagnosis: CurveDiagnosis) -> Notes:
    """The estimates with their intervals, or how the levels differ."""
    tests, level = diagnosis.tests, _level(diagnosis)
    if diagnosis.mean.levels:
        yield _comparison(diagnosis)
        return
    if len(tests.term) <= _SPELT_OUT:
        kind, low, high = f"{diagnosis.se.upper()} intervals", tests.ci_low, tests.ci_high
        if not diagnosis.sandwich:
            kind, low, high = "profile intervals", diagnosis.profiles.low, diagnosis.profiles.high
        shown = map(_with_interval, tests.estimate, tests.std_error, low, high)
        values = [f"{name} = {text}" for name, text in zip(tests.term, shown, strict=True)]
        yield Note("parameters", f"With {level} {kind}, {listing(values, len(values))}.")
    derived = diagnosis.derived
    for j, (words, _) in enumerate(diagnosis.mean.curve.law.derived.values()):
        numbers = derived.estimate[j], derived.std_error[j], derived.ci_low[j], derived.ci_high[j]
        yield Note(derived.term[j], f"The {words} is {_with_interval(*numbers)}.")


def _comparison(diagnosis: CurveDiagnosis) -> Note:
    *each, whole = diagnosis.sharing
    factor, alpha = diagnosis.mean.curve.factor, diagnosis.alpha
    assert factor is not None

    def named(differ: bool) -> str:
        chosen = (one for one in each if (one.test.p < alpha) == differ)
        return listing([f"{one.term} ({numerals.p_phrase(one.test.p, alpha)})" for one in chosen])

    overall = f"by {factor.name} ({numerals.p_phrase(whole.test.p, alpha)})"
    if whole.test.p < alpha:
        lead = f"The curves differ {overall}."
    else:
        lead = f"The curves do not differ significantly {overall}."
    differing, alike = named(True), named(False)
    clauses = [f"the levels differ in {differing}"] * bool(differing)
    clauses += [f"no difference shows in {alike}"] * bool(alike)
    return Note("comparison", lead, f"{capitalised('; '.join(clauses))}.")
