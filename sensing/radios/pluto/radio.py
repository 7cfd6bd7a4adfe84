"""A Pluto as a `Radio`: fresh samples from any channel, with automatic reconnection."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sensing.errors import CaptureLost, CapturesInDoubt, RadioError, SensingError
from sensing.interrupts import uninterrupted
from sensing.radio import Samples, patiently
from sensing.radios.pluto.connection import explain
from sensing.radios.pluto.driver import load_pyadi, notes_on_pyadi
from sensing.radios.pluto.link import Link
from sensing.radios.pluto.settings import PlutoSettings, TransmitSettings
from sensing.radios.pluto.state import tell_not_restored, tell_transmitter_is_off
from sensing.radios.pluto.transmitter import Transmitter, silence
from sensing.radios.pluto.tx_calibration import CANNOT_HOLD

FULL_SCALE = 2048
_RETRY_S = 0.1
_DRAIN_S = 200e-6  # For the last of a burst to pass through the transmit filters.


class Rehearsal(NamedTuple):
    """How long the steps of transmitting one burst took."""

    ready_s: float
    """The seconds until the transmitter was tuned and its gain was set."""
    push_s: float
    """The seconds that handing the samples to the radio took."""


class PlutoRadio:
    """A Pluto that hops between channels without stale samples.

    A capture takes two round trips to the radio (a command and its reply) after a hop, and one
    round trip if the channel is the same.

    When the link fails, `capture` raises `CaptureLost`, and later calls try to reconnect and
    configure the radio again. If that keeps failing for `patience_s`, `RadioError` is raised.
    """

    def __init__(self, settings: PlutoSettings) -> None:
        self.settings = settings
        self.clipped_share = 0.0
        self.retune_s = 0.0
        self._failed_at_s: float | None = None
        self._retry_at_s = self._stepped_s = 0.0
        self._may_be_transmitting = False
        self._in_use: Link | None = None
        load_pyadi()
        try:
            self._link: Link | None = Link(settings)
        except OSError as error:
            raise RadioError(f"Cannot open the Pluto at {settings.uri}: {explain(error)}") from None
        self._found = self._link.found
        self._is_closed = False
        left = " and ".join(self._link.undone)
        notes = (
            [
                f"The Pluto had been left with {left}, which stops it from receiving. sdr-app has "
                "reset that."
            ]
            if left
            else []
        )
        if not self._link.holds_calibration:
            notes.append(CANNOT_HOLD)
        self.notes = (*notes, *notes_on_pyadi())
        """Notes about the state in which the radio was found, and about its firmware and driver."""
        self.lock_step = self._link.time is not None
        """Whether this is a virtual Pluto in lock-step.

        If so, time passes only through `wait_until` and captures.
        """
        model = self._link.sdr.ctx.attrs.get("hw_model", "")
        self.description = f"the {'virtual ' * ('virtual' in model)}Pluto at {settings.uri}"
        self.takes_time = not self.lock_step or patiently(self._round_trip_s) > 0
        """Whether commands to the radio take any time.

        It is False only for a virtual Pluto in lock-step that simulates no delay.
        """

    def capture(self, frequency_hz: float) -> Samples:
        """Tune if need be, and take fresh samples after the settling time."""
        with self._linked() as link:
            self.tune(frequency_hz)
            codes = link.read()[2 * self.settings.prefix_samples :]
        self._failed_at_s = None

        values = codes.astype(np.float32)
        values /= FULL_SCALE
        self.clipped_share = np.count_nonzero(np.abs(codes) >= FULL_SCALE - 1) / len(codes)
        return values.view(np.complex64)

    def tune(self, frequency_hz: float) -> None:
        """Tune ahead of a capture, so that a slow retune cannot delay its start."""
        lo_hz, self.retune_s = self.settings.lo_hz(frequency_hz), 0.0
        read_s = self.now_s if self.takes_time else time.perf_counter
        with self._linked() as link:
            if lo_hz != link.tuner.lo_hz:
                start_s = read_s()
                link.tuner.tune(lo_hz)
                self.retune_s = read_s() - start_s

    def resize(self, samples: int) -> None:
        """Set the number of samples in every later capture."""
        if samples != self.settings.samples:
            self.settings = replace(self.settings, samples=samples)
            # If the link is down, the next link uses the new settings.
            with suppress(CaptureLost), self._linked() as link:
                link.resize(self.settings)

    def transmit(
        self, frequency_hz: float, burst: Callable[[], Samples], in_time: Callable[[], bool]
    ) -> bool:
        """Tune while attenuated, then transmit the samples that `burst` returns (full scale is 1).

        Any command to the radio may be slow, so `in_time` is called after tuning and after raising
        the gain. If it returns False, the burst is cancelled. The method returns when the burst has
        gone out and the transmitter is quiet again. The result says whether the burst was
        transmitted.
        """
        with self._transmitter_on(frequency_hz) as transmitter:
            if not in_time():
                return False
            with transmitter.keyed():
                samples = burst()
                if not in_time():
                    return False
                transmitter.push(samples)
                self._wait_until_sent(samples)
        return True

    def rehearse_burst(self, frequency_hz: float) -> Rehearsal:
        """Time the steps of `transmit`, fully attenuated and with a burst of zeros."""
        start_s = self.now_s()
        with (
            self._transmitter_on(frequency_hz) as transmitter,
            transmitter.keyed(in_rehearsal=True),
        ):
            assert self.settings.transmit
            ready_s = self.now_s()
            transmitter.push(zeros := np.zeros(self.settings.transmit.samples, np.complex64))
            times = Rehearsal(ready_s - start_s, self.now_s() - ready_s)
            self._wait_until_sent(zeros)
        return times

    def tune_transmitter(self, frequency_hz: float) -> None:
        """Tune the TX LO to one of the channels, without transmitting."""
        with self._transmitter_on(frequency_hz):
            pass

    def set_transmitter(self, settings: TransmitSettings) -> None:
        """Change the length of a burst, or whether the LO is powered down between bursts."""
        self.settings = replace(self.settings, transmit=settings)
        with suppress(CaptureLost), self._linked() as link:
            _transmitter_of(link).change(settings)

    def now_s(self) -> float:
        """Return the radio's time in seconds, by which captures are scheduled.

        It is `time.perf_counter`, or the virtual Pluto's simulated time in lock-step.
        """
        if not self.lock_step:
            return time.perf_counter()
        with suppress(CaptureLost), self._linked() as link:
            self._stepped_s = float(link.time.value)
        return self._stepped_s

    def wait_until(self, time_s: float) -> None:
        """Wait until `now_s` reaches `time_s`."""
        if not self.lock_step:
            time.sleep(max(0, time_s - time.perf_counter()))
            return
        with suppress(CaptureLost), self._linked() as link:
            link.time.value = repr(max(time_s, 0))
        self._stepped_s = max(self._stepped_s, time_s)

    def hold_time(self, is_holding: bool) -> None:
        """In lock-step, set whether the emulator's clock waits for this Pluto. Initially it does.

        A program with several Plutos passes False for those that it is not using.
        """
        with suppress(RadioError), self._linked() as link:
            if waits := link.sdr._ctrl.debug_attrs.get("lock_step_time_waits"):
                waits.value = str(int(is_holding))

    def close(self) -> None:
        """Release the radio, and log a warning about any setting that is not restored.

        Raises `RadioError` if the radio may still be transmitting, or if another program began to
        receive on it.
        """
        with uninterrupted():
            if self._is_closed:
                return
            self._is_closed, link, uri = True, self._link, self.settings.uri
            self._drop_link(healthy=True)
            if self._may_be_transmitting:
                silence(uri)
            if not (link and link.is_restored):
                tell_not_restored(uri)
            elif self.settings.transmit:
                tell_transmitter_is_off(uri)
            if link and link.was_joined:
                raise CapturesInDoubt(
                    f"Another program began to receive on the Pluto at {uri} while sdr-app was "
                    "using it, and may have retuned it. Do not trust these results: stop that "
                    "program, and run again."
                )

    def _round_trip_s(self) -> float:
        start_s = self.now_s()
        with self._linked() as link:
            _ = link.sdr.rx_lo
        return self.now_s() - start_s

    def _wait_until_sent(self, samples: Samples) -> None:
        self.wait_until(self.now_s() + len(samples) / self.settings.sample_rate_hz + _DRAIN_S)

    @contextmanager
    def _transmitter_on(self, frequency_hz: float) -> Iterator[Transmitter]:
        with self._linked() as link, _transmitter_of(link).lo_running():
            _transmitter_of(link).tune(frequency_hz)
            yield _transmitter_of(link)

    @contextmanager
    def _linked(self) -> Iterator[Link]:
        # Only the outermost caller may drop the link, or it would be freed while in use.
        if self._in_use:
            yield self._in_use
            return
        if self._is_closed:
            raise RadioError(f"The Pluto at {self.settings.uri} has been closed.")
        if self._link is None and time.perf_counter() < self._retry_at_s:
            raise CaptureLost("The Pluto is not connected.")
        try:
            self._in_use = self._link = self._link or Link(self.settings, self._found)
            yield self._link
        except OSError as error:
            raise self._failure(error) from None
        finally:
            self._in_use = None

    def _drop_link(self, healthy: bool) -> None:
        link, self._link = self._link, None
        if link:
            self._may_be_transmitting = link.transmitter is not None  # In case of an interrupt.
            self._may_be_transmitting = not link.close(healthy)

    def _failure(self, error: OSError) -> RadioError:
        now_s = time.perf_counter()
        self._retry_at_s = now_s + (0 if self._link else _RETRY_S)
        self._drop_link(healthy=False)
        self._failed_at_s = self._failed_at_s or now_s
        if now_s - self._failed_at_s < self.settings.patience_s:
            return CaptureLost(explain(error))
        return RadioError(
            f"The Pluto at {self.settings.uri} did not come back within "
            f"{self.settings.patience_s:g} s (pluto.patience_s): {explain(error)}"
        )


def _transmitter_of(link: Link) -> Transmitter:
    if not link.transmitter:
        raise SensingError(
            "This Pluto was opened to sense only. Set `transmit` to use its transmitter."
        )
    return link.transmitter
