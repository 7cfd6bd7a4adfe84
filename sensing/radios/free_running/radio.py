"""Two ways to use a free-running receiver as a `Radio` without getting stale samples.

Such a receiver delivers its samples in blocks, up to a whole block after they were taken. A retune
does not flush the samples that are queued.

- `HoppingRadio` retunes, finds the first sample that was taken after the retune, and waits for it.
  A capture takes the tuning time plus up to one block, all of which must fit in the slot.
- `ParkedRadio` is for wideband mode. It never retunes, so nothing has to wait for a decision. It
  cuts each capture from the right moment in the stream, however late those samples arrive. Slots
  can be far shorter than a block.
"""

import random
import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from sensing.errors import CaptureLost
from sensing.radio import Samples, patiently
from sensing.radios.free_running.lock import LONG_STAY, RETUNE_CHANCE
from sensing.radios.free_running.mending import SelfMendingStream
from sensing.radios.free_running.receiver import Receiver
from sensing.radios.free_running.stream import StreamSettings

_CLIPPED = 0.99  # An 8-bit converter's highest code stops just short of 1.
_MEASURED_HOPS, _TRIES = 6, 3


class HoppingRadio:
    """A radio that retunes for each channel, and returns only samples from after the retune."""

    def __init__(self, receiver: Receiver, settings: StreamSettings, seed: int = 0) -> None:
        self.clipped_share = self.retune_s = 0.0
        self.was_retuned: bool | None = None
        """Whether the radio tuned again to the same frequency just before the last capture.

        This tests the tuner's lock during a long dwell on one channel. None outside a long dwell.
        """
        self._stay, self._lots = 0, random.Random(seed)
        self._receiver, self._settings = receiver, settings
        self._source = SelfMendingStream(receiver, settings, time.perf_counter)
        self._first = 0

    def capture(self, frequency_hz: float) -> Samples:
        """Tune if need be, and wait for fresh samples."""
        settings = self._settings
        with self._source.in_use() as stream:
            asked_s = time.perf_counter()
            self._stay = self._stay + 1 if frequency_hz == self._source.lo_hz else 0
            is_long = self._stay >= LONG_STAY
            self.was_retuned = self._lots.random() < RETUNE_CHANCE if is_long else None
            if is_hop := bool(self.was_retuned) or not self._stay:
                self._source.lo_hz = frequency_hz
                self._receiver.tune(frequency_hz)
            fresh = stream.fresh_index(is_hop)
            self.retune_s = max(0.0, stream.clock.time_of(fresh) - asked_s) if is_hop else 0.0
            settled = fresh + round(settings.settle_s * settings.sample_rate_hz)
            self._first, samples = stream.take(settled, settings.samples, dated=False)
        self.clipped_share = _clipped_share(samples)
        return samples

    def following(self, count: int) -> Samples:
        """Return `count` samples, starting where the last capture began.

        Wait for them if needed.
        """
        return _following(self._source, self._first, count, dated=False)

    def longest_hop_s(self, frequencies_hz: Sequence[float]) -> float:
        """Measure the longest time that a hop and its capture can take, in seconds.

        It is the sum of the slowest tune, the sensing time, and the wait for the driver to deliver
        a block. Each tune is timed a few times and the shortest time is used, since a busy computer
        can only add to it.
        """
        ends_hz = [min(frequencies_hz), max(frequencies_hz)]
        path_hz = list(dict.fromkeys([*ends_hz, *frequencies_hz]))[:_MEASURED_HOPS]
        tunes_s: dict[float, list[float]] = {frequency_hz: [] for frequency_hz in path_hz}
        patiently(partial(self.capture, path_hz[-1]))
        for frequency_hz in path_hz * _TRIES:
            patiently(partial(self.capture, frequency_hz))
            tunes_s[frequency_hz].append(self.retune_s)
        settings, stream = self._settings, self._source.stream
        assert stream
        sensing_s = settings.settle_s + settings.samples / settings.sample_rate_hz
        return max(map(min, tunes_s.values())) + sensing_s + stream.block_s()

    def close(self) -> None:
        """End the stream, and release the device."""
        self._source.stop()
        self._receiver.close()


class ParkedRadio:
    """A radio that stays on one frequency (wideband mode), and provides its own clock.

    The clock's time is the time of the next sample to capture. It runs at least one block behind
    `real_s`, the clock that timestamps the samples.
    """

    retune_s = 0.0

    def __init__(
        self, receiver: Receiver, settings: StreamSettings, real_s: Callable[[], float]
    ) -> None:
        self.clipped_share = 0.0
        self._receiver, self._settings, self._real_s = receiver, settings, real_s
        self._source = SelfMendingStream(receiver, settings, real_s)
        self._time_s = real_s()
        self._first = 0

    def now_s(self) -> float:
        """Read the time at which the next capture would begin."""
        if stream := self._source.stream:
            self._time_s = max(self._time_s, stream.clock.time_of(stream.first))
        return self._time_s

    def wait_until(self, time_s: float) -> None:
        """Advance the clock to `time_s`, after waiting until that time has really come."""
        time.sleep(max(0.0, time_s - self._real_s()))
        self._time_s = max(self._time_s, time_s)

    def return_to(self, time_s: float) -> None:
        """Go back to where the last capture began, to cut another channel from the same samples."""
        self._time_s = time_s

    def capture(self, frequency_hz: float) -> Samples:
        """Capture the samples from `now_s` on.

        `frequency_hz` is ignored: the radio never retunes.
        """
        count = self._settings.samples
        with self._source.in_use() as stream:
            wanted = stream.clock.index_at(self._time_s)
            self._first, samples = stream.take(wanted, count, dated=True)
            self._time_s = max(self._time_s, stream.clock.time_of(self._first + count))
        self.clipped_share = _clipped_share(samples)
        return samples

    def following(self, count: int) -> Samples:
        """Return `count` samples, starting where the last capture began.

        Wait for them if needed.
        """
        return _following(self._source, self._first, count, dated=True)

    def stretch(self, count: int) -> Samples:
        """Return the oldest `count` samples in the stream's buffer, without moving the clock."""
        with self._source.in_use() as stream:
            return stream.take(0, count, dated=False)[1]

    def close(self) -> None:
        """End the stream, and release the device."""
        self._source.stop()
        self._receiver.close()


def _following(source: SelfMendingStream, first: int, count: int, dated: bool) -> Samples:
    with source.in_use() as stream:
        taken_from, samples = stream.take(first, count, dated)
    if taken_from != first:
        raise CaptureLost(
            "The samples of the transmit time were read too late, and are no longer in the buffer."
        )
    return samples


def _clipped_share(samples: Samples) -> float:
    return np.count_nonzero(np.abs(samples.view(np.float32)) >= _CLIPPED) / (2 * len(samples))
