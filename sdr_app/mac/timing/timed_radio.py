"""Captures with the time at which they began. A Pluto has no timestamps, so this is the host's."""

from dataclasses import dataclass
from typing import NamedTuple

from emulator.timebase import Timebase
from sensing import Radio, Samples


class TimedCapture(NamedTuple):
    """Samples, and when the first of them was taken."""

    samples: Samples
    start_s: float
    """Counted from the request. The link's delay is then the same here as in any later request, and
    cancels without being known."""
    lead_s: float
    """What comes before the samples: the retune and the settling prefix."""
    excess_s: float
    """How much longer it all took than it had to, and so how late it may really have begun."""


@dataclass(frozen=True)
class TimedRadio:
    """A radio together with the clock and the delays that date its captures."""

    radio: Radio
    time: Timebase
    sample_rate_hz: float
    duration_s: float
    prefix_s: float = 0.0
    tapered_share: float = 0.0
    """Of each block, if the radio fades its ends. They are cut off, or would pass for edges."""

    def capture(self, frequency_hz: float) -> TimedCapture:
        """Capture, and work out when the samples began."""
        asked_s = self.time.now_s()
        samples = self.radio.capture(frequency_hz)
        latest_s = self.time.now_s() - self.duration_s
        start_s = min(asked_s + self.radio.retune_s + self.prefix_s, latest_s)
        cut = round(len(samples) * self.tapered_share / 2)
        return TimedCapture(
            samples[cut : len(samples) - cut],
            start_s + cut / self.sample_rate_hz,
            lead_s=start_s - asked_s,
            excess_s=latest_s - start_s,
        )
