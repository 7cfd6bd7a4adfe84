"""After a run: what the channels that the radio was not on were doing, where that can be known."""

import heapq

import numpy as np

from sdr_app.analysis.statistics.plot_data import OPENING_SLOTS
from sdr_app.mac.rig import Rig
from sdr_app.mac.stepper import SlotStepper
from sdr_app.runlog.header import MOST_BURSTS
from sensing import Calibration
from sensing.bursts import Burst, find_bursts
from sensing.detector import decide_band

_MOST_CHANNELS = 32  # More would not show in the picture.


def opening_occupancy(
    rig: Rig, stepper: SlotStepper, calibration: Calibration | None = None
) -> list[str] | None:
    """Find every channel's state in the first slots, from ground truth or by scanning a recording.

    Returns a string for each channel, with 1 for idle and 0 for busy.
    """
    channels, slots = len(rig.frequencies_hz), min(OPENING_SLOTS, rig.settings.slots)
    if channels > _MOST_CHANNELS:
        return None
    if rig.scanner and calibration:
        idle, _ = decide_band(
            np.vstack(list(rig.scanner.powers(slots, calibration.blanked_channels))), calibration
        )
        rows = idle.T.tolist()
    elif rig.truth:
        rows = [[stepper.true_idle(slot, c) for slot in range(slots)] for c in range(channels)]
    else:
        return None
    return ["".join(f"{state:d}" for state in row) for row in rows]


def strongest_bursts(rig: Rig, calibration: Calibration) -> list[Burst] | None:
    """Scan all of a recording for bursts, and keep the strongest, in order of time."""
    if not rig.scanner:
        return None
    powers = rig.scanner.powers(rig.settings.slots, calibration.blanked_channels)
    bursts = find_bursts(powers, calibration)
    strongest = heapq.nlargest(MOST_BURSTS, bursts, key=lambda burst: burst.peak_over_noise_db)
    return sorted(strongest, key=lambda burst: burst.first_slot)
