"""Collinearity in a few words."""

from regdiag.diagnostics.collinearity import Collinearity
from regdiag.language import numerals

OF_DROPPING = "Dropping a predictor biases the others if it has an effect of its own."


def collinearity_figures(found: Collinearity) -> str:
    worst = found.worst
    vif = numerals.significant(worst.per_df, 3) + " per df" * (worst.df > 1)
    number = found.between_terms if found.is_recentred else found.spectrum.condition_number
    figures = f"K = {numerals.significant(number, 3)}; largest VIF {vif}, for {worst.term.name}"
    return "after centring, " * found.is_recentred + figures
