"""Keep a receiver streaming: a failure costs the captures until it has been started anew."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from sensing.errors import CaptureLost, RadioError
from sensing.radios.free_running.receiver import Receiver
from sensing.radios.free_running.stream import Stream

RETRY_S = 0.1
_FIRST_TRIES = 3


@dataclass(frozen=True)
class StreamSettings:
    """How to run a receiver's stream."""

    sample_rate_hz: float
    samples: int
    """In each capture."""
    frequency_hz: float
    """Where to tune at first."""
    settle_s: float = 5e-3
    """Dropped after each tune. It also covers the error in a sample's date."""
    patience_s: float = 30.0
    """How long to keep restarting a stream that has failed."""


class SelfMendingStream:
    """A receiver's stream, which is started anew after any failure."""

    def __init__(
        self, receiver: Receiver, settings: StreamSettings, now_s: Callable[[], float]
    ) -> None:
        self.lo_hz = settings.frequency_hz
        self._receiver, self._settings, self._now_s = receiver, settings, now_s
        self._failed_at_s: float | None = None
        self._retry_at_s = 0.0
        self.stream: Stream | None = None
        for _ in range(_FIRST_TRIES - 1):  # A host that is still starting up may drop samples.
            with suppress(OSError):
                self.stream = self.stream or self._start()
        try:
            self.stream = self.stream or self._start()
        except OSError as error:
            raise RadioError(f"Cannot stream from {receiver.description}: {error}") from None

    @contextmanager
    def in_use(self) -> Iterator[Stream]:
        """Turn a failure into `CaptureLost`, or past the patience into `RadioError`."""
        if self.stream is None and time.monotonic() < self._retry_at_s:
            raise CaptureLost("The radio is not streaming.")
        try:
            self.stream = self.stream or self._start()
            yield self.stream
        except OSError as error:
            raise self._failure(error) from None
        self._failed_at_s = None

    def stop(self) -> None:
        """End the stream, if there is one."""
        stream, self.stream = self.stream, None
        if stream:
            stream.stop()

    def _start(self) -> Stream:
        rate_hz = self._settings.sample_rate_hz
        self._receiver.start(rate_hz, self.lo_hz)
        stream = Stream(self._receiver, rate_hz, self._settings.samples, self._now_s)
        try:
            stream.warm_up()
        except BaseException:
            stream.stop()
            raise
        return stream

    def _failure(self, error: OSError) -> RadioError:
        now_s, patience_s = time.monotonic(), self._settings.patience_s
        self._retry_at_s = now_s + (0 if self.stream else RETRY_S)
        self.stop()
        self._failed_at_s = self._failed_at_s or now_s
        if now_s - self._failed_at_s < patience_s:
            return CaptureLost(str(error))
        return RadioError(
            f"Gave up on {self._receiver.description} after {patience_s:g} s "
            f"(free_running.patience_s): {error}"
        )
