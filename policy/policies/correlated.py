"""Learn what one channel says about another. There are two ways to, and they take turns.

- The adaptive policy, with each belief corrected by what that channel has done after the last
  channel sensed and its decision. This suits channels that rise and fall together, as those under
  one Wi-Fi network do. Where no correction is significant, it is the adaptive policy.
- `Chase`, which suits idleness that moves through the band in an order.

One leads, and now and then the other has a trial. That is a sequential test: it adds up what the
challenger earns over the leader's usual rate, and ends when the sum has fallen to a small stake or
risen to a larger prize. So a trial that fails costs no more than the stake, and trials grow rarer.
"""

import numpy as np

from policy.errors import ModelError
from policy.policies.adaptive import MAX_CELLS, Adaptive
from policy.policies.chase import Chase
from policy.policies.kind import Traits, built_in
from policy.protocol import Flags, Floats, Setup

MAX_PAIRS = 2**24  # Replicas times channels squared. Each keeps six numbers, which makes 0.4 GB.
_SIGMAS = 2.0  # A correction counts only as far as it exceeds so many standard errors.
_MOST_LOOKS = 500  # Older ones fade, so that a correction follows a band that changes.
_STAKE, _PRIZE = 8.0, 40.0  # In rewards.
_FIRST_REST_SLOTS, _LONGEST_REST_SLOTS = 200, 5000
_HANDICAP = 0.02  # Rewards a slot. The chase must be better by this much, or it is not used.
_RATE_SLOTS = 200  # About as many make the leader's usual rate.


def check_size(channels: int, replicas: int, users: int = 1) -> None:
    """Refuse more replicas than fit in memory."""
    if replicas > (most := min(MAX_PAIRS // channels, MAX_CELLS) // (channels * users)):
        raise ModelError(
            f"The correlated policy has room for {most:,} replicas on {channels:,} channels, "
            f"not {replicas:,}. Give fewer replicas or channels."
        )


@built_in(
    "correlated",
    Traits(links_channels=True, check_size=check_size, survey_rank=80, most_replay_parts=1),
)
class Correlated(Adaptive):
    """Of K sensed channels, the first is the one that is learnt from and chased with."""

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        check_size(setup.channels, replicas)
        super().__init__(setup, replicas)
        self._rows = np.arange(replicas)
        shape = replicas, 2 * setup.channels + 1, setup.channels
        self._looks, self._surprises = np.zeros((2, *shape), dtype=np.float32)
        """By context and channel. A surprise is the decision less the belief; these are means."""
        self._contexts = np.zeros(replicas, dtype=np.intp)
        """1 + 2 * (the channel sensed in the last slot) + (idle then); 0 if there was none."""
        self._chase, self._contest = Chase(setup, replicas), _Contest(replicas)

    @property
    def is_chasing(self) -> Flags:
        """Whether each replica follows `Chase` in this slot."""
        return self._contest.is_seconds_turn

    def indices(self) -> Floats:
        here = self._rows, self._contexts
        surprises, doubt = self._surprises[here], _SIGMAS * 0.5 / np.sqrt(self._looks[here] + 0.01)
        indices = super().indices() + (surprises - surprises.clip(-doubt, doubt)) * self._rates
        chasing = np.flatnonzero(self.is_chasing)
        indices[chasing, self._chase.target[chasing]] = np.inf
        return np.asarray(indices)

    def observe(self, idle: Flags) -> None:
        places, first_idle = self._places[:, 0], idle[:, 0]
        channels = places - self._row_starts[:, 0]
        surprises = first_idle - self.beliefs_at(places)
        is_hop = (self._contexts > 0) & ((self._contexts - 1) // 2 != channels)
        cells = self._rows[is_hop], self._contexts[is_hop], channels[is_hop]
        self._looks[cells] = looks = np.minimum(self._looks[cells] + 1, _MOST_LOOKS)
        self._surprises[cells] += (surprises[is_hop] - self._surprises[cells]) / looks

        super().observe(idle)
        self._contexts = 1 + 2 * channels + first_idle
        self._chase.observe(channels, first_idle)
        self._contest.score(first_idle * self._rates[channels] / self._rates.max())

    def skip(self, slots: int = 1) -> None:
        super().skip(slots)
        self._contexts[:] = 0
        self._chase.skip()


class _Contest:
    """Decides, in each replica, whose turn it is of two ways to choose. The first begins."""

    def __init__(self, replicas: int) -> None:
        self._second_leads, self._on_trial = np.zeros((2, replicas), dtype=bool)
        self._rate, self._rate_slots, self._gain = np.zeros((3, replicas))
        self._rest_slots, self._slots_to_trial = np.full((2, replicas), _FIRST_REST_SLOTS)

    @property
    def is_seconds_turn(self) -> Flags:
        return self._second_leads ^ self._on_trial

    def score(self, rewards: Floats) -> None:
        """End a slot with what it earned, from 0 to 1."""
        on_trial, excess = self._on_trial, rewards - _HANDICAP * self.is_seconds_turn - self._rate
        self._rate_slots = np.minimum(self._rate_slots + ~on_trial, _RATE_SLOTS)
        self._rate += ~on_trial * excess / self._rate_slots
        self._gain = on_trial * (self._gain + excess)
        self._slots_to_trial -= ~on_trial

        won = self._gain >= _PRIZE
        if (ended := won | (self._gain <= -_STAKE)).any():
            self._second_leads ^= won
            self._rate_slots[won] = 0
            self._rest_slots[ended] = np.minimum(4 * self._rest_slots[ended], _LONGEST_REST_SLOTS)
            self._slots_to_trial[ended] = self._rest_slots[ended]
        self._on_trial = self._slots_to_trial <= 0
