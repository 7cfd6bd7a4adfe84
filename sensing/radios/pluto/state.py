"""Handle the settings that stay in a Pluto after a program ends.

Harmful settings left by other programs are reset. The settings that sdr-app changes are saved, and
restored when it closes the radio.
"""

import logging
from dataclasses import dataclass
from typing import Any, Self

from sensing.errors import RadioError
from sensing.radios.pluto.setup import (
    LOWEST_RATE_HZ,
    attribute,
    confirm,
    gain_db,
    leave_sleep,
    lo_range_hz,
    quieten,
    streaming_rates,
    transmit_gains,
)
from sensing.radios.pluto.tx_calibration import calibration_mode

# Each test mode replaces the received samples. The value given here turns the mode off.
_TEST_MODES = {"loopback": "0", "bist_tone": "0 0 0 0", "bist_prbs": "0"}
_log = logging.getLogger(__name__)


def wake(sdr: Any) -> list[str]:
    """Reset every setting that would stop the Pluto from receiving, and list what was reset.

    If waking the chip could turn the transmitter on, the transmitter is attenuated first.
    """
    undone = []
    ensm_mode = sdr._ctrl.attrs["ensm_mode"]
    if (found := ensm_mode.value) != "fdd":
        leave_sleep(sdr)
        quieten(sdr)
        ensm_mode.value = "fdd"
        if ensm_mode.value != "fdd":
            raise RadioError(
                "Its radio chip cannot be put into its working state: ensm_mode stays at "
                f"{ensm_mode.value}, not fdd. Restart the Pluto."
            )
        undone.append(f"ensm_mode at {found}")

    powerdown = attribute(sdr, "altvoltage0", "powerdown", output=True)
    if int(powerdown.value):
        powerdown.value = "0"
        confirm("RX powerdown", 0, int(powerdown.value))
        undone.append("its RX LO powered down")

    for name, off in _TEST_MODES.items():
        mode = sdr._ctrl.debug_attrs.get(name)
        if mode is not None and int(mode.value):
            mode.value = off
            confirm(name, 0, int(mode.value))
            undone.append(f"{name} on")
    return undone


@dataclass(frozen=True)
class FoundState:
    """The original values of the settings that sdr-app changes and can restore."""

    sample_rate_hz: int
    streaming_rates_hz: tuple[str, ...]
    has_fir: bool
    lo_hz: int
    bandwidth_hz: int
    gain_mode: str
    gain_db: float
    tx_gains_db: tuple[float, ...]
    tx_powered_down: bool
    calibration_mode: str

    @classmethod
    def read(cls, sdr: Any) -> Self:
        """Read the settings, and change none."""
        return cls(
            sample_rate_hz=int(sdr.sample_rate),
            streaming_rates_hz=tuple(rate.value for rate in streaming_rates(sdr)),
            has_fir=bool(int(attribute(sdr, "out", "voltage_filter_fir_en").value)),
            lo_hz=int(sdr.rx_lo),
            bandwidth_hz=int(sdr.rx_rf_bandwidth),
            gain_mode=sdr.gain_control_mode_chan0,
            gain_db=gain_db(attribute(sdr, "voltage0", "hardwaregain")),
            tx_gains_db=tuple(map(gain_db, transmit_gains(sdr))),
            tx_powered_down=bool(int(attribute(sdr, "altvoltage1", "powerdown", True).value)),
            calibration_mode=calibration_mode(sdr),
        )

    def restore_sample_rate(self, sdr: Any) -> None:
        """Restore the sample rate."""
        sdr.sample_rate = max(self.sample_rate_hz, LOWEST_RATE_HZ)
        if not self.has_fir:
            attribute(sdr, "out", "voltage_filter_fir_en").value = "0"
        for rate, found_hz in zip(streaming_rates(sdr), self.streaming_rates_hz, strict=True):
            rate.value = found_hz

    def restore_receiver(self, sdr: Any) -> None:
        """Restore the receiver's LO, filter and gain."""
        low_hz, high_hz = lo_range_hz(sdr)
        # The saved value may be a few hertz outside the range.
        sdr.rx_lo = min(max(self.lo_hz, low_hz), high_hz)
        sdr.rx_rf_bandwidth = self.bandwidth_hz
        sdr.gain_control_mode_chan0 = self.gain_mode
        if self.gain_mode == "manual":
            sdr.rx_hardwaregain_chan0 = self.gain_db

    def restore_transmitter(self, sdr: Any) -> None:
        """Restore the transmitter's gain, and whether its LO is powered down.

        The tone generators stay at zero, so nothing is transmitted.
        """
        attribute(sdr, "altvoltage1", "powerdown", True).value = str(int(self.tx_powered_down))
        for gain, found_db in zip(transmit_gains(sdr), self.tx_gains_db, strict=True):
            gain.value = f"{found_db:f}"


def tell_transmitter_is_off(uri: str) -> None:
    """Warn that the transmitter is left off, and show the commands that turn it on again."""
    command = f"iio_attr -u {uri} -o -c ad9361-phy"
    _log.warning(
        f"The transmitter of the Pluto at {uri} is left off, so another program will transmit "
        f"nothing and get no error. To turn it on again, restart the Pluto or run `{command} "
        f"altvoltage1 powerdown 0` and `{command} voltage0 hardwaregain -- -10`."
    )


def tell_not_restored(uri: str) -> None:
    """Warn that the radio's original settings could not be restored."""
    _log.warning(
        f"The Pluto at {uri} may still have sdr-app's settings: its sample rate, manual gain, a "
        "queue of one block, and the transmitter off. Restart the Pluto before another program "
        "uses it."
    )
