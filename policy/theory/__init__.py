"""The theoretical throughput of round robin, and upper bounds for any policy."""

from policy.theory.best_slot import SlotPlan, best_slot
from policy.theory.closed_form import Bounds, throughput_bounds, two_channel_throughput
from policy.theory.horizon import HorizonValues, finite_horizon
from policy.theory.limits import genie_bound, lagrangian_bound
from policy.theory.link import predict_link
from policy.theory.periods import period_distribution
from policy.theory.prediction import Prediction, predict_by_simulation, predict_run
from policy.theory.saturation import Saturation, saturation
from policy.theory.several_sensed import several_sensed_throughput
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
    "HorizonValues",
    "Prediction",
    "Saturation",
    "SlotPlan",
    "SteadyState",
    "best_slot",
    "finite_horizon",
    "genie_bound",
    "lagrangian_bound",
    "period_distribution",
    "predict_by_simulation",
    "predict_link",
    "predict_run",
    "random_choice_throughput",
    "saturation",
    "several_sensed_throughput",
    "steady_state",
    "throughput_bounds",
    "two_channel_throughput",
]
