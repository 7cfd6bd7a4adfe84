"""The counts of a run: the total over all secondary users, and each user's own counts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.analysis.statistics.plot_data import PlotData
from sdr_app.errors import FolderError
from sdr_app.plan import Plan
from sdr_app.runlog.header import Header
from sdr_app.runlog.slot_reader import SlotRecord


@dataclass(frozen=True)
class RunStatistics:
    """Everything that is counted from a run's log."""

    total: LogStatistics
    users: list[LogStatistics]
    stays: list[range]
    """The slots in which each secondary user was active, up to the end of the log.

    A user that had not yet joined when the log ended is left out.
    """
    plot_data: PlotData


def count_run(
    read: Callable[[], Iterator[SlotRecord]], plan: Plan, header: Header
) -> RunStatistics:
    """Compute the statistics of a run's log. Each call of `read` starts a new pass over the log.

    One pass gives the total. A run with several users or a jammer needs one more pass for each
    user.
    """
    channels, sensed = plan.channels.count, plan.sensed
    stays, plot_data = list(plan.stays), PlotData()
    if plan.has_users and not header.has_access_point:
        raise FolderError(
            "The scenario has several users, but the folder's run.json is missing or does not "
            "record those secondary users. Restore the original run.json."
        )
    if len(header.user_records or stays) != len(stays):
        raise FolderError(
            "The number of users in scenario.yaml differs from the number that ran. Restore the "
            "original scenario.yaml."
        )
    if not header.has_access_point:
        total = LogStatistics(plot_data.gather(read()), channels, sensed, header)
        return RunStatistics(total, [total], [range(total.slots)], plot_data)

    roll_call = _RollCall(stays)
    total = LogStatistics(plot_data.gather(roll_call.checked(read())), channels, sensed, header)
    total.slots = roll_call.whole_slots() if total.user_slots else 0
    if roll_call.is_complete() and header.ending == "completed":
        total.slots = plan.slots  # Every user may have left before the end.
    users = [
        LogStatistics((each for each in read() if each.user == user), channels, sensed, own)
        for user, own in enumerate(header.of_each_user(len(stays)))
    ]
    begun = [stay for stay in stays if stay.start < total.slots]
    stays = [range(stay.start, min(stay.stop, total.slots)) for stay in begun]
    return RunStatistics(total, users, stays, plot_data)


class _RollCall:
    """Checks that the log has a row for each secondary user in exactly its active slots."""

    def __init__(self, stays: Sequence[range]) -> None:
        self._stays = stays
        self._next_slots = [stay.start for stay in stays]

    def checked(self, records: Iterator[SlotRecord]) -> Iterator[SlotRecord]:
        for record in records:
            user, slot = record.user, record.slot
            if user is None or not 0 <= user < len(self._stays):
                raise _misplaced(slot, "does not name a user of the scenario")
            expected = self._next_slots[user]
            if slot != expected or slot not in self._stays[user]:
                raise _misplaced(
                    slot,
                    f"is out of place: user {user}'s next row should be of slot {expected}, and "
                    "within that user's active period",
                )
            self._next_slots[user] += 1
            yield record

    def is_complete(self) -> bool:
        return not self._awaited()

    def whole_slots(self) -> int:
        """Count the slots from the start of the log for which every active user has a row."""
        return min(self._awaited(), default=max(self._next_slots))

    def _awaited(self) -> list[int]:
        pairs = zip(self._next_slots, self._stays, strict=True)
        return [slot for slot, stay in pairs if slot < stay.stop]


def _misplaced(slot: int, problem: str) -> FolderError:
    return FolderError(
        f"A row of slot {slot} in slots.csv {problem}. Restore the original slots.csv."
    )
