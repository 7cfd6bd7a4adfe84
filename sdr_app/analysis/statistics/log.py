"""Everything that the summary needs from the log, gathered in one pass in constant memory."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sdr_app.analysis.statistics.durations import DurationHistogram
from sdr_app.analysis.statistics.overlaps import ChannelOverlaps
from sdr_app.analysis.statistics.packets import PacketStatistics
from sdr_app.analysis.statistics.powers import PowerStatistics
from sdr_app.analysis.statistics.ranges import DoubtedSlots
from sdr_app.analysis.statistics.sensors import SensorStatistics
from sdr_app.analysis.statistics.visits import VisitLog
from sdr_app.runlog.header import Header
from sdr_app.runlog.slot_reader import SlotRecord

_MOST_VISITS = 100_000  # Enough to fit p01 and p11 to within 0.005.
LONGEST_LAG = 8
"""The longest delay of stale samples that can be recognised, in captures."""


class Outcome(NamedTuple):
    """What happened on one channel in a slot that was not lost."""

    channel: int
    true_idle: bool | None
    sensed_idle: bool


Stratum = tuple[int, bool, bool]
"""A group of comparable decisions, for the test for stale samples.

The decisions in a group have three things in common: the channel, its true state, and whether the
previous decision in that true state was wrong.
"""
ErrorTable = Counter[tuple[Stratum, bool, bool]]
"""Counts of decisions, by (`Stratum`, whether an event came just before, whether it was wrong).

