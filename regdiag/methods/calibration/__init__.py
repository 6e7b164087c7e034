"""Calibration curves: their weights, limits of detection, acceptance and unknowns."""
