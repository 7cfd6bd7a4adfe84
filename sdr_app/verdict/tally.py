"""Everything that the summary needs from the log, gathered in one pass and in flat memory."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from policy import GilbertElliott, TransitionCounts
from sdr_app.folder import SlotRecord


class Outcome(NamedTuple):
    channel: int
    hopped: bool
    true_idle: bool | None
    sensed_idle: bool


class Tally:
    def __init__(
        self, records: Iterable[SlotRecord], model: Sequence[GilbertElliott] | None
    ) -> None:
        self.lost: Counter[str] = Counter()
        self.gaps = 0
        """Unbroken stretches of lost slots."""
        self.outcomes: Counter[Outcome] = Counter()
        self.changes: Counter[bool] = Counter()
        """Slots whose truth differs from the last one's, by whether the decision was right."""
        self.transitions: defaultdict[GilbertElliott, TransitionCounts]
        """Pooled over the channels that are expected to be alike."""
        self.transitions = defaultdict(TransitionCounts)

        counts = [self.transitions[channel] for channel in model or ()]
        last_channel, last_truth, in_gap = None, None, False
        for slot, channel, sensed_idle, true_idle, status in records:
            if status != "ok":
                self.lost[status] += 1
                self.gaps += not in_gap
                in_gap = True
                continue
            self.outcomes[Outcome(channel, channel != last_channel, true_idle, sensed_idle)] += 1
            if last_truth is not None and true_idle is not None and true_idle != last_truth:
                self.changes[sensed_idle == true_idle] += 1
            if counts:
                counts[channel].add(slot, channel, sensed_idle if true_idle is None else true_idle)
            last_channel, last_truth, in_gap = channel, true_idle, False

        self.slots = self.outcomes.total() + self.lost.total()
        self.collisions = self.count(true_idle=False, sensed_idle=True)
        self.rewards = self.count(sensed_idle=True) - self.collisions

    def count(self, **wanted: bool) -> int:
        """The sensed slots whose outcome has these fields."""
        return sum(
            slots
            for outcome, slots in self.outcomes.items()
            if all(getattr(outcome, field) == value for field, value in wanted.items())
        )

    def errors(self, true_idle: bool) -> tuple[int, int]:
        """Among slots in this true state: the wrong decisions, and all of them."""
        wrong = self.count(true_idle=true_idle, sensed_idle=not true_idle)
        return wrong, self.count(true_idle=true_idle)
