"""calibration.json: a survey's calibration, which a later run on the same radio can reuse.

The run first measures each channel a few times. If the settings of the radio or the detector have
changed, or the noise floor has moved, the run calibrates again and says why.
"""

import math
from collections import defaultdict
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, Literal, Self

from pydantic import BaseModel

from sdr_app.plan.detector import EnergyPlan, make_detector
from sdr_app.radios.rig import Rig
from sensing import Calibration, ChannelCalibration
from sensing.files.text import open_text
from sensing.radio import patiently

CALIBRATION = "calibration.json"
_MOST_CHARACTERS = 2**26
_PASSES, _MOST_PASSES = 8, 64
_OFTEN_IDLE = 0.3
_SIGMAS = 5  # Four standard errors of a median.
_SHARE_OF_MARGIN = 0.25  # The noise floor may move by this share of the threshold's margin.


class SavedCalibration(BaseModel):
    """A calibration, with the conditions under which it was made."""

    format_version: Literal[1] = 1
    """The version of the file's format."""
    conditions: dict[str, Any]
    """The settings of the radio and the detector during calibration.

    A later run can reuse the calibration only if it has the same settings.
    """
    frequencies_hz: list[float]
    """The centre frequency of each calibrated channel, in Hz."""
    calibration: Calibration
    """The calibration of the energy detector."""

    @classmethod
    def of(cls, rig: Rig, calibration: Calibration) -> Self | None:
        """Prepare a calibration for saving.

        Returns None for an emulator or a recording, where calibrating again takes no radio time.
        """
        if rig.gain_db is None:
            return None
        return cls(
            conditions=_conditions_of(rig),
            frequencies_hz=list(rig.frequencies_hz),
            calibration=calibration,
        )

    def for_channels(self, frequencies_hz: tuple[float, ...]) -> Calibration | None:
        """Return the calibration of these channels only.

        Returns None if a channel is missing. It also returns None if a channel's calibration
        depends on another channel, because of an I/Q image or of leakage from a strong neighbour.
        """
        if list(frequencies_hz) == self.frequencies_hz:
            return self.calibration
        by_hz = dict(zip(map(round, self.frequencies_hz), self.calibration.channels, strict=True))
        fits = tuple(by_hz[round(hz)] for hz in frequencies_hz if round(hz) in by_hz)
        are_linked = any((fit.image_of, fit.ghost_of) != (None, None) for fit in fits)
        if are_linked or len(fits) < len(frequencies_hz):
            return None
        return replace(self.calibration, channels=fits)


def with_saved_calibration(rig: Rig) -> Rig:
    """Return the rig with the scenario's saved calibration, if that calibration is still valid.

    A note is added that says whether the calibration was reused, and if not, why not.
    """
    if not (path := rig.scenario.saved_calibration) or rig.gain_db is None:
        return rig
    found = _still_good(rig, Path(path).expanduser())
    if isinstance(found, str):
        return replace(rig, notes=(*rig.notes, f"The run calibrated again, because {found}."))
    note = "The run reused the survey's calibration, because the noise floor had not moved."
    return replace(rig, calibration=found, notes=(*rig.notes, note))


def _still_good(rig: Rig, path: Path) -> Calibration | str:
    """Return the saved calibration, or else the reason why it cannot be used."""
    try:
        with open_text(path) as file:
            saved = SavedCalibration.model_validate_json(file.read(_MOST_CHARACTERS))
        if len(saved.frequencies_hz) != len(saved.calibration.channels):
            raise ValueError
    except (OSError, ValueError):
        return f"the survey's calibration, {path}, is missing or damaged"
    conditions = _conditions_of(rig)
    if changed := [name for name in conditions if conditions[name] != saved.conditions.get(name)]:
        return f"this run's {changed[0]} differs from the survey's"
    if not (calibration := saved.for_channels(rig.frequencies_hz)):
        return "this run's channels differ from the survey's"
    return (
        calibration
        if _floor_holds(rig, calibration)
        else ("the noise floor has moved since the survey, or could not be confirmed")
    )


def _conditions_of(rig: Rig) -> dict[str, Any]:
    detector, pluto = rig.plan.detector, rig.scenario.pluto
    tuning = (pluto.lo_offset_hz, pluto.settle_us, pluto.fastlock) if pluto else None
    return {
        "radio": rig.description,
        "gain": rig.gain_db,
        "sample rate": rig.channel_width_hz,
        "number of samples": rig.plan.samples,
        "tuning": f"{rig.setup or tuning}, {rig.remove_dc}, {rig.plan.sensed}",
        "way to set the threshold": asdict(detector.point)
        if isinstance(detector, EnergyPlan)
        else None,
        "noise reference": rig.scenario.noise_reference,
    }


def _floor_holds(rig: Rig, calibration: Calibration) -> bool:
    """Measure the channels again, and check that the noise floor matches the saved calibration.

    Every channel that was often idle in the survey must be sensed idle at least once. On every
    channel that is sensed idle, the idle power must be close to its saved value.
    """
    detector = make_detector(calibration, follow_floor=False)
    idle_dbfs: defaultdict[int, list[float]] = defaultdict(list)
    fits = calibration.channels
    awaited = {channel for channel, fit in enumerate(fits) if fit.idle_share > _OFTEN_IDLE}
    for step in range(_MOST_PASSES):
        channels = range(len(fits)) if step < _PASSES else sorted(awaited - idle_dbfs.keys())
        for channel in channels:
            rig.clock.wait_to_calibrate(step, _MOST_PASSES)
            samples = patiently(partial(rig.radio.capture, rig.frequencies_hz[channel]))
            (decision,) = detector.decide_all([samples], [channel], rig.radio.clipped_share)
            if decision.idle and decision.power_dbfs is not None:
                idle_dbfs[channel].append(decision.power_dbfs)
    return (
        bool(idle_dbfs)
        and awaited <= idle_dbfs.keys()
        and all(_is_at_the_floor(found, fits[channel]) for channel, found in idle_dbfs.items())
    )


def _is_at_the_floor(powers_dbfs: list[float], fit: ChannelCalibration) -> bool:
    spread_db = 10 / math.log(10) / math.sqrt(max(fit.shape, 1) * len(powers_dbfs))
    allowed_db = max(
        _SIGMAS * spread_db + 2 * fit.wander_db, _SHARE_OF_MARGIN * (fit.margin_db or 0)
    )
    return abs(median(powers_dbfs) - fit.idle_median_dbfs) <= allowed_db
