"""What the report's pictures need from a log, in flat memory however long that is."""

from collections import Counter
from collections.abc import Iterable, Iterator

from sdr_app.runlog.slot_reader import SlotRecord

OPENING_SLOTS = 120
LONGEST_PERIOD = 20
BIN_DB = 0.05
_MOST_POINTS = 400


class PlotData:
    """The points and histograms behind a run's figures."""

    def __init__(self) -> None:
        self.opening: list[SlotRecord] = []
        self.running: list[tuple[int, int]] = []
        """Slots so far and rewards so far, thinned as the run grows."""
        self.margins: Counter[tuple[bool, int]] = Counter()
        """Slots by state (true if known, else sensed) and by power over the threshold, in bins."""
        self.periods: Counter[int] = Counter()
        """Stays on one channel, by length; longer ones all count as one past the longest."""

    def gather(self, records: Iterable[SlotRecord]) -> Iterator[SlotRecord]:
        """Pass the records on, taking note of each."""
        rewards, stride, next_point, channel, stay = 0, 1, 1, None, 0
        for record in records:
            while record.slot >= next_point:  # There are no rows while no user is on the band.
                self.running.append((next_point, rewards))
                if len(self.running) == _MOST_POINTS:
                    self.running, stride = self.running[1::2], 2 * stride
                next_point += stride
            if record.slot < OPENING_SLOTS:
                self.opening.append(record)
            if record.status == "ok":
                rewards += record.rewarded
                if record.margin_db is not None:
                    self.margins[record.best_known_idle, int(record.margin_db // BIN_DB)] += 1
            if record.channel != channel and stay:
                self.periods[min(stay, LONGEST_PERIOD + 1)] += 1
                stay = 0
            channel, stay = record.channel, stay + 1
            yield record
        if self.opening:
            self.running.append((record.slot + 1, rewards))
