"""Simulate every point of a grid of policies and parameters."""

from sdr_app.analysis.sweep_result import SweepResult
from sdr_app.experiments.sweep.job import run_sweep

__all__ = ["SweepResult", "run_sweep"]
