"""A Pluto that only transmits: one unbroken stream, at one frequency."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sensing.errors import RadioError
from sensing.interrupts import uninterrupted
from sensing.radios.pluto.connection import connect, disconnect, explain, set_timeout
from sensing.radios.pluto.settings import TransmitSettings, check_uri
from sensing.radios.pluto.setup import quieten, set_sample_rate
from sensing.radios.pluto.sharing import refuse_if_receiving, refuse_if_transmitting
from sensing.radios.pluto.state import tell_transmitter_is_off, wake
from sensing.radios.pluto.transmitter import Transmitter, silence
from sensing.radios.pluto.tx_calibration import (
    calibration_mode,
    hold_calibration,
    release_calibration,
)


@contextmanager
def pluto_transmitter(
    uri: str, sample_rate_hz: float, settings: TransmitSettings, timeout_s: float = 2.0
) -> Iterator[Transmitter]:
    """Open a Pluto for streaming. It is tuned to its first frequency, and still fully attenuated.

    The transmitter is turned off when the `with` block ends, even after an error.

    Args:
        uri: The Pluto's libiio URI, such as `usb:1.5.5` or `ip:HOST`.
        sample_rate_hz: The sample rate, in complex samples per second.
        settings: The gain and the frequencies that the transmitter may use.
        timeout_s: How many seconds to wait for each command.
    """
    check_uri(uri)
    sdr = transmitter = None
    try:
        sdr = connect(uri)
        refuse_if_transmitting(sdr)
        if abs(sdr.sample_rate - sample_rate_hz) > 1e-5 * sample_rate_hz:
            refuse_if_receiving(sdr)  # The two directions share one sample clock.
        found_mode = calibration_mode(sdr)
        transmitter = Transmitter(sdr, settings)
        hold_calibration(sdr)
        wake(sdr)
        quieten(sdr)
        set_sample_rate(sdr, round(sample_rate_hz))
        transmitter.set_up(found_mode)
        set_timeout(sdr, timeout_s + 8 * settings.samples / sample_rate_hz)
        transmitter.open()
        transmitter.tune(settings.frequencies_hz[0])
        yield transmitter
    except OSError as error:
        raise RadioError(f"Cannot transmit on the Pluto at {uri}: {explain(error)}") from None
    finally:
        with uninterrupted():
            silent = transmitter is None or transmitter.close()
            if transmitter and silent:
                with suppress(OSError):
                    release_calibration(sdr, found_mode)
            if sdr:
                disconnect(sdr)
            if not silent:
                silence(uri)
            if transmitter:
                tell_transmitter_is_off(uri)
