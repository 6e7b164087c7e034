"""From results to what a user sees: tables, findings, sections and plots, and their writers."""
