"""From a policy's name to the means of making it."""

from collections.abc import Callable
from difflib import get_close_matches
from functools import partial

from policy.errors import ModelError
from policy.policies.adaptive import Adaptive
from policy.policies.baselines import Fixed, RandomChoice, Thompson, Ucb
from policy.policies.beliefs import Myopic, Whittle
from policy.policies.circle import Circle
from policy.policies.correlated import Correlated
from policy.policies.evasive import Evasive
from policy.policies.last_visit import LastVisit
from policy.policies.partition import Partition
from policy.policies.replicated import Replicated
from policy.protocol import BatchPolicy, Setup
from policy.round_robin import RoundRobin

PolicyFactory = Callable[[Setup, int], BatchPolicy]
"""Takes a setup and a number of replicas."""


def _round_robin(setup: Setup, replicas: int) -> BatchPolicy:
    """Pick the quickest of round robin's three forms. Tests hold them to the same choices."""
    if setup.sensed > 1 or not (rule := setup.correlation):
        return LastVisit(setup, replicas)
    if replicas > 1:
        return Circle(setup, replicas)
    return Replicated(lambda _: RoundRobin(setup.channels, rule, setup.belief), setup)


_FACTORIES: dict[str, PolicyFactory] = {
    "round-robin": _round_robin,
    "myopic": Myopic,
    "whittle": Whittle,
    "adaptive": Adaptive,
    "random": RandomChoice,
    "fixed": Fixed,
    "ucb": Ucb,
    "thompson": Thompson,
    "partition": Partition,
    "evasive": Evasive,
    "correlated": Correlated,
}
NAMES = tuple(_FACTORIES)


def policy_named(name: str) -> PolicyFactory:
    """Look up one of `NAMES`, or `fixed:3` for a fixed channel. Returns its factory."""
    kind, _, channel = name.partition(":")
    if kind == "fixed" and channel.isdecimal():
        return partial(Fixed, channel=int(channel))
    if name in _FACTORIES:
        return _FACTORIES[name]
    close = get_close_matches(name, NAMES, n=1)
    hint = f"did you mean {close[0]}?" if close else f"give {', '.join(NAMES)} or module:Class"
    raise ModelError(f"there is no such policy; {hint}")
