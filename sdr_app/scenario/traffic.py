"""A scenario's `traffic`: a recorded band in place of the Markov model."""

from policy.estimation import fit_trace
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
