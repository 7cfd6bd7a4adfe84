"""The switching pattern: traffic in which the channels depend strongly on each other.

The pattern is from S. Wang, H. Liu, P. H. Gomes and B. Krishnamachari, "Deep Reinforcement Learning
for Dynamic Multichannel Access in Wireless Networks", 2018.
"""

import numpy as np

from policy.errors import ModelError
from policy.protocol import Flags


def switching_pattern(
    channels: int, good: int, switch: float, slots: int, seed: int, order_seed: int | None = None
) -> Flags:
    """Create a trace in which one group of `good` channels is idle, and all others are busy.

    In each slot, the next group becomes the idle one with probability `switch`. The groups and
    their order are drawn from `order_seed` if it is given, and otherwise from `seed`. A policy that
    knows the groups and their order achieves a throughput of max(`switch`, 1 - `switch`).

    >>> switching_pattern(4, good=2, switch=1.0, slots=2, seed=0).sum(axis=0).tolist()
    [1, 1, 1, 1]
    """
    if good >= channels or channels % good:
        raise ModelError(
            f"{channels} channels cannot be divided into two or more groups of {good}. Change the "
            "number of channels, or the number that are idle together (pattern.good)."
        )
    rng = np.random.default_rng([seed, channels])
    groups = rng.permutation(channels) // good
    if order_seed is not None:
        groups = np.random.default_rng([order_seed, channels]).permutation(channels) // good
    turns = np.cumsum(rng.random(slots) < switch) % (channels // good)
    return np.asarray(turns[:, None] == groups)
