"""Downlink scheduling over fading channels, driven by acknowledgements.

A base station serves one of its users in each slot. Each user's link fades in and out, and the
station hears nothing of it but the ACK for a packet that got through. That is the sensing problem
again, with users for channels and an ACK for "idle". Only the `policy` package is needed.

python examples/downlink.py
"""

import numpy as np

from policy import GilbertElliott, RoundRobin
from policy.theory import random_choice_throughput, steady_state

USERS = 5
LINK = GilbertElliott(p01=0.1, p11=0.85)  # State 1: good enough for a packet.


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
    print(f"Packets delivered a slot  {delivered_share(50_000, seed=1):.3f}")
    print(f"Theory                    {steady_state([LINK] * USERS).throughput:.3f}")
    print(f"Ignoring the ACKs         {random_choice_throughput([LINK] * USERS):.3f}")
