"""The slot loop, for every radio, policy and number of users.

    policy.select() -> network.step() -> policy.observe() -> log.append()

Three rules apply to each secondary user, in every slot of its active period:

1. The slot gets its rows in the log, and exactly one call of the policy's `observe` or `skip`. So
   the policy's slot count stays correct, however many slots are lost.
2. The plan's `Feedback` decides what the policy is told about the slot, as in a simulation.
3. A policy learns only its own decisions and successes. The rest of a row is only for the log.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from policy.feedback import Feedback
from policy.policies.one_radio import RadioPolicy
from sdr_app.mac.network import Network
from sdr_app.progress import Progress
from sdr_app.runlog.recorder import Recorder
from sdr_app.runlog.slot_log import SlotLog, SlotRow
from sensing.spectrogram import SpectrogramBuilder


@dataclass(frozen=True)
class User:
    """A secondary user's policy, and the range of slots (`stay`) in which that user is active."""

    policy: RadioPolicy
    stay: range

    def learn(self, rows: list[SlotRow], feedback: Feedback) -> None:
        """Tell the policy the outcome of the slot, or skip the slot if it was lost."""
        if rows[0].decision.status != "ok":
            self.policy.skip()
            return
        sensed_idle = [row.decision.idle for row in rows]
        feedback.tell(self.policy, sensed_idle, earned=[row.rewarded for row in rows])


def run_slots(
    network: Network,
    users: Sequence[User],
    log: SlotLog,
    progress: Progress,
    recorder: Recorder | None = None,
    picture: SpectrogramBuilder | None = None,
    until: Callable[[], bool] | None = None,
) -> None:
    """Run all the slots: in each one, choose channels, sense them, and log the result.

    The network must already be calibrated. If `until` is given, it is called after each slot, and
    the run ends early when it returns true.
    """
    slots, feedback = network.plan.slots, network.plan.feedback
    progress.begin("Finding when the first slot begins")
    network.start()
    progress.begin("Running", None if until else slots)
    comings_and_goings = {edge for user in users for edge in (user.stay.start, user.stay.stop)}
    choosers = {}
    for slot in range(slots):
        if slot in comings_and_goings:
            choosers = {n: user.policy.select for n, user in enumerate(users) if slot in user.stay}
        rows = network.step(slot, choosers)
        for number, own in rows.items():
            users[number].learn(own, feedback)
        if recorder:
            recorder.append(network.first_radio.blocks)
        if picture:
            for row, block in zip_longest(rows[0], network.first_radio.blocks or ()):
                picture.add(slot, row.channel, (*row.sensors, row.decision)[0], block)
        progress.rewards += log.append(slot, rows)
        _show(progress, slot, rows)
        if until and until():
            return


def _show(progress: Progress, slot: int, rows: dict[int, list[SlotRow]]) -> None:
    channels = []
    for own in rows.values():
        is_lost = own[0].decision.status != "ok"
        progress.lost += is_lost
        for row in own:
            channels.append(row.channel)
            progress.last_idle[row.channel] = None if is_lost else row.decision.idle
    progress.done, progress.channels = slot + 1, channels
