"""A scenario's `traffic`: a recorded band in place of the Markov model."""

import numpy as np

from policy.assumptions import Finding, independence_finding, markov_finding
from policy.estimation import Visits, fit_trace
from policy.protocol import Flags
from sdr_app.scenario.channel_model import ChannelModel
from sdr_app.scenario.model import Scenario
from sdr_app.scenario.tables import Trace, read_trace


def trace_of(scenario: Scenario) -> Trace | None:
    """Read the scenario's `traffic` file, if it names one."""
    if not scenario.traffic:
        return None
    ones_are_idle = scenario.traffic_ones != "busy"
    return read_trace(
        scenario.traffic, ones_are_idle, scenario.threshold_db, scenario.stated_channels
    )


def model_of_trace(idle: Flags) -> ChannelModel:
    """Fit a model to each column of a trace."""
    return ChannelModel(tuple(fit_trace(idle)), "trace")


def rows_played(idle: Flags, scenario: Scenario) -> Flags:
    """Cut a trace to the rows that a run meets. In real time it may begin at any of them."""
    is_real_time = scenario.emulator and scenario.emulator.clock == "real-time"
    return idle if is_real_time else idle[: scenario.slots]


def findings_of_trace(idle: Flags) -> dict[str, Finding]:
    """Test that a trace's channels are Markov and independent, as a survey does."""
    slots = np.arange(len(idle))
    visits = [Visits(slots, states) for states in idle.T]
    return {"Markov": markov_finding(visits), "independent": independence_finding(visits)}
