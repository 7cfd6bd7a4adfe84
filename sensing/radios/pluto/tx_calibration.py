"""Keep a Pluto from calibrating its transmitter.

Each such calibration emits tones from the TX port, even if the transmitter is powered down.
The driver calibrates at every change of rate, FIR or bandwidth, for RX or TX, unless `calib_mode`
is `manual_tx_quad`. In that mode, a hop of the TX LO also does not have to wait for a calibration.
"""

import errno
import logging
from typing import Any

_HELD = "manual_tx_quad"
CANNOT_HOLD = (
    f"The Pluto's firmware has no calib_mode {_HELD}, so it transmits short calibration tones "
    "while sdr-app sets it up and restores its settings. Update the firmware, or connect a dummy "
    "load to the TX port."
)
_log = logging.getLogger(__name__)


def calibration_mode(sdr: Any) -> str:
    """Read `calib_mode`, without the number that the driver appends but does not accept back."""
    return str(sdr._ctrl.attrs["calib_mode"].value.split()[0])


def hold_calibration(sdr: Any) -> bool:
    """Turn automatic calibration off. Returns False if the firmware cannot do so fully."""
    try:
        sdr._ctrl.attrs["calib_mode"].value = _HELD
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
        sdr._ctrl.attrs["calib_mode"].value = "manual"  # That at least keeps hops quick.
    return calibration_mode(sdr) == _HELD


def calibrate_once(sdr: Any, found_mode: str) -> None:
    """Calibrate the transmitter once, at its current frequency.

    This is skipped if `calib_mode` was already `manual_tx_quad` when the radio was opened.
    """
    if found_mode != _HELD:
        sdr._ctrl.attrs["calib_mode"].value = "tx_quad"
        return
    _log.warning(
        f"The Pluto's transmitter was not calibrated, because its calib_mode was already {_HELD}. "
        "Some firmware sets that mode on purpose. If a program that was killed left it set, "
        "restart the Pluto."
    )


def release_calibration(sdr: Any, found_mode: str) -> None:
    """Restore the calibration mode. Call this last, after every other setting."""
    if found_mode != _HELD:
        sdr._ctrl.attrs["calib_mode"].value = found_mode
