"""Which channel next, and what that earns. No I/O, no clock, no samples.

State 1 is idle throughout. "The paper" is Q. Zhao, B. Krishnamachari and K. Liu, "On Myopic
Sensing for Multi-Channel Opportunistic Access", 2008.
"""

from policy.assumptions import Assessment, assess
from policy.errors import ModelError, NoSteadyStateError, PolicyError
from policy.estimation import ChannelFit, Transitions, Visits
from policy.model import PERFECT, Correlation, GilbertElliott, SensingErrors, correlation_of
from policy.policies import policy_named
from policy.protocol import BatchPolicy, Policy, Setup
from policy.round_robin import RoundRobin
from policy.shared_round_robin import SharedRoundRobin
from policy.simulation import SharedSimulation, Simulation
from policy.simulator import simulate, simulate_users
from policy.unslotted import SlotLayout, UnslottedChannel
from policy.whittle_index import whittle_index

__all__ = [
    "PERFECT",
    "Assessment",
    "BatchPolicy",
    "ChannelFit",
    "Correlation",
    "GilbertElliott",
    "ModelError",
    "NoSteadyStateError",
    "Policy",
    "PolicyError",
    "RoundRobin",
    "SensingErrors",
    "Setup",
    "SharedRoundRobin",
    "SharedSimulation",
    "Simulation",
    "SlotLayout",
    "Transitions",
    "UnslottedChannel",
    "Visits",
    "assess",
    "correlation_of",
    "policy_named",
    "simulate",
    "simulate_users",
    "whittle_index",
]
