"""Collinearity in one line."""

from regdiag.diagnostics.collinearity import Collinearity, assess
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.language import numerals
from regdiag.language.notes import Note, Notes


def collinearity_figures(found: Collinearity) -> str:
    worst, number = found.worst, numerals.significant(found.spectrum.condition_number, 3)
    vif = numerals.significant(worst.per_df, 3) + " per df" * (worst.df > 1)
    return f"K = {number}; largest VIF {vif}, for {worst.term.name}"


def collinearity_warning(diagnosis: Diagnosis) -> Notes:
    found = assess(diagnosis)
    if found is not None and found.level == "strong":
        yield Note(
            "collinearity",
            f"Collinearity is strong ({collinearity_figures(found)}), so single coefficients are "
            "less certain than the fit: see 'regdiag collinearity'.",
        )
