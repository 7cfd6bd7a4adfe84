"""The AD9361's settings, and the rules by which its driver accepts or refuses a change."""

import errno
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from emulator.pluto import usb
from emulator.pluto.hardware import PlutoHardware
from emulator.timebase import Timebase

FASTLOCK_PROFILES = 8
GAIN_MODES = ("manual", "fast_attack", "slow_attack", "hybrid")
ENSM_MODES = ("sleep", "wait", "alert", "fdd")
"""The states of the chip's enable state machine (ENSM).

The chip receives and transmits only in the state `fdd`.
"""
_CALIB_MODES = ("auto", "manual", "manual_tx_quad")
FPGA_FACTORS = (1, 8)
INJECT_TX, INJECT_RX = 1, 2
"""Where a built-in self test (BIST) injects its signal. The value 0 means that the test is off."""
DIGITAL_LOOPBACK, FPGA_LOOPBACK = 1, 2
"""The chip's loopback test modes.

Digital loopback feeds the client's transmit samples straight to the receiver. FPGA loopback
transmits the received samples.
"""


class Refusal(Exception):
    """A request that the real driver would refuse with a negative errno."""

    def __init__(self, code: int = errno.EINVAL) -> None:
        self.code = code


def within(value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise Refusal
    return value


def gain_range_db(lo_hz: float) -> tuple[int, int]:
    """Return the lowest and highest receive gain.

    The chip has a gain table for each of three bands.
    """
    return (-1, 73) if lo_hz <= 1.3e9 else (-3, 71) if lo_hz <= 4e9 else (-10, 62)


@dataclass(frozen=True)
class Settings:
    """The chip's settings that affect the samples. The defaults are the values at boot."""

    lo_hz: int = 2_400_000_000
    previous_lo_hz: int = 2_400_000_000
    settled_at_s: float = 0.0
    sample_rate_hz: int = 30_720_000
    gain_mode: str = "slow_attack"
    gain_db: float = 71.0
    tx_lo_hz: int = 2_450_000_000
    tx_gain_db: float = -10.0
    tx_powered_down: bool = False
    rx_powered_down: bool = False
    ensm_mode: str = "fdd"
    loopback: int = 0
    bist_tone: int = 0
    bist_prbs: int = 0
    decimation: int = 1
    """The decimation factor of the FPGA, between the chip and the receive buffer."""
    interpolation: int = 1

    @property
    def rx_rate_hz(self) -> float:
        """The sample rate of the receive buffer, in Hz, after the FPGA's decimation."""
        return self.sample_rate_hz / self.decimation

    @property
    def tx_rate_hz(self) -> float:
        """The sample rate of the transmit buffer, in Hz, before the FPGA's interpolation."""
        return self.sample_rate_hz / self.interpolation

    @property
    def tx_is_on(self) -> bool:
        """Whether the transmitter can output any signal at all."""
        return self.ensm_mode == "fdd" and not self.tx_powered_down


class Transceiver:
    """The chip's state. At each change, `on_change` is called with the old and the new settings."""

    def __init__(
        self,
        hardware: PlutoHardware,
        time: Timebase,
        on_change: Callable[[Settings, Settings], None],
    ) -> None:
        self.hardware = hardware
        self.settings = Settings()
        self.written_lo_hz = self.settings.lo_hz
        """The receive LO frequency that a client last wrote, in Hz.

        Reading the LO's frequency returns this value, even after a fastlock recall has tuned the LO
        to another frequency.
        """
        self.fir_enabled = False
        self.calib_mode = hardware.calib_mode or "auto"
        self.tx_calibrations: list[int] = []
        """The TX LO frequency of each calibration.

        A calibration transmits tones even if the LO is powered down.
        """
        self.busy_s = 0.0
        """How long the chip takes to complete the latest write of an attribute, in seconds."""
        self._profiles: dict[int, int] = {}
        self._retune_times = random.Random(0)
        self._time = time
        self._on_change = on_change

    def change(self, **changes: Any) -> None:
        old, self.settings = self.settings, replace(self.settings, **changes)
        self._on_change(old, self.settings)

    def check_awake(self) -> None:
        """Raise `Refusal` if the chip is in sleep mode.

        In that mode, the driver refuses every write of a gain, a rate, a filter or an LO.
        """
        if self.settings.ensm_mode == "sleep":
            raise Refusal

    def set_ensm_mode(self, mode: str) -> None:
        if mode not in ENSM_MODES:
            raise Refusal
        self.change(ensm_mode=mode)

    def tune(self, lo_hz: int) -> None:
        within(lo_hz, *self.hardware.lo_range_hz)
        # The kernel's clock framework ignores a write of the frequency that it last set, and does
        # not know about fastlock. So writing that frequency again does not undo a recall.
        if lo_hz != self.written_lo_hz:
            self.written_lo_hz = lo_hz
            self.busy_s = self.hardware.retune_s + self._usb_retune_s()
            self._move_lo(lo_hz)
            low, high = gain_range_db(lo_hz)
            self.change(gain_db=min(max(self.settings.gain_db, low), high))

    def tune_transmitter(self, lo_hz: int) -> None:
        within(lo_hz, *self.hardware.lo_range_hz)
        if lo_hz != self.settings.tx_lo_hz:
            self.busy_s = self._usb_retune_s()
        self.change(tx_lo_hz=lo_hz)

    def _usb_retune_s(self) -> float:
        return self.hardware.usb.draw_retune_s(self._retune_times) if self.hardware.usb else 0.0

    def store_profile(self, profile: int) -> None:
        within(profile, 0, FASTLOCK_PROFILES - 1)
        self._profiles[profile] = self.settings.lo_hz

    def save_profile(self, profile: int) -> list[int]:
        """Return a fastlock profile, which is a stored LO setting for fast retuning, as 16 bytes.

        On a real chip, the bytes are the synthesiser's registers. Here they encode the frequency in
        Hz.
        """
        return list(self._profiles.get(profile, 0).to_bytes(16, "little"))

    def load_profile(self, profile: int, saved: list[int]) -> None:
        within(profile, 0, FASTLOCK_PROFILES - 1)
        within(len(saved), 16, 16)
        lo_hz = int.from_bytes(saved, "little")
        self._profiles[profile] = int(within(lo_hz, *self.hardware.lo_range_hz))

    def recall_profile(self, profile: int) -> None:
        if profile not in self._profiles:
            raise Refusal
        self.busy_s = usb.RECALL_S if self.hardware.usb else 0.0
        self._move_lo(self._profiles[profile])

    def set_gain_mode(self, mode: str) -> None:
        if mode not in GAIN_MODES:
            raise Refusal
        self.change(gain_mode=mode)

    def set_gain(self, gain_db: float) -> None:
        if self.settings.gain_mode != "manual":
            raise Refusal(errno.EOPNOTSUPP)
        self.change(gain_db=float(int(within(gain_db, *gain_range_db(self.written_lo_hz)))))

    @property
    def lowest_rate_hz(self) -> int:
        return 520_833 if self.fir_enabled else 2_083_333

    def set_sample_rate(self, rate_hz: int) -> None:
        within(rate_hz, self.lowest_rate_hz, self.hardware.highest_rate_hz)
        if rate_hz in self.hardware.refused_rates_hz:
            raise Refusal
        self.busy_s = self.hardware.rate_change_s
        self.change(sample_rate_hz=rate_hz)
        self.update_filters()

    def set_calib_mode(self, mode: str) -> None:
        """Set the chip's calibration mode.

        Writing `tx_quad` is a special case: it starts a TX calibration, and does not change the
        mode.
        """
        is_unknown = mode == "manual_tx_quad" and not self.hardware.calib_mode
        if mode == "tx_quad":
            self.tx_calibrations.append(self.settings.tx_lo_hz)
        elif mode in _CALIB_MODES and not is_unknown:
            self.calib_mode = mode
        else:
            raise Refusal

    def update_filters(self) -> None:
        """Run the TX calibration that follows a change of sample rate, FIR filter or bandwidth."""
        if self.calib_mode != "manual_tx_quad":
            self.tx_calibrations.append(self.settings.tx_lo_hz)

    def fpga_factor(self, streamed_hz: int) -> int:
        """Return the FPGA's decimation or interpolation factor that gives a requested sample rate.

        `streamed_hz` is the sample rate that a client wrote to the FPGA's receive or transmit IIO
        device. Raise `Refusal` if the FPGA does not support the factor that is needed.
        """
        factor = round(self.settings.sample_rate_hz / within(streamed_hz, 1, 2**31))
        if factor not in FPGA_FACTORS:
            raise Refusal
        return factor

    def set_fir(self, enabled: bool) -> None:
        if not enabled and self.settings.sample_rate_hz < 2_083_333:
            raise Refusal
        self.fir_enabled = enabled
        self.update_filters()

    def _move_lo(self, lo_hz: int) -> None:
        settled_at_s = self._time.now_s() + self.busy_s + self.hardware.settle_s
        self.change(lo_hz=lo_hz, previous_lo_hz=self.settings.lo_hz, settled_at_s=settled_at_s)
