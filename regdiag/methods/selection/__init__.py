"""The choice among models: of a degree, of a subset of terms, or step by step."""
