"""After a run: what the channels that the radio was not on were doing, where that can be known."""

import heapq
from collections.abc import Iterable

import numpy as np

from sdr_app.analysis.statistics.plot_data import OPENING_SLOTS
from sdr_app.mac.rig import Rig
from sdr_app.runlog.header import MOST_BURSTS
from sensing import Calibration, RecordingRadio
from sensing.bursts import Burst, find_bursts

_MOST_CHANNELS = 32  # More would not show in the picture.


def opening_occupancy(rig: Rig, calibration: Calibration, origin: int) -> list[str] | None:
    """For each channel, its state in the first slots as 0s and 1s."""
    if not isinstance(rig.radio, RecordingRadio) or not (slots := _opening_slots(rig)):
        return true_occupancy(rig, origin)
    thresholds = [10 ** (channel.threshold_dbfs / 10) for channel in calibration.channels]
    return list(map(_digits, (np.vstack(list(rig.radio.powers(slots))) < thresholds).T.tolist()))


def true_occupancy(rig: Rig, origin: int) -> list[str] | None:
    if not (truth := rig.truth) or not (slots := _opening_slots(rig)):
        return None
    return [
        _digits(truth.true_idle(origin + slot, hz) for slot in range(slots))
        for hz in rig.frequencies_hz
    ]


def strongest_bursts(rig: Rig, calibration: Calibration) -> list[Burst] | None:
    if not isinstance(rig.radio, RecordingRadio):
        return None
    bursts = find_bursts(rig.radio.powers(rig.settings.slots), calibration)
    strongest = heapq.nlargest(MOST_BURSTS, bursts, key=lambda burst: burst.peak_over_noise_db)
    return sorted(strongest, key=lambda burst: burst.first_slot)


def _opening_slots(rig: Rig) -> int:
    too_many = len(rig.frequencies_hz) > _MOST_CHANNELS
    return 0 if too_many else min(OPENING_SLOTS, rig.settings.slots)


def _digits(states: Iterable[bool]) -> str:
    return "".join(f"{state:d}" for state in states)
