"""Figures drawn without a display, and the graphs that several commands show."""
