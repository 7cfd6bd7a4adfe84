"""The data for the report's figures, gathered from a log of any length in constant memory."""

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
        """Pairs of (slots so far, successful slots so far), for the plot of throughput.

        The list is thinned out as the run grows, to limit its memory.
        """
        self.margins: Counter[tuple[bool, int]] = Counter()
        """A histogram of the power minus the threshold, keyed by (whether idle, bin number).

        The state is ground truth if that is known, and otherwise the decision.
        """
        self.periods: Counter[int] = Counter()
        """Counts of dwells by their length in slots.

        Every dwell longer than `LONGEST_PERIOD` is counted under `LONGEST_PERIOD + 1`.
        """

    def gather(self, records: Iterable[SlotRecord]) -> Iterator[SlotRecord]:
        """Yield the records unchanged, and collect the data from each."""
        rewards, stride, next_point, channel, dwell = 0, 1, 1, None, 0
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
            if record.channel != channel and dwell:
                self.periods[min(dwell, LONGEST_PERIOD + 1)] += 1
                dwell = 0
            channel, dwell = record.channel, dwell + 1
            yield record
        if self.opening:
            self.running.append((record.slot + 1, rewards))
