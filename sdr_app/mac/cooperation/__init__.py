"""Several sensors that serve one user: their captures, their calibration and their decision."""
