"""Everything that the summary needs from the log, gathered in one pass and in flat memory."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sdr_app.analysis.statistics.durations import DurationHistogram
from sdr_app.analysis.statistics.packets import PacketStatistics
from sdr_app.analysis.statistics.visits import VisitLog
from sdr_app.runlog import SlotRecord

_MOST_VISITS = 100_000  # Enough to fit a model to 0.005.
LONGEST_LAG = 8
"""The deepest queue of stale captures that can be recognised."""


class Outcome(NamedTuple):
    channel: int
    hopped: bool
    true_idle: bool | None
    sensed_idle: bool


class LogStatistics:
    def __init__(self, records: Iterable[SlotRecord], channels: int, sensed: int) -> None:
        self.lost: Counter[str] = Counter()
        self.gaps = 0
        """Unbroken stretches of lost slots."""
        outcomes: Counter[tuple[int, bool, bool | None, bool]] = Counter()
        self.histories: Counter[tuple[int, bool]] = Counter()
        """Each decision, with the truth of the captures up to it: bit k is k captures ago."""

        self.packets = PacketStatistics()
        self.retune_s, self.sense_s, self.left_s = (
            DurationHistogram(),
            DurationHistogram(),
            DurationHistogram(),
        )

        visit_log = VisitLog(_MOST_VISITS)
        last_channel, history, in_gap = None, 0, False
        for slot, channel, sensed_idle, true_idle, status, timing, _, _, delivered in records:
            if timing:
                if timing.retune_s:
                    self.retune_s.add(timing.retune_s)
                self.sense_s.add(timing.sense_s)
                self.left_s.add(max(0, timing.left_s))
            if status != "ok":
                self.lost[status] += 1
                self.gaps += not in_gap
                in_gap = True
                continue
            outcomes[channel, channel != last_channel, true_idle, sensed_idle] += 1
            if delivered is not None:
                self.packets.add(slot, channel, true_idle, delivered)
            if true_idle is not None:
                history = (history << 1 | true_idle) % 2 ** (LONGEST_LAG + 1)
                self.histories[history, sensed_idle] += 1
            visit_log.add(slot, channel, sensed_idle if true_idle is None else true_idle)
            last_channel, in_gap = channel, False

        self.visits = visit_log.channels(channels)
        """Of the true state where that is known, and otherwise of the decision."""
        self.lost = Counter({status: rows // sensed for status, rows in self.lost.items()})
        self.outcomes = Counter({Outcome(*key): slots for key, slots in outcomes.items()})
        self.slots = self.outcomes.total() // sensed + self.lost.total()
        self.collisions = self.count(true_idle=False, sensed_idle=True)
        self.rewards = self.count(sensed_idle=True) - self.collisions
        if self.packets.sent:
            self.rewards = self.packets.delivered.total()

    def count(self, **wanted: bool) -> int:
        """The sensed slots whose outcome has these fields."""
        return sum(
            slots
            for outcome, slots in self.outcomes.items()
            if all(getattr(outcome, field) == value for field, value in wanted.items())
        )

    def worth(self, rates: Sequence[float]) -> float:
        """The rewards, each times its channel's rate."""
        if self.packets.sent:
            return sum(rates[channel] * count for channel, count in self.packets.delivered.items())
        rewarded = (o for o in self.outcomes if o.sensed_idle and o.true_idle is not False)
        return sum(rates[outcome.channel] * self.outcomes[outcome] for outcome in rewarded)

    def errors(self, true_idle: bool) -> tuple[int, int]:
        """Among slots in this true state: the wrong decisions, and all of them."""
        wrong = self.count(true_idle=true_idle, sensed_idle=not true_idle)
        return wrong, self.count(true_idle=true_idle)
