"""The survey: which rows each diagnostic finds suspicious, influential, outlying or leveraged."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from regdiag.core.arrays import Mask
from regdiag.diagnostics.flagging import Flagger
from regdiag.diagnostics.rowset import RowSet

# The rule of a diagnostic that only ranks the rows.
NO_LIMIT = "no limit"
GROUPS = {
    "A": "Graphs of residuals and leverage",
    "B": "Scalar influence measures",
    "C": "Index graphs of residuals and leverage",
    "D": "Q-Q graphs",
    "X": "Further measures (not counted in the verdict)",
}


@dataclass(frozen=True, eq=False)
class Flags:
    """What one diagnostic says; None where it cannot tell."""

    rule: str
    # The measure that ranks the rows, unless there is a `ranking` of those flagged.
    size: str
    suspicious: Mask | None
    influential: Mask | None = None
    outliers: Mask | None = None
    high_leverage: Mask | None = None
    ranking: RowSet | None = None


@dataclass(frozen=True, eq=False)
class SurveyLine:
    """One diagnostic's rule, and the rows that it flags; None where it cannot tell."""

    key: str
    group: str
    title: str
    rule: str
    suspicious: RowSet | None
    influential: RowSet | None
    outliers: RowSet | None
    high_leverage: RowSet | None


def _predicted_residual_graph(flagger: Flagger) -> Flags:
    far = flagger.stands_out("predicted")
    off_diagonal = flagger.stands_out("prediction_gap") | flagger.measures.deletion.leverage_one
    return Flags(
        f"O: far out and {flagger.text('residual_share')}; "
        f"E: off the line and {flagger.text('hat')}",
        "predicted",
        suspicious=far,
        outliers=far & flagger.crosses("residual_share"),
        high_leverage=off_diagonal & flagger.crosses("hat"),
    )


def _williams_graph(flagger: Flagger) -> Flags:
    return Flags(
        f"O: {flagger.text('williams')}; E: {flagger.text('hat')}",
        "jackknife",
        suspicious=flagger.stands_out("jackknife") | flagger.stands_out("hat"),
        outliers=flagger.crosses("williams"),
        high_leverage=flagger.crosses("hat"),
    )


def _pregibon_graph(flagger: Flagger) -> Flags:
    rule = f"IP: {flagger.text('pregibon')}; strong: {flagger.text('pregibon_strong')}"
    return Flags(
        rule, "hat_extended", flagger.stands_out("hat_extended"), flagger.crosses("pregibon")
    )


def _mcculloch_meeter_graph(flagger: Flagger) -> Flags:
    return Flags(
        f"IP: {flagger.text('mcculloch_meeter')}; O: {flagger.text('williams')}; "
        f"E: {flagger.text('hat')}",
        "cook",
        suspicious=flagger.stands_out("cook"),
        influential=flagger.crosses("mcculloch_meeter"),
        outliers=flagger.crosses("williams") if flagger.measures.df > 1 else None,
        high_leverage=flagger.crosses("hat"),
    )


def _gray_lr_graph(flagger: Flagger) -> Flags:
    above = flagger.crosses("dffits")
    return Flags(
        f"IP: {flagger.text('dffits')}; O: IP and {flagger.text('residual_share')}; "
        f"E: {flagger.text('hat')}",
        "dffits",
        suspicious=flagger.stands_out("dffits"),
        influential=above,
        outliers=above & flagger.crosses("residual_share"),
        high_leverage=flagger.crosses("hat"),
    )


def _qq_graph(measure: str, flagger: Flagger) -> Flags:
    found, rule = flagger.off_the_line(measure), f"SP and {flagger.text('williams')}"
    suspicious = found.holds(flagger.measures.fit.design.rows)
    return Flags(rule, measure, suspicious, suspicious & flagger.crosses("williams"), ranking=found)


@dataclass(frozen=True)
class Diagnostic:
    """One line of the survey of Meloun et al. (2002): a graph or a measure, and its rule."""

    group: str
    key: str
    title: str
    # Without a rule it is one measure, `size` or else `key`, with any limit that has its key.
    rule: Callable[[Flagger], Flags] | None = None
    size: str | None = None

    def apply(self, flagger: Flagger) -> Flags:
        """The rows that its rule flags."""
        if self.rule:
            return self.rule(flagger)
        key, size = self.key, self.size or self.key
        if key not in flagger.limits:
            return Flags(NO_LIMIT, size, flagger.stands_out(size))
        return Flags(flagger.text(key), size, flagger.stands_out(size), flagger.crosses(key))


