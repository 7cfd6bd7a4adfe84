"""The extra checks that `sdr-app doctor` makes on an rtl_tcp or SoapySDR radio."""

import math
from dataclasses import replace

from sdr_app.radios.free_running.parked_clock import DATING_ERROR_S
from sdr_app.radios.measurement import Measurement
from sdr_app.radios.rig import Rig


def probe_free_running(rig: Rig, measured: Measurement) -> Measurement:
    """Add a suggested gain and slot length to the measurements of `sdr-app doctor`.

    In wideband mode the radio does not retune. So the suggested slot can be shorter than the time
    that the driver takes to deliver one buffer of samples.
    """
    slot_ms, gain_db, problems = measured.shortest_slot_ms, rig.gain_db or 0.0, []
    if rig.wideband_radio:
        sensing_s = rig.settings.samples / rig.settings.sample_rate_hz
        slot_ms = 5.0 * math.ceil(200 * (sensing_s + 2 * DATING_ERROR_S))
        measured = replace(
            measured, slot_basis=("the radio stays on one frequency, so no slot waits for a retune")
        )

    quietest_dbfs = min(-200 if floor is None else floor for floor in measured.noise_dbfs)
    if measured.clipped_share > 0.01:
        gain_db = max(rig.gains_db[0], gain_db - 10)
        problems.append(
            "The converter clips: the signal is too strong for the ADC. Lower the gain, as "
            "suggested, and measure again."
        )
    elif rig.rounding_dbfs is not None and quietest_dbfs < rig.rounding_dbfs + 6:
        gain_db = min(rig.gains_db[1], gain_db + 10)
        problems.append(
            "The receiver's noise is so weak that the converter's quantisation noise hides it. "
            "Raise the gain to the suggested value, or to its maximum, and measure again."
        )
    suggested: dict[str, object] = {"slot_ms": slot_ms, "gain_db": round(gain_db, 1)}
    return replace(
        measured,
        shortest_slot_ms=slot_ms,
        problems=problems,
        suggested=suggested,
        suggested_gain_db=round(gain_db, 1),
    )
