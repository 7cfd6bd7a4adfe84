"""Train a tabular Q-learning agent, and compare it with round robin and an upper bound.

The agent's state is the channel that it last sensed, and whether that channel was idle. That is
enough to learn round robin: stay on an idle channel, and otherwise move to the next channel.

python examples/q_learning.py learning.png
"""

import sys

import gymnasium
import numpy as np
from matplotlib.figure import Figure

import sdr_app.envs  # noqa: F401 - this registers the environment.

CHANNELS, SLOTS, WINDOW = 4, 60_000, 2000
DISCOUNT = 0.5


def state_of(observation: np.ndarray) -> int:
    # Each value is +1 (idle) or -1 (busy) if sensed in the last slot, and closer to 0 if sensed
    # earlier.
    decisions = observation[:CHANNELS]
    channel = int(np.abs(decisions).argmax())
    return 2 * channel + int(decisions[channel] > 0)


def train(env: gymnasium.Env, seed: int) -> list[float]:
    """Run Q-learning for one episode, with decreasing exploration. Return each slot's reward."""
    rng = np.random.default_rng(seed)
    values, tries = np.zeros((2, 2 * CHANNELS, CHANNELS))
    state, rewards, is_over = state_of(env.reset(seed=seed)[0]), [], False
    while not is_over:
        explores = rng.random() < 1 / (1 + (len(rewards) / 5000) ** 2)
        action = rng.integers(CHANNELS) if explores else values[state].argmax()
        observation, reward, _, is_over, _ = env.step(action)
        after = state_of(observation)
        tries[state, action] += 1
        error = reward + DISCOUNT * values[after].max() - values[state, action]
        values[state, action] += error / tries[state, action] ** 0.8
        state = after
        rewards.append(float(reward))
    return rewards


def plot(rewards: list[float], theory: dict[str, float], path: str) -> None:
    axes = Figure(figsize=(6, 3.5), layout="constrained").add_subplot()
    means = np.reshape(rewards, (-1, WINDOW)).mean(axis=1)
    axes.plot(WINDOW * (np.arange(len(means)) + 0.5), means, "o-", ms=3, label="Q-learning")
    axes.axhline(theory["round_robin"], color="black", ls="--", label="round robin")
    axes.axhline(theory["lagrangian_bound"], color="grey", ls=":", label="bound on any policy")
    axes.set(xlabel="Slot", ylabel=f"Throughput over {WINDOW:,} slots")
    axes.legend(loc="lower right")
    axes.figure.savefig(path, dpi=150)


if __name__ == "__main__":
    with gymnasium.make("sdr_app/Spectrum-v0", channels=CHANNELS, slots=SLOTS) as env:
        rewards, theory = train(env, seed=1), env.unwrapped.theory
    plot(rewards, theory, path := sys.argv[1] if len(sys.argv) > 1 else "learning.png")
    print(f"Q-learning, in the last third  {np.mean(rewards[-SLOTS // 3 :]):.3f}")
    print(f"Round robin                    {theory['round_robin']:.3f}")
    print(f"The figure is in {path}.")
