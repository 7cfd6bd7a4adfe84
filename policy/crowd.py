"""All the secondary users of a simulation, combined into one policy."""

from collections.abc import Callable

import numpy as np

from policy.band import PlayedSlot
from policy.feedback import Feedback
from policy.policies import PolicyFactory
from policy.policies.one_radio import for_one_radio
from policy.protocol import BatchPolicy, Choices, Flags, Setup


class Crowd:
    """Runs the policies of all secondary users together, as if they were one policy.

    Its arrays have a row for each replica, and a column for each channel that a secondary user
    senses. Secondary users with the same active period share one `BatchPolicy` object. That is much
    faster than a separate object for each.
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
        """The policies of the active secondary users, each with its users' array columns."""
        self.retunes = 0
        self._last_choices: dict[int, Choices] = {}
        """The channels that each policy chose in the previous slot, keyed by the policy's `id`."""

    def admit(self, slot: int) -> list[int]:
        """Start and stop the secondary users whose active periods begin or end at `slot`.

        Return the users that are then active, in the order of their columns in the arrays.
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
        """Return the channels that the active secondary users choose for the next slot."""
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
        """Tell each secondary user's policy the outcomes on the channels that it chose."""
        shape = -1, self._setup.sensed
        for policy, columns in self._present:
            own_idle = sensed_idle[:, columns].reshape(shape)
            self._feedback.tell(policy, own_idle, delivered[:, columns].reshape(shape))

    def path_alone(
        self, ahead: PlayedSlot, first_slot: int, on_slot: Callable[[int], None] | None
    ) -> list[int]:
        """Run the policy of a single secondary user, and return the channel it chose in each slot.

        `ahead` contains the outcome of every channel in each of these slots, computed in advance.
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
