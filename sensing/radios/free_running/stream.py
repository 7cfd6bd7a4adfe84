"""One unbroken stream from a receiver, read by a thread so that the driver's queue stays empty.

The last few seconds of samples are kept. The first failure ends the stream. After an overflow, a
gap or an unexpected retune mark in the samples, no driver reports how old its samples are, so the
only safe fix is a new stream.
"""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sensing.errors import RadioError
from sensing.radio import Samples
from sensing.radios.free_running.receiver import Receiver
from sensing.radios.free_running.sample_clock import SampleClock

_LONGEST_LATE_S = 2.0
_KEPT_S, _KEPT_SAMPLES = 3.0, 2**24
_WARM_UP_S = 0.25


@dataclass(frozen=True)
class StreamSettings:
    """How to run a receiver's stream."""

    sample_rate_hz: float
    samples: int
    """The number of samples in each capture."""
    frequency_hz: float
    """The frequency to tune to at the start, in Hz."""
    settle_s: float = 5e-3
    """The seconds of samples that are discarded after each tune."""
    delay_s: float = 0.0
    """The shortest time from taking a sample to its arrival, in seconds.

    It must be given, because it cannot be measured from the arrival times.
    """
    patience_s: float = 30.0
    """How many seconds to keep trying to restart a stream that has failed."""
    band_hz: float | None = None
    """The bandwidth around the LO that contains the channels, in Hz.

    None means a bandwidth equal to the sample rate.
    """


class WrongRate(RadioError):
    """The radio is not using the sample rate that was set, so all its samples are invalid."""


class Stream:
    """Starts a receiver at `lo_hz`, and reads its samples.

    After a failure, the methods raise the OSError that ended the stream.
    """

    def __init__(
        self, receiver: Receiver, settings: StreamSettings, lo_hz: float, now_s: Callable[[], float]
    ) -> None:
        sample_rate_hz, samples = settings.sample_rate_hz, settings.samples
        self.clock = SampleClock(sample_rate_hz, now_s(), settings.delay_s)
        receiver.start(sample_rate_hz, lo_hz, settings.band_hz or sample_rate_hz)
        self.first = 0
        """The index of the oldest sample that is still kept."""
        self._receiver, self._rate_hz, self._now_s = receiver, sample_rate_hz, now_s
        self._kept_samples = samples + min(round(_KEPT_S * sample_rate_hz), _KEPT_SAMPLES)
        self._chunks: deque[Samples] = deque()
        self._is_mark_due, self._after_mark = False, 0
        self._error: BaseException | None = None
        self._changed = threading.Condition()
        self._stopped = threading.Event()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def warm_up(self) -> None:
        """Wait until enough samples have arrived to give them reliable timestamps."""
        self._wait_for(lambda: self.clock.age_s >= _WARM_UP_S)

    def fresh_index(self, was_tuned: bool) -> int:
        """Return the index of the first sample taken after now, and after any pending tune."""
        self._is_mark_due = True
        if not self._receiver.mark():
            self._is_mark_due = False
            return self.clock.index_at(self._now_s() + was_tuned * self._receiver.tune_delay_s)
        self._wait_for(lambda: not self._is_mark_due, 2 * _LONGEST_LATE_S)
        return self._after_mark

    def take(self, first: int, count: int, dated: bool) -> tuple[int, Samples]:
        """Wait for `count` samples from index `first`. Return their start index and the samples.

        With `dated`, also wait until it is certain that no earlier samples were dropped. If the
        requested samples are no longer kept, later ones are returned.
        """

        def have_come() -> bool:
            return max(first, self.first) + count <= (
                self.clock.dated if dated else self.clock.count
            )

        with self._changed:
            self._wait_for(have_come)
            first = max(first, self.first)
            self._forget_before(first)
            parts, at = [], self.first
            for chunk in self._chunks:
                if at < first + count:
                    parts.append(chunk[max(0, first - at) : first + count - at])
                at += len(chunk)
        return first, np.concatenate(parts)

    def block_s(self) -> float:
        """Measure how many seconds a sample may wait before the driver delivers it."""
        with self._changed:
            return self.clock.block_s()

    def stop(self) -> None:
        """End the thread, and then the receiver's stream."""
        self._stopped.set()
        self._reader.join()
        self._receiver.stop()

    def _wait_for(self, condition: Callable[[], bool], timeout_s: float | None = None) -> None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._error or condition(), timeout_s):
                raise RadioError(
                    "The radio did not confirm a retune. Check the cable or the network."
                )
            if self._error:
                raise self._error

    def _read(self) -> None:
        began_s = self._now_s()
        try:
            while not self._stopped.is_set():
                samples, marks, age_s = self._receiver.read()
                now_s = self._now_s()
                if len(samples):
                    self._keep(samples, marks, now_s - age_s)
                self._check_pace(now_s - max(began_s, self.clock.on_time_s))
        except BaseException as error:
            with self._changed:
                self._error = error
                self._changed.notify_all()

    def _keep(self, samples: Samples, marks: Sequence[int], now_s: float) -> None:
        with self._changed:
            for mark in marks:
                if not self._is_mark_due:  # A gap in the bytes has cut one mark in two.
                    raise RadioError(
                        "The stream is losing bytes. Check the USB cable and the computer's load."
                    )
                self._is_mark_due, self._after_mark = False, self.clock.count + mark
            self._chunks.append(samples)
            self.clock.arrived(len(samples), now_s)
            self._forget_before(self.clock.count - self._kept_samples)
            self._changed.notify_all()

    def _check_pace(self, late_for_s: float) -> None:
        rate = f"{self._rate_hz / 1e6:g} MS/s"
        if late_for_s > _LONGEST_LATE_S:
            raise RadioError(
                f"The radio's samples have stopped, or come slower than {rate}. Check the cable, "
                "the network and the computer's load, or lower free_running.sample_rate_hz."
            )
        if self.clock.is_too_fast:
            raise WrongRate(
                f"The samples of {self._receiver.description} come faster than {rate}, so the "
                "radio did not accept that rate. Set free_running.sample_rate_hz to a rate that "
                "it supports."
            )

    def _forget_before(self, index: int) -> None:
        while self._chunks and self.first + len(self._chunks[0]) <= index:
            self.first += len(self._chunks.popleft())
