"""Keep a receiver streaming. After a failure, captures are lost until the stream has restarted."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from sensing.errors import CaptureLost, RadioError
from sensing.radios.free_running.receiver import Receiver
from sensing.radios.free_running.stream import Stream, StreamSettings, WrongRate

_RETRY_S = 0.1
_FIRST_TRIES = 3
_log = logging.getLogger(__name__)


class SelfMendingStream:
    """A receiver's stream, which is restarted after any failure."""

    def __init__(
        self, receiver: Receiver, settings: StreamSettings, now_s: Callable[[], float]
    ) -> None:
        self.lo_hz = settings.frequency_hz
        self._receiver, self._settings, self._now_s = receiver, settings, now_s
        self._failed_at_s: float | None = None
        self._retry_at_s = 0.0
        self._told: set[str] = set()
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
        """Yield the stream, and restart it first if it has failed.

        A failure raises `CaptureLost`. Once failures have lasted for `patience_s`, `RadioError` is
        raised.
        """
        if self.stream is None and time.perf_counter() < self._retry_at_s:
            raise CaptureLost("The radio is not streaming.")
        try:
            self.stream = self.stream or self._start()
            yield self.stream
        except WrongRate:
            raise
        except OSError as error:
            raise self._failure(error) from None
        self._failed_at_s = None

    def stop(self) -> None:
        """End the stream, if there is one."""
        stream, self.stream = self.stream, None
        if stream:
            stream.stop()

    def _start(self) -> Stream:
        stream = Stream(self._receiver, self._settings, self.lo_hz, self._now_s)
        try:
            stream.warm_up()
        except BaseException:
            stream.stop()
            raise
        return stream

    def _failure(self, error: OSError) -> RadioError:
        now_s, patience_s = time.perf_counter(), self._settings.patience_s
        self._retry_at_s = now_s + (0 if self.stream else _RETRY_S)
        if self.stream and str(error) not in self._told:
            self._told.add(str(error))
            _log.warning(f"Restarting the stream from {self._receiver.description}. {error}")
        self.stop()
        self._failed_at_s = self._failed_at_s or now_s
        if now_s - self._failed_at_s < patience_s:
            return CaptureLost(str(error))
        return RadioError(
            f"Gave up on {self._receiver.description} after {patience_s:g} s "
            f"(free_running.patience_s): {error}"
        )
