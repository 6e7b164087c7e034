"""The survey: which rows each diagnostic finds suspicious, influential, outlying or leveraged."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from regdiag.core.arrays import Mask
from regdiag.diagnostics.flagging import Judge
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
    key: str
    group: str
    title: str
    rule: str
    suspicious: RowSet | None
    influential: RowSet | None
    outliers: RowSet | None
    high_leverage: RowSet | None


def _predicted_residual_graph(judge: Judge) -> Flags:
    far = judge.stands_out("predicted")
    off_diagonal = judge.stands_out("prediction_gap") | judge.measures.deletion.leverage_one
    return Flags(
        f"O: far out and {judge.text('residual_share')}; E: off the line and {judge.text('hat')}",
        "predicted",
        suspicious=far,
        outliers=far & judge.crosses("residual_share"),
        high_leverage=off_diagonal & judge.crosses("hat"),
    )


def _williams_graph(judge: Judge) -> Flags:
    return Flags(
        f"O: {judge.text('williams')}; E: {judge.text('hat')}",
        "jackknife",
        suspicious=judge.stands_out("jackknife") | judge.stands_out("hat"),
        outliers=judge.crosses("williams"),
        high_leverage=judge.crosses("hat"),
    )


def _pregibon_graph(judge: Judge) -> Flags:
    rule = f"IP: {judge.text('pregibon')}; strong: {judge.text('pregibon_strong')}"
    return Flags(rule, "hat_extended", judge.stands_out("hat_extended"), judge.crosses("pregibon"))


def _mcculloch_meeter_graph(judge: Judge) -> Flags:
    return Flags(
        f"IP: {judge.text('mcculloch_meeter')}; O: {judge.text('williams')}; "
        f"E: {judge.text('hat')}",
        "cook",
        suspicious=judge.stands_out("cook"),
        influential=judge.crosses("mcculloch_meeter"),
        outliers=judge.crosses("williams") if judge.measures.df > 1 else None,
        high_leverage=judge.crosses("hat"),
    )


def _gray_lr_graph(judge: Judge) -> Flags:
    above = judge.crosses("dffits")
    return Flags(
        f"IP: {judge.text('dffits')}; O: IP and {judge.text('residual_share')}; "
        f"E: {judge.text('hat')}",
        "dffits",
        suspicious=judge.stands_out("dffits"),
        influential=above,
        outliers=above & judge.crosses("residual_share"),
        high_leverage=judge.crosses("hat"),
    )


def _qq_graph(measure: str, judge: Judge) -> Flags:
    found, rule = judge.off_the_line(measure), f"SP and {judge.text('williams')}"
    suspicious = found.holds(judge.measures.fit.design.rows)
    return Flags(rule, measure, suspicious, suspicious & judge.crosses("williams"), ranking=found)


@dataclass(frozen=True)
class Diagnostic:
    group: str
    key: str
    title: str
    # Without a rule it is one measure, `size` or else `key`, with any limit that has its key.
    rule: Callable[[Judge], Flags] | None = None
    size: str | None = None

    def apply(self, judge: Judge) -> Flags:
        if self.rule:
            return self.rule(judge)
        key, size = self.key, self.size or self.key
        if key not in judge.limits:
            return Flags(NO_LIMIT, size, judge.stands_out(size))
        return Flags(judge.text(key), size, judge.stands_out(size), judge.crosses(key))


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


def flags_of(judge: Judge, groups: str) -> Iterator[tuple[Diagnostic, Flags]]:
    """Here IP includes O and E, and SP includes IP."""
    kept = judge.measures.lines
    if not kept:
        judge.scan(_SCANNED + _SCANNED_FOR_X * ("X" in groups))
    for diagnostic in (d for d in DIAGNOSTICS if d.group in groups and (d.key in kept or not kept)):
        flags = diagnostic.apply(judge)
        if diagnostic.key != "hat" and (
            judge.measures.fit.exact or not judge.is_defined(flags.size)
        ):
            flags = replace(flags, suspicious=None, influential=None, outliers=None)
        influential = _any_of(flags.influential, flags.outliers, flags.high_leverage)
        suspicious = _any_of(flags.suspicious, influential)
        yield diagnostic, replace(flags, suspicious=suspicious, influential=influential)


def survey(judge: Judge) -> Iterator[SurveyLine]:
    rows = judge.measures.fit.design.rows

    def listed(mask: Mask | None, size: str, ranking: RowSet | None = None) -> RowSet | None:
        if mask is None:
            return None
        return (
            ranking.subset(mask[ranking.positions(rows)])
            if ranking
            else judge.ranking(size).subset(mask)
        )

    for diagnostic, flags in flags_of(judge, "".join(GROUPS)):
        yield SurveyLine(
            diagnostic.key,
            diagnostic.group,
            "Deviance"
            if judge.measures.lines and diagnostic.key == "residual"
            else diagnostic.title,
            flags.rule,
            listed(flags.suspicious, flags.size, flags.ranking),
            listed(flags.influential, flags.size, flags.ranking),
            listed(flags.outliers, flags.size),
            listed(flags.high_leverage, "hat"),
        )


def _any_of(*masks: Mask | None) -> Mask | None:
    known = [mask for mask in masks if mask is not None]
    return reduce(np.logical_or, known) if known else None
