"""Captures with the time at which they began. A Pluto has no timestamps, so this is the host's."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, runtime_checkable

from emulator.timebase import Timebase
from sensing import CaptureLost, Radio, Samples
from sensing.radios.delays import Transfer


@runtime_checkable
class Adjustable(Protocol):
    """A radio that can be tuned without a capture, and whose captures can be of any length."""

    def tune(self, frequency_hz: float) -> None: ...

    def resize(self, samples: int) -> None: ...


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
    fetch: Transfer | None = None
    """How long a block takes to reach us, on a radio that has been timed."""
    is_real_time: bool = False
    """Whether this computer's own work, such as decoding, adds to that."""

    def resized(self, samples: int) -> "TimedRadio":
        """Give every capture from now on so many samples."""
        if isinstance(self.radio, Adjustable):
            self.radio.resize(samples)
        return replace(self, duration_s=samples / self.sample_rate_hz)

    def tune_ahead(self, frequency_hz: float) -> None:
        """Tune now, if that takes time, so that the next capture begins when it is asked to."""
        if self.fetch and isinstance(self.radio, Adjustable):
            with suppress(CaptureLost):
                self.radio.tune(frequency_hz)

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
