"""Wilkinson-Rogers formulas: their parser, algebra, terms and arithmetic."""
