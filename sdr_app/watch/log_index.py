"""Read any range of slots from a run's log while the log grows, using constant memory.

The index keeps a limited number of marks. A mark is a position in the file, with the totals up to
that position. When the limit is reached, every second mark is removed. A range of slots is read
starting from the last mark before it.
"""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from sdr_app.errors import FolderError
from sdr_app.runlog.slot_reader import SlotRecord, row_reader
from sensing.files.text import open_text

MOST_MARKS = 1024
_FIRST_STRIDE_ROWS = 16
_ROWS_AT_ONCE = 50_000  # This limits how long one request waits for a long log to be indexed.


@dataclass
class Totals:
    """Counts of slots, successes and collisions in a run's log, from its start up to some row."""

    slots: int = 0
    rewards: int = 0
    collisions: int = 0
    lost_slots: int = 0
    """The number of lost slots. A slot counts once, even if several secondary users lost it."""
    last_lost: int = -1
    overlaps: dict[int, float] = field(default_factory=dict)
    """For each channel, the total time in seconds that transmissions overlapped its primary user.

    If the log has no overlap times, each collision adds 1 instead.
    """
    used: int = 0
    """A bit mask with a bit set for each channel that was sensed idle at least once."""
    last_hits: frozenset[int] = frozenset()
    """The channels with a collision in the latest slot.

    If two secondary users collide with the same primary user, the overlap is counted once.
    """

    def add(self, record: SlotRecord) -> None:
        """Add one row of the log to the totals."""
        if record.slot >= self.slots:
            self.slots, self.last_hits = record.slot + 1, frozenset()
        self.rewards += record.rewarded
        if record.status != "ok" and record.slot != self.last_lost:
            self.lost_slots, self.last_lost = self.lost_slots + 1, record.slot
        self.used |= record.sensed_idle << record.channel
        if record.collided:
            self.collisions += 1
            if record.channel not in self.last_hits:
                overlap = 1 if record.stayed_idle is None else record.overlap_s
                self.overlaps[record.channel] = self.overlaps.get(record.channel, 0) + overlap
                self.last_hits |= {record.channel}

    def copy(self) -> "Totals":
        """Return a copy to which more rows can be added without changing these totals."""
        return replace(self, overlaps=self.overlaps.copy())


class _Mark(NamedTuple):
    place: int
    totals: Totals


class LogIndex:
    """An index of one run's slots.csv. The file does not have to exist yet."""

    def __init__(self, path: Path, channels: int) -> None:
        self.slots = 0
        """The number of slots that have been indexed."""
        self.is_behind = False
        """Whether the last `refresh` stopped before the end of the file."""
        self._path, self._channels = path, channels
        self._marks: list[_Mark] = []
        self._stride_rows = _FIRST_STRIDE_ROWS

    def refresh(self) -> None:
        """Index the new rows of the log, up to about `_ROWS_AT_ONCE` rows in one call."""
        if not self._path.is_file():
            return
        with open_text(self._path) as file:
            if not (read := row_reader(file, self._path)):
                return
            self._marks = self._marks or [_Mark(file.tell(), Totals())]
            file.seek(self._marks[-1].place)
            totals, rows_read, self.is_behind = self._marks[-1].totals, 0, True
            while self.is_behind and rows_read < _ROWS_AT_ONCE:
                totals, rows = totals.copy(), list(islice(read(), self._stride_rows))
                for record in rows:
                    if not 0 <= record.channel < self._channels:
                        raise FolderError(
                            f"{self._path} has a row for channel {record.channel}, but the run "
                            f"has only {self._channels} channel(s), numbered from 0. The log is "
                            "corrupted, or belongs to another run."
                        )
                    totals.add(record)
                rows_read, self.slots = rows_read + len(rows), totals.slots
                self.is_behind = len(rows) == self._stride_rows
                if self.is_behind:
                    self._mark(_Mark(file.tell(), totals))

    def stretch(self, first: int, last: int) -> tuple[list[SlotRecord], Totals]:
        """Return the rows of slots `first` to `last`, and the totals of slots 0 to `last`."""
        if not self._marks:
            return [], Totals()
        before = bisect_left(self._marks, first + 1, key=lambda mark: mark.totals.slots)
        mark = self._marks[max(0, before - 1)]
        rows, totals = [], mark.totals.copy()
        with open_text(self._path) as file:
            read = row_reader(file, self._path)
            file.seek(mark.place)
            for record in read() if read else ():
                if record.slot > last:
                    break
                totals.add(record)
                if record.slot >= first:
                    rows.append(record)
        return rows, totals

    def curve(self, last: int) -> list[tuple[int, float]]:
        """Return points for a plot of the throughput against time, up to the slot `last`.

        Each point is a number of slots, and the mean throughput from the start over those slots.
        """
        passed = (mark.totals for mark in self._marks if 0 < mark.totals.slots <= last)
        return [(totals.slots, round(totals.rewards / totals.slots, 4)) for totals in passed]

    def _mark(self, mark: _Mark) -> None:
        self._marks.append(mark)
        if len(self._marks) > MOST_MARKS:
            self._marks, self._stride_rows = self._marks[::2], 2 * self._stride_rows
