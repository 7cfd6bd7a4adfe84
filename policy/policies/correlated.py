"""A policy that learns how one channel's state predicts another's. It has two methods:

- The adaptive policy, with a correction to each belief. The correction is learnt from how that
  channel behaved before, after the same previous channel and decision. This suits channels that
  become busy and idle together, such as those under one Wi-Fi network. If no correction is
  significant, this method is just the adaptive policy.
- `Chase`, which suits a band whose channels become idle one after another in a fixed order.

One method is the leader, and from time to time the other gets a trial. The trial is a sequential
test. It adds up the trial's rewards minus the leader's usual reward rate, and ends when the sum
falls to a small loss (the stake) or rises to a larger gain (the prize). So a failed trial costs no
more than the stake. Trials also become less frequent over time.
"""

import numpy as np

from policy.errors import ModelError
from policy.policies.adaptive import MAX_CELLS, Adaptive
from policy.policies.chase import Chase
from policy.policies.kind import Traits, built_in
from policy.protocol import Flags, Floats, Setup

# The limit on replicas times channels squared. Each pair stores six numbers, or 0.4 GB in total.
MAX_PAIRS = 2**24
_SIGMAS = 2.0  # Only the part of a correction that exceeds this many standard errors is applied.
# Older observations lose weight, so that a correction follows a band that changes.
_MOST_VISITS = 500
_STAKE, _PRIZE = 8.0, 40.0  # The loss and the gain that end a trial, in rewards.
_FIRST_REST_SLOTS, _LONGEST_REST_SLOTS = 200, 5000
_HANDICAP = 0.02  # `Chase` is used only if it is better by this many rewards per slot.
_RATE_SLOTS = 200  # The leader's usual reward rate is a mean over about this many slots.


def check_size(channels: int, replicas: int, users: int = 1) -> None:
    """Raise a `ModelError` if this many replicas would need too much memory."""
    if replicas > (most := min(MAX_PAIRS // channels, MAX_CELLS) // (channels * users)):
        raise ModelError(
            f"On {channels:,} channels, the correlated policy has enough memory for {most:,} "
            f"replicas, not {replicas:,}. Give fewer replicas or channels."
        )


@built_in(
    "correlated",
    Traits(links_channels=True, check_size=check_size, survey_rank=80, most_replay_parts=1),
)
class Correlated(Adaptive):
    """The adaptive policy, extended to learn how channels depend on each other.

    If it senses several channels in a slot, only the first is used for the corrections and for
    `Chase`.
    """

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        check_size(setup.channels, replicas)
        super().__init__(setup, replicas)
        self._rows = np.arange(replicas)
        shape = replicas, 2 * setup.channels + 1, setup.channels
        self._visits, self._surprises = np.zeros((2, *shape), dtype=np.float32)
        """The number of observations of each channel, and their mean prediction error (surprise).

        They are kept separately for each context, which is the previous slot's channel and
        decision. The prediction error is the decision (1 for idle) minus the predicted probability
        of idle.
        """
        self._contexts = np.zeros(replicas, dtype=np.intp)
        """Each replica's context, which encodes the previous slot.

        It is 1 + 2 * (the channel sensed) + (1 if it was idle), or 0 if nothing was sensed.
        """
        self._chase, self._contest = Chase(setup, replicas), _Contest(replicas)

    @property
    def is_chasing(self) -> Flags:
        """For each replica, whether the `Chase` method chooses the channel in this slot."""
        return self._contest.is_seconds_turn

    def indices(self) -> Floats:
        here = self._rows, self._contexts
        surprises, margin = (
            self._surprises[here],
            _SIGMAS * 0.5 / np.sqrt(self._visits[here] + 0.01),
        )
        indices = super().indices() + (surprises - surprises.clip(-margin, margin)) * self._rates
        chasing = np.flatnonzero(self.is_chasing)
        indices[chasing, self._chase.target[chasing]] = np.inf
        return np.asarray(indices)

    def observe(self, idle: Flags) -> None:
        places, first_idle = self._places[:, 0], idle[:, 0]
        channels = places - self._row_starts[:, 0]
        surprises = first_idle - self.beliefs_at(places)
        is_hop = (self._contexts > 0) & ((self._contexts - 1) // 2 != channels)
        cells = self._rows[is_hop], self._contexts[is_hop], channels[is_hop]
        self._visits[cells] = visits = np.minimum(self._visits[cells] + 1, _MOST_VISITS)
        self._surprises[cells] += (surprises[is_hop] - self._surprises[cells]) / visits

        super().observe(idle)
        self._contexts = 1 + 2 * channels + first_idle
        self._chase.observe(channels, first_idle)
        self._contest.score(first_idle * self._rates[channels] / self._rates.max())

    def skip(self, slots: int = 1) -> None:
        super().skip(slots)
        self._contexts[:] = 0
        self._chase.skip()


class _Contest:
    """Decides, for each replica, which of two channel-selection methods to use in a slot.

    One method is the leader, and the other gets occasional trials. At the start, the first method
    is the leader.
    """

    def __init__(self, replicas: int) -> None:
        self._second_leads, self._on_trial = np.zeros((2, replicas), dtype=bool)
        self._rate, self._rate_slots, self._gain = np.zeros((3, replicas))
        self._rest_slots, self._slots_to_trial = np.full((2, replicas), _FIRST_REST_SLOTS)

    @property
    def is_seconds_turn(self) -> Flags:
        return self._second_leads ^ self._on_trial

    def score(self, rewards: Floats) -> None:
        """End a slot, and record the reward that each replica got in it (from 0 to 1)."""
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
