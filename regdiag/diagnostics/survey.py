"""The survey: which rows each diagnostic finds suspicious, influential, outlying or leveraged."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from regdiag.arrays import Floats, Mask
from regdiag.diagnostics.limits import Limit
from regdiag.diagnostics.measures import Measures
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.standing_out import off_the_line, stands_out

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
    severity: Floats
    suspicious: Mask | None
    influential: Mask | None = None
    outliers: Mask | None = None
    high_leverage: Mask | None = None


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


@dataclass(frozen=True, eq=False)
class Judge:
    """The measures together with their limits."""

    measures: Measures
    limits: dict[str, Limit]

    def crosses(self, key: str) -> Mask:
        limit = self.limits[key]
        crossed = limit.crossed_by(self.measures[limit.measure])
        # Leverage 1 is high even where 2m/n exceeds it.
        return crossed | self.measures.deletion.leverage_one if key == "hat" else crossed

    def text(self, key: str) -> str:
        return self.limits[key].text


def _predicted_residual_graph(judge: Judge) -> Flags:
    predicted = judge.measures["predicted"]
    far = stands_out(predicted)
    off_diagonal = stands_out(predicted - judge.measures["weighted_residual"])
    off_diagonal |= judge.measures.deletion.leverage_one
    return Flags(
        f"O: far out and {judge.text('residual_share')}; E: off the line and {judge.text('hat')}",
        np.abs(predicted),
        suspicious=far,
        outliers=far & judge.crosses("residual_share"),
        high_leverage=off_diagonal & judge.crosses("hat"),
    )


def _williams_graph(judge: Judge) -> Flags:
    t = judge.measures["jackknife"]
    return Flags(
        f"O: {judge.text('williams')}; E: {judge.text('hat')}",
        np.abs(t),
        suspicious=stands_out(t) | stands_out(judge.measures["hat"]),
        outliers=judge.crosses("williams"),
        high_leverage=judge.crosses("hat"),
    )


def _pregibon_graph(judge: Judge) -> Flags:
    extended = judge.measures["hat_extended"]
    rule = f"IP: {judge.text('pregibon')}; strong: {judge.text('pregibon_strong')}"
    return Flags(rule, extended, stands_out(extended), judge.crosses("pregibon"))


def _mcculloch_meeter_graph(judge: Judge) -> Flags:
    cook = judge.measures["cook"]
    return Flags(
        f"IP: {judge.text('mcculloch_meeter')}; O: {judge.text('williams')}; "
        f"E: {judge.text('hat')}",
        cook,
        suspicious=stands_out(cook),
        influential=judge.crosses("mcculloch_meeter"),
        outliers=judge.crosses("williams") if judge.measures.df > 1 else None,
        high_leverage=judge.crosses("hat"),
    )


def _gray_lr_graph(judge: Judge) -> Flags:
    dffits, above = judge.measures["dffits"], judge.crosses("dffits")
    return Flags(
        f"IP: {judge.text('dffits')}; O: IP and {judge.text('residual_share')}; "
        f"E: {judge.text('hat')}",
        np.abs(dffits),
        suspicious=stands_out(dffits),
        influential=above,
        outliers=above & judge.crosses("residual_share"),
        high_leverage=judge.crosses("hat"),
    )


def _single(key: str, judge: Judge, size: str | None = None, centre: float = 0.0) -> Flags:
    """A diagnostic that is one measure, with a limit if `limits_for` has one under its key."""
    severity = np.abs(judge.measures[size or key] - centre)
    if key not in judge.limits:
        return Flags("no limit", severity, stands_out(severity))
    return Flags(judge.text(key), severity, stands_out(severity), judge.crosses(key))


def _qq_graph(measure: str, judge: Judge) -> Flags:
    suspicious, distance = off_the_line(judge.measures[measure])
    rule = f"SP and {judge.text('williams')}"
    return Flags(rule, distance, suspicious, suspicious & judge.crosses("williams"))


@dataclass(frozen=True)
class Diagnostic:
    group: str
    key: str
    title: str
    # By default, the measure and the limit that have this key.
    rule: Callable[[Judge], Flags] | None = None

    def apply(self, judge: Judge) -> Flags:
        return _single(self.key, judge) if self.rule is None else self.rule(judge)


def _sized(group: str, key: str, title: str, size: str, centre: float = 0.0) -> Diagnostic:
    return Diagnostic(group, key, title, partial(_single, key, size=size, centre=centre))


DIAGNOSTICS = (
    Diagnostic("A", "predicted_residual_graph", "Predicted residuals", _predicted_residual_graph),
    Diagnostic("A", "williams_graph", "Williams", _williams_graph),
    Diagnostic("A", "pregibon_graph", "Pregibon", _pregibon_graph),
    Diagnostic("A", "mcculloch_meeter_graph", "McCulloch-Meeter", _mcculloch_meeter_graph),
    Diagnostic("A", "gray_lr_graph", "Gray L-R", _gray_lr_graph),
    Diagnostic("B", "cook", "Cook D"),
    Diagnostic("B", "atkinson", "Atkinson A"),
    Diagnostic("B", "dffits", "DFFITS"),
    _sized("B", "andrews_pregibon", "Andrews-Pregibon", "hat_extended"),
    Diagnostic("B", "ld_b", "LD(b)"),
    Diagnostic("B", "ld_s2", "LD(s²)"),
    Diagnostic("B", "ld_b_s2", "LD(b,s²)"),
    _sized("C", "residual", "Ordinary e", "weighted_residual"),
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
    _sized("X", "covratio", "COVRATIO", "covratio", centre=1.0),
    _sized("X", "dfbetas", "DFBETAS", "largest_dfbetas"),
)


def survey(judge: Judge, groups: str) -> Iterator[SurveyLine]:
    for diagnostic in DIAGNOSTICS:
        if diagnostic.group in groups:
            yield _line(diagnostic, judge)


def _line(diagnostic: Diagnostic, judge: Judge) -> SurveyLine:
    flags, measures = diagnostic.apply(judge), judge.measures
    suspicious, influential, outliers = flags.suspicious, flags.influential, flags.outliers
    if diagnostic.key != "hat" and (measures.fit.exact or np.isnan(flags.severity).all()):
        suspicious = influential = outliers = None
    influential = _any_of(influential, outliers, flags.high_leverage)

    def rows(mask: Mask | None, severity: Floats) -> RowSet | None:
        return None if mask is None else RowSet(measures.fit.design.rows, severity).subset(mask)

    return SurveyLine(
        diagnostic.key,
        diagnostic.group,
        diagnostic.title,
        flags.rule,
        rows(_any_of(suspicious, influential), flags.severity),
        rows(influential, flags.severity),
        rows(outliers, flags.severity),
        rows(flags.high_leverage, measures["hat"]),
    )


def _any_of(*masks: Mask | None) -> Mask | None:
    known = [mask for mask in masks if mask is not None]
    return np.logical_or.reduce(known) if known else None
