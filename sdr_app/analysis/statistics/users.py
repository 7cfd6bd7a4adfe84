"""A run's counts: those of all its users together, and each one's own."""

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
    """All that is counted of a run."""

    total: LogStatistics
    users: list[LogStatistics]
    stays: list[range]
    """The users' slots, as far as the run got. One that had not yet joined has none."""
    plot_data: PlotData


def count_run(
    read: Callable[[], Iterator[SlotRecord]], plan: Plan, header: Header
) -> RunStatistics:
    """Count a log. `read` starts a pass over it: one for the total, and one for each of several."""
    channels, sensed = plan.channels.count, plan.sensed
    stays, plot_data = list(plan.stays), PlotData()
    if plan.has_users and not header.has_access_point:
        raise FolderError("The scenario has several users, but their run.json is gone. Restore it.")
    if len(header.user_records or stays) != len(stays):
        raise FolderError("The scenario's users are not those that ran. Restore scenario.yaml.")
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
    """Checks that each user has a row in every slot of its stay, and in no other."""

    def __init__(self, stays: Sequence[range]) -> None:
        self._stays = stays
        self._next_slots = [stay.start for stay in stays]

    def checked(self, records: Iterator[SlotRecord]) -> Iterator[SlotRecord]:
        for record in records:
            user, slot = record.user, record.slot
            if user is None or not 0 <= user < len(self._stays):
                raise _misplaced(slot, "has no user that the scenario has")
            expected = self._next_slots[user]
            if slot != expected or slot not in self._stays[user]:
                raise _misplaced(
                    slot, f"is not the next of user {user}, whose rows stand at {expected}"
                )
            self._next_slots[user] += 1
            yield record

    def is_complete(self) -> bool:
        return not self._awaited()

    def whole_slots(self) -> int:
        """Count the slots up to the first in which a user's row is missing."""
        return min(self._awaited(), default=max(self._next_slots))

    def _awaited(self) -> list[int]:
        pairs = zip(self._next_slots, self._stays, strict=True)
        return [slot for slot, stay in pairs if slot < stay.stop]


def _misplaced(slot: int, problem: str) -> FolderError:
    return FolderError(f"A row of slot {slot} in slots.csv {problem}. Restore the log.")
