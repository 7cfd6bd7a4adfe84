"""A SoapySDR device as a `Receiver`.

The RTL-SDR, HackRF and UHD modules all return from `setFrequency` once the command has reached the
hardware, and all keep the samples that were queued before it. Closing the stream is the only way to
empty the queue that works for all of them. Timestamps are not used: the HackRF has none, and the
RTL-SDR's only count samples.
"""

import math
import time
from contextlib import suppress
from ctypes import byref, c_double, c_int, c_longlong, c_size_t, c_void_p

import numpy as np

from sensing.errors import RadioError, SensingError
from sensing.radios.free_running.makers import (
    BY_SOAPY_DRIVER,
    USUAL,
    Gain,
    checked_gain_db,
    nearest_gain,
)
from sensing.radios.free_running.receiver import Chunk, Limits, Ranges, at_least
from sensing.radios.soapy.arguments import parse_arguments
from sensing.radios.soapy.library import RX, Device, keywords, soapy_version

_TIMEOUT, _OVERFLOW = -1, -4
_SHORTEST_READ_S = 0.004  # A USRP's packets are too short to take one at a time in Python.
_LOCK_S = 0.5
_TUNED_WITHIN_HZ = 1000


class SoapyReceiver:
    """A `Receiver` on the first receive channel of the device that `arguments` name."""

    tune_delay_s = 0.0

    def __init__(
        self, arguments: str, gain_db: float | None, antenna: str | None, amplifier: bool = False
    ) -> None:
        self.filter_hz: float | None = None
        self._arguments, self._antenna = parse_arguments(arguments), antenna
        self.description = f"the SoapySDR radio {arguments}"
        self._device: Device | None = None
        self._stream: int | None = None
        self._chunk_samples = 0
        self._is_broken = False
        soapy_version()
        try:
            self._inspect(self._open())
            self.gain = self._choose_gain(gain_db, amplifier)
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise RadioError(f"Cannot open {self.description}: {error}") from None
            raise

    def start(self, sample_rate_hz: float, frequency_hz: float, band_hz: float) -> None:
        """Open the device again if it had failed, set it up, and start a new stream."""
        device = self._device or self._open()
        self._is_broken = True  # Until all of this has worked.
        try:
            self._configure(device, sample_rate_hz, band_hz)
            self.tune(frequency_hz)
            options = keywords(self.limits.advice.stream_arguments)
            self._stream = device.call("setupStream", RX, b"CF32", byref(c_size_t(0)), 1, options)
            # Whole blocks, since the HackRF module can hand back an old one that was read in parts.
            block = max(1, device.call("getStreamMTU", self._stream))
            self._chunk_samples = block * math.ceil(_SHORTEST_READ_S * sample_rate_hz / block)
            if code := device.call("activateStream", self._stream, 0, 0, 0):
                raise RadioError(
                    f"The radio's stream does not start (error {code}). Unplug the radio and plug "
                    "it in again."
                )
            self._set_gain(device)  # Again: SoapyHackRF switches its amplifier only in a stream.
        except BaseException:
            self.stop()
            raise
        self._is_broken = False

    def read(self) -> Chunk:
        """Read the next samples from the stream, up to one of the driver's blocks."""
        assert self._device
        samples = np.empty(self._chunk_samples, np.complex64)
        buffers, flags, time_ns = c_void_p(samples.ctypes.data), c_int(), c_longlong()
        self._is_broken = True
        count = self._device.call(
            "readStream",
            *(self._stream, byref(buffers), len(samples), byref(flags), byref(time_ns), 100_000),
        )
        if count < 0 and count not in (_TIMEOUT, _OVERFLOW):
            raise RadioError(
                f"The radio's stream failed (SoapySDR error {count}). Check the cable."
            )
        self._is_broken = count == _TIMEOUT  # An unplugged RTL-SDR only ever times out.
        if count == _OVERFLOW:
            raise RadioError(
                "The radio's buffer overflows, so samples are lost. Lower "
                "free_running.sample_rate_hz, or reduce the computer's load."
            )
        return Chunk(samples if count == len(samples) else samples[: max(count, 0)].copy())

    def tune(self, frequency_hz: float) -> None:
        """Tune, read the frequency back, and wait for the LO to lock if the radio reports that."""
        device = self._device
        assert device
        device.call("setFrequency", frequency_hz, keywords({}))
        if not abs((found_hz := device.call("getFrequency")) - frequency_hz) <= _TUNED_WITHIN_HZ:
            raise SensingError(
                f"The radio went to {found_hz / 1e6:g} MHz when it was tuned to "
                f"{frequency_hz / 1e6:g} MHz. Keep the channels within its range."
            )
        deadline_s = time.perf_counter() + _LOCK_S
        while self._senses_lock and device.text("readChannelSensor", b"lo_locked") != "true":
            if time.perf_counter() > deadline_s:
                raise RadioError(f"The radio's LO does not lock at {frequency_hz / 1e6:g} MHz.")
            time.sleep(0.001)

    def mark(self) -> bool:
        """Return False, because SoapySDR cannot mark in the stream where a retune ends."""
        return False

    def stop(self) -> None:
        """Close the stream, and the device too if it has failed."""
        stream, self._stream = self._stream, None
        if self._device and stream:
            with suppress(OSError):
                self._device.call("deactivateStream", stream, 0, 0)
            with suppress(OSError):
                self._device.call("closeStream", stream)
        if self._device and self._is_broken:
            device, self._device = self._device, None
            with suppress(OSError):
                device.call("unmake")

    def close(self) -> None:
        """Close the stream and the device."""
        self._is_broken = True
        self.stop()

    def _open(self) -> Device:
        try:
            self._device = Device(self._arguments)
        except OSError as error:
            driver = self._arguments["driver"]
            raise RadioError(
                f"{str(error).rstrip('.')}. Check that the radio is plugged in and not in use, "
                f"and that `SoapySDRUtil --check={driver}` finds its module. On Debian, each "
                "module is a package named like soapysdr-module-rtlsdr."
            ) from None
        return self._device

    def _inspect(self, device: Device) -> None:
        if not device.call("getNumChannels", RX):
            raise RadioError("It has no receive channel. Check the driver's name.")
        if self._antenna and self._antenna not in (antennas := device.names("listAntennas")):
            raise SensingError(
                f"This radio has no antenna {self._antenna}. Set free_running.antenna to one of: "
                f"{', '.join(antennas)}."
            )
        self._senses_lock = "lo_locked" in device.names("listChannelSensors")
        device.text("getNativeStreamFormat", byref(full_scale := c_double()))
        advice = BY_SOAPY_DRIVER.get(device.text("getDriverKey"), USUAL)
        steps, span = advice.gains(device.text("getHardwareKey")), device.call("getGainRange")
        self._gain_steps = steps
        self.limits = Limits(
            device.ranges("getSampleRateRange"),
            advice,
            device.ranges("getFrequencyRange"),
            bits=8 if full_scale.value == 128 else None,
            gains_db=(steps[0].db, steps[-1].db) if steps else (span.minimum, span.maximum),
        )

    def _choose_gain(self, stated_db: float | None, amplifier: bool) -> Gain:
        """Choose the gain, from the list of gains that this radio supports if there is such a list.

        SoapySDR's modules report the requested gain, not the real one. So the real gain is known
        only if it comes from that list.
        """
        advice = self.limits.advice
        if self._gain_steps:
            gain = nearest_gain(self._gain_steps, stated_db)
        else:
            gain = Gain(checked_gain_db(stated_db, *self.limits.gains_db))
        if not advice.amplifier:
            return gain
        stage, amplifier_db = advice.amplifier
        return Gain(gain.db, {**gain.stages, stage: amplifier_db if amplifier else 0})

    def _configure(self, device: Device, rate_hz: float, band_hz: float) -> None:
        if self._antenna:
            device.call("setAntenna", self._antenna.encode())
        device.call("setSampleRate", rate_hz)
        if not abs((found_hz := device.call("getSampleRate")) - rate_hz) <= 1e-5 * rate_hz:
            raise SensingError(
                f"The radio samples at {found_hz:,.0f} Hz when asked for {rate_hz:,.0f} Hz. Set "
                "free_running.sample_rate_hz to a rate that it supports."
            )
        widths_hz, is_narrowed = (
            device.ranges("getBandwidthRange"),
            self.limits.advice.narrows_filter,
        )
        self.filter_hz = (
            _narrowest_hz(widths_hz, band_hz, rate_hz)
            if is_narrowed
            else at_least(widths_hz, rate_hz)
        )
        if self.filter_hz:
            device.call("setBandwidth", self.filter_hz)
        if device.call("hasGainMode"):
            device.call("setGainMode", False)
            if device.call("getGainMode"):
                raise RadioError(
                    "The radio's AGC stays on, although manual gain was set. Energy detection "
                    "cannot work with AGC, which lifts noise to the level of a signal."
                )
        self._set_gain(device)

    def _set_gain(self, device: Device) -> None:
        for stage, value in self.gain.stages.items():
            device.call("setGainElement", stage.encode(), value)
        if not self.gain.stages:
            device.call("setGain", self.gain.db)
            self.gain = Gain(round(device.call("getGain"), 2))


def _narrowest_hz(widths_hz: Ranges, band_hz: float, rate_hz: float) -> float | None:
    """Choose the narrowest analogue filter that passes all the channels.

    If none is suitable, choose the widest filter that is no wider than the sample rate.
    """
    inside_hz = [width_hz for width_hz, _ in widths_hz if width_hz < rate_hz]
    passing_hz = at_least(widths_hz, band_hz) or math.inf
    return min(passing_hz, max(inside_hz)) if inside_hz else at_least(widths_hz, 0)
