"""The policies that can be asked for by name, and the way in for a user's own."""

from policy.policies.adaptive import Adaptive
from policy.policies.baselines import Fixed, RandomChoice, Thompson, Ucb
from policy.policies.beliefs import Myopic, Whittle
from policy.policies.circle import Circle
from policy.policies.last_visit import LastVisit
from policy.policies.names import NAMES, PolicyFactory, policy_named
from policy.policies.replicated import Replicated

__all__ = [
    "NAMES",
    "Adaptive",
    "Circle",
    "Fixed",
    "LastVisit",
    "Myopic",
    "PolicyFactory",
    "RandomChoice",
    "Replicated",
    "Thompson",
    "Ucb",
    "Whittle",
    "policy_named",
]
