"""Compare the optimal policy with the myopic policy over a few slots.

This solves the paper's dynamic program, V_t(w) = max over a of [w_a + E V_t+1(w after sensing a)],
for every belief vector that can be reached.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from policy.errors import ModelError
from policy.model import PERFECT, GilbertElliott, SensingErrors, check_probability

MAX_STEPS = 400_000
"""The most work that `finite_horizon` may do. This amount takes a few seconds.

For N channels, the work is counted as (belief vectors reached) * N * (1 + N // 20).
"""

_Belief = tuple[float, ...]
_Branches = list[tuple[float, _Belief]]
"""The possible results of sensing one channel.

For each decision of the detector, it has that decision's probability, and the beliefs of all
channels afterwards.
"""


@dataclass(frozen=True)
class HorizonValues:
    """The expected total reward of the optimal policy and of the myopic policy."""

    optimal: float
    """The expected number of successful slots under the optimal policy."""
    myopic: float
    """The expected number of successful slots under the myopic policy."""


def finite_horizon(
    channels: Sequence[GilbertElliott],
    belief: Sequence[float],
    horizon: int,
    errors: SensingErrors = PERFECT,
) -> HorizonValues:
    """Compute the expected reward of the optimal and the myopic policy over `horizon` slots.

    The myopic policy is optimal for two channels. For four channels with negative correlation it is
    not always optimal, as the example shows.

    Args:
        channels: A model for each channel.
        belief: Each channel's probability of being idle in the first slot.
        horizon: The number of slots.
        errors: The detector's probabilities of false alarm and of missed detection.

    Examples:
        >>> values = finite_horizon([GilbertElliott(0.9, 0.1)] * 4, [0.97, 0.97, 0.98, 0.99], 4)
        >>> round(values.optimal, 4), round(values.myopic, 4)
        (2.403, 2.4019)
    """
    if horizon < 1 or len(belief) != len(channels):
        raise ModelError(
            f"The horizon is {horizon}, and there are {len(belief)} beliefs. Give a horizon of 1 "
            f"or more, and one belief for each of the {len(channels)} channels."
        )
    for value in belief:
        check_probability("a belief", value)
    identical = len(set(channels)) == 1

    def moved(channel: int, w: float) -> float:
        """Return the channels' probabilities of being idle (the belief vector) one slot later.

        The values are rounded, and those of identical channels are sorted. Equivalent vectors then
        compare equal, and are solved only once.
        """
        return round(channels[channel].p01 + channels[channel].memory * w, 13)

    def actions(now: _Belief) -> list[_Branches]:
        unwatched = [moved(channel, w) for channel, w in enumerate(now)]
        found: list[_Branches] = [[] for _ in now]
        for sensed, w in enumerate(now):
            for if_idle, if_busy in ((1 - errors.pfa, errors.pmd), (errors.pfa, 1 - errors.pmd)):
                if (chance := w * if_idle + (1 - w) * if_busy) > 0:
                    then = unwatched.copy()
                    then[sensed] = moved(sensed, w * if_idle / chance)
                    found[sensed].append((chance, tuple(sorted(then) if identical else then)))
        return found

    layers: list[dict[_Belief, list[_Branches]]] = []
    reached, steps = {tuple(belief)}, 0
    for slot in range(1, horizon):
        steps += len(reached) * len(channels) * (1 + len(channels) // 20)
        if steps > MAX_STEPS:
            raise ModelError(
                f"A horizon of {horizon} slots is too long to compute the optimal policy exactly. "
                f"Shorten it to {slot}."
            )
        layers.append({now: actions(now) for now in reached})
        reached = {then for acts in layers[-1].values() for act in acts for _, then in act}

    reward = 1 - errors.pfa
    optimal = myopic = {now: reward * max(now) for now in reached}
    for layer in reversed(layers):
        best, greedy = {}, {}
        for now, acts in layer.items():
            best[now] = max(
                reward * w + sum(chance * optimal[then] for chance, then in act)
                for w, act in zip(now, acts, strict=True)
            )
            act = acts[now.index(max(now))]
            greedy[now] = reward * max(now) + sum(chance * myopic[then] for chance, then in act)
        optimal, myopic = best, greedy
    return HorizonValues(optimal[tuple(belief)], myopic[tuple(belief)])
