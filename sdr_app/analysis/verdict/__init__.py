"""Decide whether a run agrees with theory, and find the cause if it does not."""
