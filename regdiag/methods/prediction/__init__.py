"""Using a model: predictions at new points, and calibration."""
