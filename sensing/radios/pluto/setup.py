"""Put a Pluto into the state for sensing, and read every setting back.

Only reading back shows that a setting was applied: pyadi-iio ignores a gain that is written under
AGC, and the driver clamps some values but refuses others.
"""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sensing.errors import RadioError, SensingError
from sensing.radios.pluto.settings import PlutoSettings

_LO_TOLERANCE_HZ = 100  # The synthesiser's steps are a few hertz.
LOWEST_RATE_HZ = 521_000
QUIETEST_GAIN_DB = -89.75
WIDEST_FILTER_HZ = 20_000_000  # The widest filter of an unmodified board.


def attribute(sdr: Any, channel: str, name: str, output: bool = False) -> Any:
    """Return libiio's own handle for an attribute.

    pyadi-iio wraps only some attributes, and looks each one up on every use.
    """
    found = sdr._ctrl.find_channel(channel, output)
    if found is None or name not in found.attrs:
        raise RadioError(f"The radio has no attribute {name} on {channel}. Update its firmware.")
    return found.attrs[name]


def configure(sdr: Any, settings: PlutoSettings) -> None:
    """Set the sample rate, filter and gain, and check that every channel can be tuned."""
    rate_hz = round(settings.sample_rate_hz)
    powerdown = attribute(sdr, "altvoltage1", "powerdown", output=True)
    if not settings.loopback:
        quieten(sdr)
        # The TX LO is on at boot, and leaks into the receiver far above the noise.
        powerdown.value = "1"
        confirm("TX powerdown", 1, int(powerdown.value))
        set_sample_rate(sdr, rate_hz)
    elif int(powerdown.value) or abs(sdr.sample_rate - rate_hz) > 1e-5 * rate_hz:
        # The two directions share one sample clock, and setting it would break the stream.
        raise RadioError(
            "With pluto.loopback, the Pluto must already be transmitting the emulated band. "
            "It is not transmitting this scenario's channels: its transmitter is off, or its "
            "sample rate is different. First start `sdr-app emulate` transmitting on this Pluto, "
            "with the same scenario."
        )
    filter_hz = min(rate_hz, WIDEST_FILTER_HZ)
    with named(f"a filter of {filter_hz:,} Hz", "`sample_rate_hz`"):
        sdr.rx_rf_bandwidth = filter_hz
    confirm("filter bandwidth", filter_hz, sdr.rx_rf_bandwidth, tolerance=1e-2 * filter_hz)
    sdr.gain_control_mode_chan0 = "manual"  # AGC lifts noise to the level of a signal.
    if (mode := sdr.gain_control_mode_chan0) != "manual":
        raise RadioError(f"The Pluto stays in {mode} gain mode. Stop other programs that use it.")

    ranges = set()
    for frequency_hz in settings.frequencies_hz:
        tune_checked(sdr, settings.lo_hz(frequency_hz))
        low, _, high = _span(attribute(sdr, "voltage0", "hardwaregain_available"))
        ranges.add((low, high))
        if not low <= settings.gain_db <= high:
            raise SensingError(
                f"A gain of {settings.gain_db} dB is outside the Pluto's range at "
                f"{frequency_hz / 1e6:g} MHz. Set pluto.gain_db from {low:g} to {high:g}."
            )
    if settings.fastlock and len(ranges) > 1:
        raise SensingError(
            "These channels lie in different gain bands (the edges are 1.3 and 4 GHz), and a "
            "fastlock retune does not load the new band's gain table, so the gain would be "
            "wrong. Turn pluto.fastlock off."
        )
    with named(f"a gain of {settings.gain_db} dB", "`gain_db`"):
        sdr.rx_hardwaregain_chan0 = float(settings.gain_db)
    confirm("gain", settings.gain_db, sdr.rx_hardwaregain_chan0, tolerance=0.5)


@contextmanager
def named(setting: str, key: str) -> Iterator[None]:
    """Raise an error that names the setting, if the firmware refuses it in the `with` block."""
    try:
        yield
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
        raise SensingError(f"This Pluto's firmware refuses {setting}. Try another {key}.") from None


def quieten(sdr: Any) -> None:
    """Attenuate the transmitter fully, and set its tone generators to zero.

    Without a buffer, the DAC would play the tone generators.
    """
    for gain in transmit_gains(sdr):
        gain.value = f"{QUIETEST_GAIN_DB:f}"
        confirm("TX gain", QUIETEST_GAIN_DB, gain_db(gain), tolerance=0.3)
    for channel in sdr._txdac.channels:
        if channel.id.startswith("altvoltage"):
            channel.attrs["scale"].value = "0"


