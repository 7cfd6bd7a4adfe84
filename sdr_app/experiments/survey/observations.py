"""What was seen of each channel, whatever the source."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from policy.estimation import Visits
from policy.protocol import Flags
from sdr_app.analysis.planning import FineBand
from sdr_app.plan import Plan
from sdr_app.radios.saved_calibration import SavedCalibration
from sdr_app.scenario import Scenario
from sdr_app.scenario.planning import plan_without_radio
from sdr_app.tables.trace import hold_through_gaps
from sensing import Calibration
from sensing.files.reading import Reading
from sensing.findings import Finding
from sensing.spectrogram import Spectrogram

MOST_VISITS = 20_000_000
NEARLY_ALL = 0.99


@dataclass(frozen=True)
class Observations:
    """Each channel's states as a survey saw them, with what is known of the source."""

    description: str
    scenario: Scenario
    """What a run on the same air needs."""
    slots: int
    channels: list[Visits]
    frequencies_hz: list[float] | list[float | None] | None = None
    labels: list[str] | None = None
    floors_db: list[float] | None = None
    notes: tuple[str, ...] = ()
    calibration: Calibration | None = None
    """Of the detector, if the states are its decisions."""
    recording: Path | None = None
    """Where a run that was surveyed would have recorded the same captures."""
    is_live: bool = False
    """Whether it would take as long again to see the same, as it would not from a file."""
    cut_short_by: BaseException | None = None
    """The interrupt or the error that ended the survey before its last slot."""
    are_gaps_by_chance: bool = False
    """As in a table or a recording. In a run's log they depend on the states that were seen."""
    follows_a_policy: bool = False
    """It is a run's log, whose plain share of idle slots says more of the policy than the band."""
    is_one_path: bool = False
    """It is a run's log or its recording, so its scenario can be played only as it is."""
    readings: tuple[Reading, ...] = ()
    warning: str | None = None
    """Any doubts about a table or a radio. They must come before any figure."""
    fine: FineBand | None = None
    """The band in rows that are not slots. `at_slots` then fills in `slots` and `channels`."""
    may_be_deaf: bool = False
    """It is a real receiver, and heard no signal."""
    findings: tuple[Finding, ...] = ()
    """Every doubt, as data. The `warning` and the `notes` have them in words."""
    spectrogram: Spectrogram | None = None
    saved_calibration: SavedCalibration | None = None
    """Of a real or a virtual radio, for a run on it to start from."""

    @cached_property
    def plan(self) -> Plan:
        """That of one user on these channels, for comparing policies."""
        return plan_without_radio(self.scenario.for_one_user().without_model())

    def as_trace(self) -> Flags | None:
        """Lay the band out with a row for each slot, if nearly every channel was seen in each.

        In a gap, a channel holds the state that it had before.
        """
        cells = self.slots * len(self.channels)
        if sum(len(visits.slots) for visits in self.channels) <= NEARLY_ALL * cells:
            return None
        idle, known = np.zeros((2, self.slots, len(self.channels)), dtype=np.bool_)
        for channel, visits in enumerate(self.channels):
            idle[visits.slots, channel], known[visits.slots, channel] = visits.idle, True
        return hold_through_gaps(idle, known)
