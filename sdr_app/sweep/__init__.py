"""Simulate every point of a grid of policies and parameters."""

from sdr_app.sweep.result import SweepResult
from sdr_app.sweep.running import run_sweep

__all__ = ["SweepResult", "run_sweep"]
