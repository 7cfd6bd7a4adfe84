"""Slot timing: stepped by captures, fixed to a clock, or recovered from the received signal."""
