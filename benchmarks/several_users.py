"""`partition` beside SMPyBandits' MCTopM and rhoRand, on the very same air.

SMPyBandits needs Python 3.8, which `make bench` puts in .venv-peer.

python benchmarks/several_users.py .venv-peer/bin/python
"""

import subprocess
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

import numpy as np

from policy import GilbertElliott, Setup, policy_named, simulate, simulate_users
from policy.slot_states import markov_air

SLOTS, REPLICAS, PEER_RUNS = 10_000, 1024, 1

# Its own policies and its own collision rule in a bare loop. They are told how many users there
# are, and learn of a collision even on a busy channel.
PEER = """
import sys, time
import numpy as np
from SMPyBandits import PoliciesMultiPlayers
from SMPyBandits.Environment.CollisionModels import onlyUniqUserGetsReward
from SMPyBandits.Policies import UCB

class Channel:
    def __init__(self, idle): self.draw = idle.astype(float).tolist().__getitem__

air, name, users, runs = np.load(sys.argv[1]), sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
channels, earned, start = [Channel(idle) for idle in air.T], 0, time.process_time()
np.random.seed(1)
for _ in range(runs):
    players = getattr(PoliciesMultiPlayers, name)(users, len(channels), UCB).children
    for player in players: player.startGame()
    pulls, collisions = np.zeros((users, len(channels)), int), np.zeros(len(channels), int)
    for slot in range(len(air)):
        choices, rewards = np.array([player.choice() for player in players]), np.zeros(users)
        onlyUniqUserGetsReward(slot, channels, players, choices, rewards, pulls, collisions)
        earned += rewards.sum()
print(earned / runs / len(air), runs * len(air) / (time.process_time() - start))
"""


def compare(peer_python: str, channel: GilbertElliott, users: int, path: Path) -> None:
    model = (channel,) * 8
    np.save(path, air := np.array([*islice(markov_air(model, 1, np.random.default_rng(1)), SLOTS)]))
    central = simulate(
        policy_named("myopic"), Setup(8, users, model), air, slots=SLOTS, replicas=1, seed=1
    )
    start_s, partition, setup = time.process_time(), policy_named("partition"), Setup(8, 1, model)
    ours = simulate_users(partition, setup, air, users, slots=SLOTS, replicas=REPLICAS, seed=1)
    rate = SLOTS * REPLICAS / (time.process_time() - start_s)
    line = (
        f"({channel.p01}, {channel.p11}), {users} users: centralized {central.throughput:.3f}, "
        f"partition {ours.throughput:.3f} at {rate:,.0f} slots/s"
    )
    for name in ("MCTopM", "rhoRand"):
        command = [peer_python, "-c", PEER, str(path), name, str(users), str(PEER_RUNS)]
        earned, peer_rate = map(float, subprocess.check_output(command).split()[-2:])
        line += f"; {name} {earned:.3f}, {rate / peer_rate:.0f} times slower"
    print(line, flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for channel in (GilbertElliott(0.2, 0.8), GilbertElliott(0.8, 0.2)):
            for users in (2, 3, 4):
                compare(sys.argv[1], channel, users, Path(folder, "air.npy"))
