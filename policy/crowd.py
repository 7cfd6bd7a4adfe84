"""All the secondary users of a simulation, combined into one policy."""

from collections.abc import Callable

import numpy as np

from policy.band import PlayedSlot
from policy.feedback import Feedback
from policy.policies import PolicyFactory
from policy.policies.one_radio import for_one_radio
from policy.protocol import BatchPolicy, Choices, Flags, Setup


class Crowd:
    """All secondary users as one policy, with a row for each replica and columns for each user.

    Users with the same active period share one batch policy, which is much faster than one policy
    each.
    """

    def __init__(
        self,
        make_policy: PolicyFactory,
        setup: Setup,
        stays: list[range],
        replicas: int,
        acknowledges: bool,
    ) -> None:
        self._make_policy = make_policy
        self._setup = setup
        self._replicas = replicas
        self._feedback = Feedback(setup.move_on, acknowledges)
        self._users = {
            stay: [user for user, own in enumerate(stays) if own == stay] for stay in stays
        }
        self._policies: dict[range, BatchPolicy] = {}
        self._present: list[tuple[BatchPolicy, slice]] = []
        """Each policy whose users are active, with the columns of those users."""
        self.retunes = 0
        self._last_choices: dict[int, Choices] = {}
        """The channels that each policy chose in the previous slot, keyed by the policy's `id`."""

    def admit(self, slot: int) -> list[int]:
        """Let users join and leave at the start of `slot`.

        Return the active users, in column order.
        """
        present: list[int] = []
        self._present = []
        for stay, users in self._users.items():
            if slot == stay.start:
                self._policies[stay] = self._make_policy(self._setup, self._replicas * len(users))
            if slot in stay:
                first = len(present) * self._setup.sensed
                columns = slice(first, first + len(users) * self._setup.sensed)
                self._present.append((self._policies[stay], columns))
                present += users
        return present

    def select(self) -> Choices:
        """Return every active user's channels for the next slot."""
        chosen = [policy.select().reshape(self._replicas, -1) for policy, _ in self._present]
        for (policy, _), own in zip(self._present, chosen, strict=True):
            self._count_retunes(policy, own)
        if len(chosen) == 1:
            return chosen[0]
        return np.hstack([np.empty((self._replicas, 0), np.intp), *chosen])

    def _count_retunes(self, policy: BatchPolicy, chosen: Choices) -> None:
        self.retunes += int(np.count_nonzero(chosen != self._last_choices.get(id(policy), chosen)))
        self._last_choices[id(policy)] = chosen.copy()

    def observe(self, sensed_idle: Flags, delivered: Flags) -> None:
        """Pass each user the outcomes of its own choices."""
        shape = -1, self._setup.sensed
        for policy, columns in self._present:
            own_idle = sensed_idle[:, columns].reshape(shape)
            self._feedback.tell(policy, own_idle, delivered[:, columns].reshape(shape))

    def path_alone(
        self, ahead: PlayedSlot, first_slot: int, on_slot: Callable[[int], None] | None
    ) -> list[int]:
        """Run a single user's policy through the precomputed slots in `ahead`.

        Return the channel that it chose in each slot.
        """
        policy = for_one_radio(self._present[0][0])
        tell, sensed_idle, delivered = self._feedback.tell, ahead.sensed_idle, ahead.delivered
        path: list[int] = []
        for slot in range(len(delivered)):
            (channel,) = policy.select()
            tell(policy, [sensed_idle.item(slot, channel)], [delivered.item(slot, channel)])
            path.append(channel)
            if on_slot:
                on_slot(first_slot + slot + 1)
        self._count_retunes(self._present[0][0], np.array([path[:1]]))
        self.retunes += int(np.count_nonzero(np.diff(path)))
        self._last_choices[id(self._present[0][0])] = np.array([path[-1:]])
        return path
