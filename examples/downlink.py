"""Downlink scheduling over fading channels, driven by acknowledgements.

A base station serves one of its users in each slot. Each user's link fades in and out. The
station's only information about a link is the ACK for a delivered packet. This is the same problem
as choosing a channel to sense, with users in place of channels and an ACK in place of "idle". Only
the `policy` package is needed.

python examples/downlink.py
"""

import numpy as np

from policy import GilbertElliott, RoundRobin
from policy.theory import random_choice_throughput, steady_state

USERS = 5
LINK = GilbertElliott(p01=0.1, p11=0.85)  # In state 1 ("idle"), the link can deliver a packet.


def delivered_share(slots: int, seed: int) -> float:
    rng = np.random.default_rng(seed)
    scheduler = RoundRobin(USERS, "positive")
    good = rng.random(USERS) < LINK.idle_share
    delivered = 0
    for _ in range(slots):
        acknowledged = bool(good[scheduler.select()])
        scheduler.observe(acknowledged)
        delivered += acknowledged
        good = rng.random(USERS) < np.where(good, LINK.p11, LINK.p01)
    return delivered / slots


if __name__ == "__main__":
    print(f"Packets delivered per slot  {delivered_share(50_000, seed=1):.3f}")
    print(f"Theory                      {steady_state([LINK] * USERS).throughput:.3f}")
    print(f"Ignoring the ACKs           {random_choice_throughput([LINK] * USERS):.3f}")