DIAGNOSTICS = (
    Diagnostic("A", "predicted_residual_graph", "Predicted residuals", _predicted_residual_graph),
    Diagnostic("A", "williams_graph", "Williams", _williams_graph),
    Diagnostic("A", "pregibon_graph", "Pregibon", _pregibon_graph),
    Diagnostic("A", "mcculloch_meeter_graph", "McCulloch-Meeter", _mcculloch_meeter_graph),
    Diagnostic("A", "gray_lr_graph", "Gray L-R", _gray_lr_graph),
    Diagnostic("B", "cook", "Cook D"),
    Diagnostic("B", "atkinson", "Atkinson A"),
    Diagnostic("B", "dffits", "DFFITS"),
    Diagnostic("B", "andrews_pregibon", "Andrews-Pregibon", size="hat_extended"),
    Diagnostic("B", "ld_b", "LD(b)"),
    Diagnostic("B", "ld_s2", "LD(s²)"),
    Diagnostic("B", "ld_b_s2", "LD(b,s²)"),
    Diagnostic("C", "residual", "Ordinary e", size="weighted_residual"),
    Diagnostic("C", "normalized", "Normalized e/s"),
    Diagnostic("C", "standardized", "Standardized r"),
    Diagnostic("C", "jackknife", "Jackknife t"),
    Diagnostic("C", "predicted", "Predicted"),
    Diagnostic("C", "hat", "Leverage h"),
    Diagnostic("C", "hat_extended", "Extended h+q"),
    Diagnostic("D", "qq_jackknife", "Jackknife", partial(_qq_graph, "jackknife")),
    Diagnostic("D", "qq_predicted", "Predicted", partial(_qq_graph, "predicted")),
    Diagnostic("D", "qq_normalized", "Normalized", partial(_qq_graph, "normalized")),
    Diagnostic("X", "hadi", "Hadi"),
    Diagnostic("X", "covratio", "COVRATIO", size="covratio_gap"),
    Diagnostic("X", "dfbetas", "DFBETAS", size="largest_dfbetas"),
)

# These are scanned in one pass. Any other measure gets a pass of its own when it is first needed.
_SCANNED = (
    *("weighted_residual", "normalized", "standardized", "predicted", "prediction_gap"),
    *("residual_share", "hat_extended", "andrews_pregibon", "cook", "atkinson"),
    *("ld_b", "ld_s2", "ld_b_s2"),
)
_SCANNED_FOR_X = ("hadi", "covratio", "covratio_gap")


def flags_of(flagger: Flagger, groups: str) -> Iterator[tuple[Diagnostic, Flags]]:
    """The flags of each diagnostic in these groups. IP includes O and E, and SP includes IP."""
    kept = flagger.measures.lines
    if not kept:
        flagger.scan(_SCANNED + _SCANNED_FOR_X * ("X" in groups))
    for diagnostic in (d for d in DIAGNOSTICS if d.group in groups and (d.key in kept or not kept)):
        flags = diagnostic.apply(flagger)
        if diagnostic.key != "hat" and (
            flagger.measures.fit.exact or not flagger.is_defined(flags.size)
        ):
            flags = replace(flags, suspicious=None, influential=None, outliers=None)
        influential = _any_of(flags.influential, flags.outliers, flags.high_leverage)
        suspicious = _any_of(flags.suspicious, influential)
        yield diagnostic, replace(flags, suspicious=suspicious, influential=influential)


def survey(flagger: Flagger) -> Iterator[SurveyLine]:
    """A line for each diagnostic that has a meaning for the fit."""
    rows = flagger.measures.fit.design.rows

    def listed(mask: Mask | None, size: str, ranking: RowSet | None = None) -> RowSet | None:
        if mask is None:
            return None
        return (
            ranking.subset(mask[ranking.positions(rows)])
            if ranking
            else flagger.ranking(size).subset(mask)
        )

    for diagnostic, flags in flags_of(flagger, "".join(GROUPS)):
        yield SurveyLine(
            diagnostic.key,
            diagnostic.group,
            flagger.measures.titles.get(diagnostic.key, diagnostic.title),
            flags.rule,
            listed(flags.suspicious, flags.size, flags.ranking),
            listed(flags.influential, flags.size, flags.ranking),
            listed(flags.outliers, flags.size),
            listed(flags.high_leverage, "hat"),
        )


def _any_of(*masks: Mask | None) -> Mask | None:
    known = [mask for mask in masks if mask is not None]
    return reduce(np.logical_or, known) if known else None
