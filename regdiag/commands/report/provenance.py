"""The closing section: what it takes to get this page again, and to describe it in a paper."""

from collections.abc import Iterator

from regdiag.commands.report.output import PageOutput
from regdiag.core.version import __version__
from regdiag.core.wording import listing, plural
from regdiag.diagnostics.collinearity import MODERATE, STRONG
from regdiag.diagnostics.limits import AMONG_THE_LARGEST, TIMES_THE_MEAN
from regdiag.diagnostics.survey import NO_LIMIT
from regdiag.diagnostics.verdict import LINES_FOR_SUSPICION
from regdiag.methods.robust.outlier_tests import BEYOND_DOUBT
from regdiag.methods.robust.regression import CUTOFF
from regdiag.presentation.findings.command_line import command_words
from regdiag.presentation.findings.refit import removal_phrase
from regdiag.presentation.output.paged import run_blocks
from regdiag.presentation.sections.blocks import Blocks, Grid, Heading, Paragraph
from regdiag.presentation.sections.grid_columns import texts

_TEST_NAMES = {
    "shapiro_wilk": "Shapiro-Wilk",
    "jarque_bera": "Jarque-Bera",
    "breusch_pagan": "Breusch-Pagan (Koenker's form)",
    "cook_weisberg": "Cook-Weisberg",
    "durbin_watson": "Durbin-Watson",
    "breusch_godfrey": "Breusch-Godfrey",
    "cusum": "CUSUM",
    "reset": "RESET",
    "lack_of_fit": "lack-of-fit",
    "zero_mean": "zero-mean",
}


def blocks(output: PageOutput) -> Blocks:
    """A paragraph of methods for a manuscript, the command, and every rule that was applied."""
    yield Heading("For a manuscript", level=2)
    yield Paragraph(" ".join(_methods(output)))
    yield Heading("This run", level=2)
    yield from run_blocks(output.model, command_words("report", output.model, output.options))
    yield Heading("Rules and limits", level=2)
    names, rules = zip(*_rules(output), strict=True)
    yield Grid.of(texts("For", names), texts("Rule", rules))


def _methods(output: PageOutput) -> Iterator[str]:
    model, diagnosis, refit = output.model, output.diagnosis, output.refit
    design, limits, view = model.design, diagnosis.limits, output.view
    terms = listing([term.name for term in design.terms if term.parts], 15) or "a constant"
    yield (
        f"The response {design.response} was regressed on {terms}"
        f"{'' if design.has_intercept else ', without an intercept,'} by {view.method(model)} "
        f"(n = {design.n:,}), using regdiag {__version__}."
    )
    left_out = {
        "with missing values": model.missing,
        "by choice": model.excluded,
        "of weight 0": model.zero_weight,
    }
    parts = [f"{model.filtered:,} that failed {model.options.where}"] * bool(model.filtered)
    if parts := parts + [f"{len(rows):,} {why}" for why, rows in left_out.items() if len(rows)]:
        yield f"Of {plural(len(model.table), 'row')}, those left out were {listing(parts)}."
    if diagnosis.fit.exact:
        yield "The fit was exact, so nothing was tested."
        return
    errors = f", with {diagnosis.se.upper()} standard errors" * bool(diagnosis.sandwich)
    yield f"Coefficients were tested two-sided at the {100 * diagnosis.alpha:g}% level{errors}."
    if diagnosis.fit.df > 1:
        yield (
            f"Following {view.source}, each row was screened for "
            "influence. A row was called an outlier if its jackknife residual had "
            f"{limits['outlier'].text}, and of high leverage if {limits['hat'].text}."
        )
    if refit.diagnosis is not None:
        yield f"For comparison, the model was refitted without {removal_phrase(refit)}."
    if not isinstance(output.check, str) and (ran := output.check.battery.ran):
        names = [_TEST_NAMES[result.test.key] for result in ran]
        yield f"Assumptions were checked with the {listing(names, len(names))} tests."
    if not isinstance(output.collinearity, str):
        yield "Collinearity was assessed by variance inflation factors and the condition number."
    if not isinstance(output.robust, str):
        yield "Masked outliers were sought by reweighted least trimmed squares."
    if not isinstance(output.fragility, str):
        yield (
            "For each coefficient, the fewest rows whose removal changes its sign or significance "
            f"were sought, up to {output.fragility.search.most:,}."
        )


def _rules(output: PageOutput) -> Iterator[tuple[str, str]]:
    diagnosis = output.diagnosis
    limits, alpha = diagnosis.limits, diagnosis.alpha
    yield "Significance, failed test", f"p < {alpha:g}"
    yield "Outlier (O)", f"{limits['outlier'].text}; confirmed if Bonferroni p < {alpha:g}"
    yield "High leverage (E)", limits["hat"].text
    yield "Influential (IP)", f"O, E or {limits['dffits'].text}"
    yield "Suspicious (SP)", f"IP, or SP in at least {LINES_FOR_SUSPICION} lines of the survey"
    yield (
        "SP in one line",
        f"IP there, or above {TIMES_THE_MEAN:g} times the mean size and among the "
        f"{AMONG_THE_LARGEST} largest",
    )
    for line in diagnosis.survey.values():
        if line.rule != NO_LIMIT:
            yield f"Survey {line.group}: {line.title}", line.rule
    if not isinstance(output.collinearity, str):
        for level, (condition, vif) in (("Strong", STRONG), ("Moderate", MODERATE)):
            yield f"{level} collinearity", f"K > {condition:g}, or VIF > {vif:g} per df"
    if not isinstance(output.robust, str):
        robust, distances = output.robust.robust, output.robust.distances
        yield "Robust fit", f"least trimmed squares on {robust.h:,} rows, seed {output.robust.seed}"
        yield "Robust outlier", f"|robust residual| > {CUTOFF:g}"
        yield "Masking", f"a robust outlier with p < {BEYOND_DOUBT:g}/n that is no O"
        if not distances.failure:
            yield (
                "Robust leverage",
                f"distance by minimum covariance determinant > {distances.limit:.4g}",
            )
    if not isinstance(output.groups, str):
        yield "Strong pair", f"joint {limits['cook'].text}"
