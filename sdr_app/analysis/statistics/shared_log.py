"""What the summary needs from the log of several users, or of one against a jammer."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.analysis.statistics.plot_data import PlotData
from sdr_app.errors import FolderError
from sdr_app.runlog import Header, SlotRecord


class SharedStatistics(LogStatistics):
    """The counts of all users together, with each user's own in `users`.

    `read` starts a new pass over the log. There is one for the totals, and one for each user.
    """

    def __init__(
        self,
        read: Callable[[], Iterator[SlotRecord]],
        channels: int,
        stays: Sequence[range],
        header: Header,
        plot_data: PlotData,
    ) -> None:
        self.user_collisions = self.jammed = 0
        self.fates: Counter[tuple[str, bool]] = Counter()
        """Packets by what they met (`nothing`, `primary`, `user` or `jammer`), and by delivery."""
        self._stays, self._next_slots = stays, [stay.start for stay in stays]
        super().__init__(plot_data.gather(self._counted(read())), channels, 1, header)

        self.user_slots = self.slots
        """The rows of the log: slots, added up over the users."""
        unfinished = [s for s, stay in zip(self._next_slots, stays, strict=True) if s < stay.stop]
        self.slots = min(unfinished, default=max(self._next_slots)) if self.user_slots else 0
        self.is_whole = not unfinished
        self.user_headers = [
            header.model_copy(update={"calibration": calibration})
            for calibration in header.user_calibrations or ()
        ] or [header] * len(stays)
        self.users = [
            LogStatistics((each for each in read() if each.user == user), channels, 1, own)
            for user, own in enumerate(self.user_headers)
        ]

    def loss(self, met: str) -> tuple[int, int]:
        """Count the lost ones, and all, of the packets that met this."""
        return self.fates[met, False], self.fates[met, False] + self.fates[met, True]

    def _counted(self, records: Iterator[SlotRecord]) -> Iterator[SlotRecord]:
        for record in records:
            self._check_order(record)
            self.jammed += record.jammed
            if record.delivered is not None:
                self.user_collisions += record.other_senders > 0
                self.fates[_what_it_met(record), record.delivered] += 1
            yield record

    def _check_order(self, record: SlotRecord) -> None:
        user, slot = record.user, record.slot
        if user is None or not 0 <= user < len(self._stays):
            problem = "has no user that the scenario has"
        elif slot != self._next_slots[user] or slot not in self._stays[user]:
            problem = (
                f"is not the next of user {user}, whose rows stand at {self._next_slots[user]}"
            )
        else:
            self._next_slots[user] += 1
            return
        raise FolderError(f"A row of slot {slot} in slots.csv {problem}. Restore the log.")


def _what_it_met(record: SlotRecord) -> str:
    if record.other_senders:
        return "user"
    if record.jammed:
        return "jammer"
    return "nothing" if record.true_idle else "primary"