@contextmanager
def attenuated(sdr: Any) -> Iterator[None]:
    """Attenuate the transmitter fully inside the `with` block, and then restore its gain.

    Nothing is changed if the transmitter is off.
    """
    is_off = int(attribute(sdr, "altvoltage1", "powerdown", output=True).value)
    gains = [] if is_off or sdr._ctrl.attrs["ensm_mode"].value != "fdd" else transmit_gains(sdr)
    found = [(gain, gain_db(gain)) for gain in gains]
    for gain, _ in found:
        gain.value = f"{QUIETEST_GAIN_DB:f}"
    try:
        yield
    finally:
        for gain, found_db in found:
            gain.value = f"{found_db:f}"


def leave_sleep(sdr: Any) -> None:
    """Wake a sleeping chip into its `alert` state, which accepts settings but cannot transmit."""
    if (ensm_mode := sdr._ctrl.attrs["ensm_mode"]).value in ("sleep", "wait"):
        ensm_mode.value = "alert"


def transmit_gains(sdr: Any) -> list[Any]:
    """Return the gain attribute of each transmit channel. A board in 2r2t mode has two."""
    outputs = (channel.attrs for channel in sdr._ctrl.channels if channel.output)
    return [attrs["hardwaregain"] for attrs in outputs if "hardwaregain" in attrs]


def gain_db(gain: Any) -> float:
    """Read a gain attribute, whose value is written like `-10.000000 dB`."""
    return float(gain.value.split()[0])


def set_sample_rate(sdr: Any, rate_hz: int) -> None:
    _, _, highest_hz = _span(attribute(sdr, "voltage0", "sampling_frequency_available"))
    if not LOWEST_RATE_HZ <= rate_hz <= highest_hz:
        raise SensingError(
            f"This Pluto cannot sample at {rate_hz:,} Hz. Give a sample rate from 521k to "
            f"{highest_hz / 1e6:g}M."
        )
    with named(f"a sample rate of {rate_hz:,} Hz", "`sample_rate_hz`"):
        sdr.sample_rate = rate_hz
    confirm("sample rate", rate_hz, sdr.sample_rate, tolerance=1e-5 * rate_hz)
    # Another program may have left the FPGA decimating, or interpolating, by 8.
    for streamed in streaming_rates(sdr):
        if int(streamed.value) < rate_hz / 2:
            streamed.value = str(sdr.sample_rate)
        confirm("streaming rate", rate_hz, int(streamed.value), tolerance=1e-5 * rate_hz)


def streaming_rates(sdr: Any) -> list[Any]:
    """Return the FPGA's sample-rate attributes for receiving and transmitting, where they exist."""
    channels = (sdr._rxadc.find_channel("voltage0"), sdr._txdac.find_channel("voltage0", True))
    return [c.attrs["sampling_frequency"] for c in channels if "sampling_frequency" in c.attrs]


def tune_checked(sdr: Any, lo_hz: int, transmit: bool = False) -> None:
    lo = "altvoltage1" if transmit else "altvoltage0"
    frequency = attribute(sdr, lo, "frequency", output=True)
    try:
        frequency.value = str(lo_hz)
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
        low, high = lo_range_hz(sdr, lo)
        raise SensingError(
            f"This Pluto cannot tune to {lo_hz / 1e6:g} MHz. "
            f"Keep the channels from {low / 1e6:g} to {high / 1e6:g} MHz."
        ) from None
    confirm("LO frequency", lo_hz, int(frequency.value), tolerance=_LO_TOLERANCE_HZ)


def lo_range_hz(sdr: Any, lo: str = "altvoltage0") -> tuple[int, int]:
    """Read the lowest and highest frequency of an LO."""
    low, _, high = _span(attribute(sdr, lo, "frequency_available", output=True))
    return int(low), int(high)


def _span(available: Any) -> list[float]:
    """Parse an IIO range attribute, written as `[low step high]`, into its three numbers."""
    return [float(word) for word in available.value.strip("[] \n").split()]


def confirm(what: str, wanted: float, found: float, tolerance: float = 0) -> None:
    if abs(found - wanted) > tolerance:
        raise RadioError(
            f"The Pluto's {what} reads back as {found:,} after {wanted:,} was set. "
            "Stop other programs that use it, or restart it."
        )
