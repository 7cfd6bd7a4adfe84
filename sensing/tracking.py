"""Follow a noise floor that drifts slowly, as it does with temperature, or changes suddenly."""

import math

from sensing.calibration import Calibration
from sensing.energy import spread_db
from sensing.floor_steps import FloorStep, StepFinder

MAX_DRIFT_DB = 10.0
_NUDGE_SIGMAS = 0.02  # The threshold then jitters by a tenth of the noise's own spread.
_MOST_NUDGES_OVER = 4 / _NUDGE_SIGMAS  # A block further above the noise contains a signal.
_MOST_MISSES = 0.02
_MOST_FALSE_ALARMS = 0.1


class FloorTracker:
    """Tracks how far each channel's noise floor has moved since calibration.

    The drift is one offset for all channels, since a policy may not sense a channel for a long
    time. Each idle block moves the offset up or down by a small fixed amount, so that half of the
    idle blocks stay below their calibrated median. No single block can move it far.

    A channel on which signals are often missed is left out, since they would pull the threshold up.
    For the same reason, a threshold that is set for a missed-detection rate never drifts above its
    starting value. Sudden changes of the noise floor are detected separately, and added to the
    drift.
    """

    def __init__(self, calibration: Calibration, may_calibrate_anew: bool = False) -> None:
        self.drift_db = 0.0
        self.stepped_db = [0.0] * len(calibration.channels)
        self.steps: list[FloorStep] = []
        self.lowered_db = [0.0] * len(calibration.channels)
        """How many dB of safety margin each channel's threshold has lost.

        A calibration after a rise of the noise floor can leave a smaller margin than the first
        calibration.
        """
        self.step_finder = StepFinder(calibration, may_calibrate_anew and calibration.rule != "pmd")
        self._calibration = calibration
        self._common_step_db = 0.0
        self._medians_dbfs = [channel.idle_median_dbfs for channel in calibration.channels]
        is_for_misses = calibration.rule == "pmd"
        self._highest_drift_db = 0.0 if is_for_misses else MAX_DRIFT_DB
        # If the threshold lies deep inside the noise, the idle blocks say little about its level.
        is_blind = is_for_misses and calibration.pfa > _MOST_FALSE_ALARMS
        self._nudges_db = [
            _NUDGE_SIGMAS * spread_db(channel.shape)
            if channel.pmd < _MOST_MISSES
            and set(channel.doubts) <= {"one_level", "few", "two_readings"}
            and not is_blind
            else 0.0
            for channel in calibration.channels
        ]

    def observe(self, slot: int, channel: int, power_dbfs: float, idle: bool) -> None:
        """Update the tracker with one block's power and the decision on that block."""
        floor_dbfs = self._medians_dbfs[channel] + self.stepped_db[channel] + self.drift_db
        excess_db = power_dbfs - floor_dbfs
        nudge_db = self._nudges_db[channel]
        if idle and excess_db < _MOST_NUDGES_OVER * nudge_db:
            drift_db = self.drift_db + math.copysign(nudge_db, excess_db)
            if -MAX_DRIFT_DB <= drift_db <= self._highest_drift_db:
                self.drift_db = drift_db
        if step := self.step_finder.observe(slot, channel, excess_db):
            self._follow(step)

    def _follow(self, step: FloorStep) -> None:
        self.steps.append(step)
        if step.channels:
            for channel in step.channels:
                self.stepped_db[channel] += step.change_db
            return
        if step.new_margin_db is not None and self._calibration.rule == "margin":
            self.lowered_db = [
                max(0.0, fit.threshold_dbfs - fit.idle_median_dbfs - step.new_margin_db)
                for fit in self._calibration.channels
            ]
        self._common_step_db += step.change_db
        # A channel that had fallen alone may only have been the first to show this fall.
        rise_db = max(0.0, step.change_db)
        self.stepped_db = [min(db + rise_db, self._common_step_db) for db in self.stepped_db]
