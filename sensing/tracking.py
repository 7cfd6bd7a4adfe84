"""Follow a noise floor that drifts, as it does with temperature."""

import math

from sensing.calibration import Calibration

MAX_DRIFT_DB = 10.0
_STEP_SIGMAS = 0.02  # The threshold then jitters by a tenth of the noise's own spread.
_MOST_MISSES = 0.02


class FloorTracker:
    """One offset for all channels, since a policy may not see a channel for a long time.

    Each idle block nudges it by a fixed step, so that half of them stay under their calibrated
    median. No single block can move it far. A channel on which signals pass for idle is left out,
    or they would drag the threshold up.
    """

    def __init__(self, calibration: Calibration) -> None:
        self.drift_db = 0.0
        self._medians_dbfs = [channel.idle_median_dbfs for channel in calibration.channels]
        self._steps_db = [
            _STEP_SIGMAS * 10 / math.log(10) / math.sqrt(channel.shape)
            if channel.pmd < _MOST_MISSES and set(channel.doubts) <= {"one_level", "few"}
            else 0.0
            for channel in calibration.channels
        ]

    def observe_idle(self, channel: int, power_dbfs: float) -> None:
        excess_db = power_dbfs - self.drift_db - self._medians_dbfs[channel]
        drift_db = self.drift_db + math.copysign(self._steps_db[channel], excess_db)
        if abs(drift_db) <= MAX_DRIFT_DB:
            self.drift_db = drift_db