The event is a hop in one table, and a change of the true state in the other.
"""


class LogStatistics:
    """Counts a log's outcomes, rewards, lost slots, packets and times, one record at a time."""

    def __init__(
        self,
        records: Iterable[SlotRecord],
        channels: int,
        sensed: int,
        header: Header,
    ) -> None:
        self.gaps = 0
        """The number of times that one or more slots in a row were lost."""
        self.collisions = self.jammed = 0
        self.audible_jamming = 0
        """The slots in which only the jammer was on during the sensing time."""
        self.unheard_jamming = 0
        """The slots that were sensed idle although the jammer was on during the sensing time."""
        self.watched: Counter[int] = Counter()
        """For each channel, the number of slots sensed idle whose outcome is in the log.

        The outcome is whether the channel stayed idle through the transmit time.
        """
        self.returns: Counter[int] = Counter()
        """For each channel, the number of slots sensed idle that were busy in the transmit time."""
        self.overlap_s = 0.0
        self.overlaps = ChannelOverlaps(channels)
        """The collisions with each channel's primary user.

        They are in seconds of overlap if the log records that, and otherwise in slots.
        """
        self.retunes = 0
        """The number of times that the channel changed from one row of the log to the next."""
        self.histories: Counter[tuple[int, bool]] = Counter()
        """Counts of decisions, by (the true states of recent captures, the decision).

        The true states are packed into an integer. Bit k is 1 if the channel was idle k captures
        ago.
        """
        self.after_hop: ErrorTable = Counter()
        """The detector's errors, by whether the radio had just changed channel."""
        self.after_change: ErrorTable = Counter()
        """The detector's errors, by whether the true state differed in the previous capture."""
        self.packets = PacketStatistics(searches=not header.has_access_point)
        self.powers = PowerStatistics(header.calibration)
        self.doubted = DoubtedSlots(header)
        self.sensors = SensorStatistics.of(header.fused_calibration)
        self.retune_s, self.sense_s, self.left_s = (DurationHistogram() for _ in range(3))
        self._channel_rewards = [0] * channels

        lost_rows: Counter[str] = Counter()
        outcomes: Counter[tuple[int, bool | None, bool]] = Counter()
        visit_log = VisitLog(_MOST_VISITS)
        new_air_slots = header.trace_slots or math.inf
        last_channel, history, in_gap, dead_rows = None, 0, False, 0
        tuned_to = None
        was_wrong = {True: False, False: False}
        for record in records:
            channel, sensed_idle, true_idle = record.channel, record.sensed_idle, record.true_idle
            was_free = record.was_free
            if record.jammed and not true_idle:
                self.audible_jamming += 1
                if sensed_idle:  # No primary user was missed, and none suffered a collision.
                    self.unheard_jamming += 1
                    true_idle = was_free = True
            self.jammed += record.jammed
            self._channel_rewards[channel] += record.rewarded
            if sensed_idle and was_free is False:
                self.collisions += 1
                overlap = record.overlap_s if header.send_basis else 1
                self.overlaps.add(record.slot, channel, overlap)
            self.retunes += tuned_to not in (None, channel)
            tuned_to = channel
            if record.stayed_idle is not None:
                self.watched[channel] += 1
                self.returns[channel] += not record.stayed_idle
                self.overlap_s += record.overlap_s
            if record.delivered is not None:
                self.packets.add(record)
            if timing := record.timing:
                if timing.retune_s:
                    self.retune_s.add(timing.retune_s)
                self.sense_s.add(timing.sense_s)
                self.left_s.add(max(0, timing.left_s))
            if record.status != "ok":
                lost_rows[record.status] += 1
                self.gaps += not in_gap
                in_gap, dead_rows = True, dead_rows + (record.status != "late")
                continue
            outcomes[channel, true_idle, sensed_idle] += 1
            self.powers.add(record)
            self.doubted.add(record)
            if record.sensors_idle:
                self.sensors.add(record)
            if true_idle is not None:
                history = (history << 1 | true_idle) % 2 ** (LONGEST_LAG + 1)
                self.histories[history, sensed_idle] += 1
                stratum, wrong = (
                    (channel, true_idle, was_wrong[true_idle]),
                    sensed_idle != true_idle,
                )
                self.after_hop[stratum, channel != last_channel, wrong] += 1
                self.after_change[stratum, history >> 1 & 1 != true_idle, wrong] += 1
                was_wrong[true_idle] = wrong
            if record.slot < new_air_slots:
                visit_log.add(record.slot, channel, record.primary_idle)
            last_channel, in_gap, dead_rows = channel, False, 0

        self.visits = visit_log.channels(channels)
        """Each channel's observed states: ground truth if known, and otherwise the decision."""
        self.lost = Counter({status: rows // sensed for status, rows in lost_rows.items()})
        self.dead_slots = dead_rows // sensed
        """The number of slots that were lost at the end of the run, not counting late slots."""
        self.outcomes = Counter({Outcome(*key): slots for key, slots in outcomes.items()})
        self.slots = self.outcomes.total() // sensed + self.lost.total()
        self.user_slots = self.slots
        """The number of slots, added up over the secondary users."""
        self.rewards = sum(self._channel_rewards)

    def count(self, **wanted: bool) -> int:
        """Count the slots whose `Outcome` has these field values. Lost slots have no outcome."""
        return sum(
            slots
            for outcome, slots in self.outcomes.items()
            if all(getattr(outcome, field) == value for field, value in wanted.items())
        )

    def throughput_range(self) -> tuple[float, float] | None:
        """Return the lowest and the highest throughput that the measured powers could mean.

        The lowest counts every uncertain slot as busy, and the highest counts it as idle. Return
        None if the run has no slots.
        """
        if not self.slots:
            return None
        fewest = self.rewards - sum(self.doubted.maybe_busy.values())
        most = self.rewards + sum(self.doubted.maybe_idle.values())
        return fewest / self.slots, most / self.slots

    def worth(self, rates: Sequence[float]) -> float:
        """Add up the successful slots, each multiplied by its channel's data rate."""
        return sum(rate * count for rate, count in zip(rates, self._channel_rewards, strict=True))

    def errors(self, true_idle: bool) -> tuple[int, int]:
        """Return the number of wrong decisions, and of all decisions, in one true state.

        If `true_idle` is true, the wrong decisions are false alarms. Otherwise they are missed
        detections.
        """
        wrong = self.count(true_idle=true_idle, sensed_idle=not true_idle)
        return wrong, self.count(true_idle=true_idle)
