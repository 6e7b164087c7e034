"""From columns to a design, and its least-squares fit."""
