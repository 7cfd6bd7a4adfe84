"""Captures with their start times. A Pluto has no timestamps, so the host's clock is used."""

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
    """The time of the first sample, estimated from the time of the request.

    The connection's delay is the same for every request, so it cancels and need not be known.
    """
    lead_s: float
    """The time from the request to the first sample: the retune and the settling time."""
    excess_s: float
    """How much longer the capture took than expected, in seconds.

    The true time of the first sample may be later than `start_s` by up to this much.
    """


@dataclass(frozen=True)
class TimedRadio:
    """A radio, with the clock and the delays that give the start time of each capture."""

    radio: Radio
    time: Timebase
    sample_rate_hz: float
    duration_s: float
    prefix_s: float = 0.0
    tapered_share: float = 0.0
    """The fraction of each block of samples that is faded in and out at the block's two ends.

    These samples are removed, because the fading would be mistaken for a step in power.
    """
    fetch: Transfer | None = None
    """The time to transfer a block to the computer. None if it has not been measured."""
    is_real_time: bool = False
    """Whether the radio runs in real time.

    If it does, the time to decode a packet adds to the delay before the acknowledgement.
    """

    def resized(self, samples: int) -> "TimedRadio":
        """Set the number of samples in every later capture, and return the updated `TimedRadio`."""
        if isinstance(self.radio, Adjustable):
            self.radio.resize(samples)
        return replace(self, duration_s=samples / self.sample_rate_hz)

    def tune_ahead(self, frequency_hz: float) -> None:
        """Tune in advance, so that the next capture is not delayed by the retune."""
        if self.fetch and isinstance(self.radio, Adjustable):
            with suppress(CaptureLost):
                self.radio.tune(frequency_hz)

    def capture(self, frequency_hz: float) -> TimedCapture:
        """Capture samples at `frequency_hz`, and estimate the time of the first sample."""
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
