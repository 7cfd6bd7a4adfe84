"""The policy named "round-robin".

It has three implementations, for different setups. Tests check that they choose the same channels.
"""

from policy.policies.circle import Circle
from policy.policies.kind import Traits, built_in
from policy.policies.last_visit import LastVisit
from policy.policies.replicated import Replicated
from policy.protocol import BatchPolicy, Setup
from policy.round_robin import RoundRobin


@built_in("round-robin", Traits(is_deterministic=True, hops_in_order=True, survey_rank=0))
def round_robin(setup: Setup, replicas: int) -> BatchPolicy:
    """Create the fastest implementation of round robin that supports the setup."""
    rule = setup.correlation
    if setup.sensed > 1 or not rule:
        return LastVisit(setup, replicas)
    if replicas > 1:
        return Circle(setup, replicas)
    return Replicated(lambda _: RoundRobin(setup.channels, rule, setup.belief), setup)
