"""Which channel next, and what that earns. No I/O, no clock, no samples.

State 1 is idle throughout. "The paper" is Q. Zhao, B. Krishnamachari and K. Liu, "On Myopic
Sensing for Multi-Channel Opportunistic Access", 2008.
"""

from policy.errors import ModelError, NoSteadyStateError
from policy.estimation import ChannelFit, TransitionCounts
from policy.model import PERFECT, Correlation, GilbertElliott, SensingErrors, correlation_of
from policy.protocol import Policy
from policy.round_robin import RoundRobin
from policy.simulator import Simulation, simulate

__all__ = [
    "PERFECT",
    "ChannelFit",
    "Correlation",
    "GilbertElliott",
    "ModelError",
    "NoSteadyStateError",
    "Policy",
    "RoundRobin",
    "SensingErrors",
    "Simulation",
    "TransitionCounts",
    "correlation_of",
    "simulate",
]
