"""A Pluto's transmitter. It stays fully attenuated except inside a `with keyed()` block."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from sensing.errors import SensingError, StillTransmitting
from sensing.radio import Samples
from sensing.radios.pluto.connection import connect, destroy_buffer, disconnect, explain
from sensing.radios.pluto.settings import STOCK_KERNEL_BLOCKS, TransmitSettings, check_uri
from sensing.radios.pluto.setup import (
    QUIETEST_GAIN_DB,
    WIDEST_FILTER_HZ,
    attribute,
    confirm,
    leave_sleep,
    quieten,
    tune_checked,
)
from sensing.radios.pluto.sharing import once_closed, set_kernel_blocks
from sensing.radios.pluto.tx_calibration import calibrate_once

_FULL_SCALE = 2**14  # pyadi-iio does not scale, and 2^15 would wrap.
_STATUS_REGISTER, _UNDERFLOW = 0x8000_0088, 1


class Transmitter:
    """Transmits on a Pluto whose sample rate is already set.

    The code that opened `sdr` must always call `close`, even after an error.
    """

    def __init__(self, sdr: Any, settings: TransmitSettings) -> None:
        self._sdr, self._settings = sdr, settings
        self._gain = attribute(sdr, "voltage0", "hardwaregain", output=True)
        self._frequency = attribute(sdr, "altvoltage1", "frequency", output=True)
        self._powerdown = attribute(sdr, "altvoltage1", "powerdown", output=True)
        self._lo_hz: int | None = None

    def set_up(self, found_calibration_mode: str) -> None:
        """Power the transmitter up, fully attenuated, and check that it tunes to every frequency.

        The chip's TX calibration then runs once, at the last frequency.
        """
        sdr = self._sdr
        quieten(sdr)
        self._powerdown.value = "0"
        for frequency_hz in self._settings.frequencies_hz:
            tune_checked(sdr, round(frequency_hz), transmit=True)
        sdr.tx_rf_bandwidth = min(int(sdr.sample_rate), WIDEST_FILTER_HZ)
        calibrate_once(sdr, found_calibration_mode)
        if self._settings.rests_lo:
            self._powerdown.value = "1"

    def open(self) -> None:
        """Create the transmit buffer. Until it exists, raising the gain would transmit junk."""
        sdr = self._sdr
        sdr.tx_enabled_channels = [0]
        sdr._tx_buffer_size = self._settings.samples
        set_kernel_blocks(sdr._txdac, STOCK_KERNEL_BLOCKS)
        once_closed(sdr._tx_init_channels)

    def change(self, settings: TransmitSettings) -> None:
        """Change the buffer's length, or whether the LO is powered down between bursts."""
        before, self._settings = self._settings, settings
        if settings.rests_lo != before.rests_lo:
            self._powerdown.value = str(int(settings.rests_lo))
        if settings.samples != before.samples:
            destroy_buffer(self._sdr, "_txbuf")
            self.open()

    @contextmanager
    def lo_running(self) -> Iterator[None]:
        """Power the TX LO up inside the `with` block, if it is kept off between bursts."""
        if not self._settings.rests_lo:
            yield
            return
        try:
            self._powerdown.value = "0"
            yield
        finally:
            self._powerdown.value = "1"

    def tune(self, frequency_hz: float) -> None:
        """Tune the TX LO. Only the frequencies in the settings are allowed."""
        if frequency_hz not in self._settings.frequencies_hz:
            raise SensingError(
                f"{frequency_hz:,.0f} Hz is not one of the transmitter's allowed frequencies, so "
                "nothing was transmitted."
            )
        if (lo_hz := round(frequency_hz)) != self._lo_hz:
            self._frequency.value = str(lo_hz)
            self._lo_hz = lo_hz

    @contextmanager
    def keyed(self, in_rehearsal: bool = False) -> Iterator[None]:
        """Raise the transmit gain to its set value inside the `with` block.

        Stay in the block until the samples have gone out. With `in_rehearsal`, which is for timing,
        the same commands are sent but the transmitter stays fully attenuated.
        """
        try:
            self._gain.value = f"{QUIETEST_GAIN_DB if in_rehearsal else self._settings.gain_db:f}"
            yield
        finally:
            self._gain.value = f"{QUIETEST_GAIN_DB:f}"

    def push(self, samples: Samples) -> None:
        """Queue one buffer of samples (full scale is 1). This may return before they go out."""
        codes = np.rint(samples.view(np.float32).clip(-1, 1) * _FULL_SCALE).astype("<i2")
        self._sdr._tx_buffer_push(codes)

    def underflowed(self) -> bool:
        """Return whether the DAC has run out of samples since the last call."""
        if found := bool(self._sdr._txdac.reg_read(_STATUS_REGISTER) & _UNDERFLOW):
            self._sdr._txdac.reg_write(_STATUS_REGISTER, _UNDERFLOW)
        return found

    def close(self, healthy: bool = True) -> bool:
        """Turn the transmitter off and free its buffer. Returns True if it is surely off."""
        try:
            if healthy:
                _silence(self._sdr)
        except OSError:
            healthy = False
        destroy_buffer(self._sdr, "_txbuf", healthy)
        # These handles point into memory that will soon be freed.
        self._sdr = self._gain = self._frequency = self._powerdown = None
        return healthy


def silence(uri: str) -> None:
    """Turn a Pluto's transmitter fully off over a new connection, for example after a crash.

    The receive queue is also reset to its usual length, unless a program is receiving.

    Args:
        uri: The Pluto's libiio URI, such as `usb:1.5.5` or `ip:HOST`.
    """
    check_uri(uri)
    try:
        sdr = connect(uri)
        try:
            leave_sleep(sdr)
            _silence(sdr)
            with suppress(OSError):  # Before iiod 0.23, a device in use refuses.
                sdr._rxadc.set_kernel_buffers_count(STOCK_KERNEL_BLOCKS)
        finally:
            disconnect(sdr)
    except OSError as error:
        message = f"The Pluto at {uri} may still be transmitting: {explain(error)} Unplug it."
        raise StillTransmitting(message, uri) from None


def _silence(sdr: Any) -> None:
    quieten(sdr)
    destroy_buffer(sdr, "_txbuf")
    powerdown = attribute(sdr, "altvoltage1", "powerdown", output=True)
    powerdown.value = "1"
    confirm("TX powerdown", 1, int(powerdown.value))
