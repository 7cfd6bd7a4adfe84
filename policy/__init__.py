"""Policies that choose the next channel, and the throughput that they achieve.

This package does no I/O, reads no clock and handles no samples.

State 1 always means idle. "The paper" is Q. Zhao, B. Krishnamachari and K. Liu, "On Myopic Sensing
for Multi-Channel Opportunistic Access", 2008. N is the number of channels, and K is the number that
are sensed in each slot. A reward is one successful slot on one channel. For a channel,
x = p11 - p01 is its memory, and w0 is its long-run probability of being idle.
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
