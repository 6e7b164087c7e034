"""Estimates that up to half of the rows cannot move, and what they reveal."""
