"""What round robin earns in the long run."""

from policy.theory.closed_form import Bounds, throughput_bounds, two_channel_throughput
from policy.theory.prediction import Prediction, predict_run
from policy.theory.steady_state import (
    EXACT_LIMIT,
    Basis,
    SteadyState,
    random_choice_throughput,
    steady_state,
)

__all__ = [
    "EXACT_LIMIT",
    "Basis",
    "Bounds",
    "Prediction",
    "SteadyState",
    "predict_run",
    "random_choice_throughput",
    "steady_state",
    "throughput_bounds",
    "two_channel_throughput",
]
