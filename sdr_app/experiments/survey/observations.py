"""The states that a survey measured on each channel, in one form for every kind of source."""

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
    """The measured states of each channel, and what is known about their source."""

    description: str
    scenario: Scenario
    """The settings that a run on the same band needs."""
    slots: int
    channels: list[Visits]
    frequencies_hz: list[float] | list[float | None] | None = None
    labels: list[str] | None = None
    floors_db: list[float] | None = None
    notes: tuple[str, ...] = ()
    calibration: Calibration | None = None
    """The detector's calibration, or None if the states are not a detector's decisions."""
    recording: Path | None = None
    """If the source is a run, the path at which that run would have saved its captures."""
    is_live: bool = False
    """Whether the source is a live radio, so that repeating the measurement would take as long
    again.
    """
    cut_short_by: BaseException | None = None
    """The interrupt or the error that ended the survey early, or None if it completed."""
    are_gaps_by_chance: bool = False
    """Whether missing measurements are unrelated to the channel states.

    This is true of a table or a recording. In a run's log, the gaps depend on the states that the
    policy sensed.
    """
    follows_a_policy: bool = False
    """Whether the source is a run's log.

    The plain share of idle slots in a log describes the policy more than the band.
    """
    is_one_path: bool = False
    """Whether the source is a run's log or recording, which has only the visited channels.

    The scenario of such a source cannot be reduced to fewer channels.
    """
    readings: tuple[Reading, ...] = ()
    warning: str | None = None
    """The main warning about the table or the radio, or None. It is shown before any figure."""
    fine: FineBand | None = None
    """The states at a finer time step than a slot, or None if there is one state for each slot.

    If it is set, `at_slots` computes `slots` and `channels` from it.
    """
    may_be_deaf: bool = False
    """Whether the source is a real receiver that detected no signal."""
    findings: tuple[Finding, ...] = ()
    """Every warning in structured form. `warning` and `notes` contain the same as text."""
    spectrogram: Spectrogram | None = None
    saved_calibration: SavedCalibration | None = None
    """The calibration of a real or virtual radio, which a later run on that radio can reuse."""

    @cached_property
    def plan(self) -> Plan:
        """The plan for one secondary user on these channels, used to compare policies."""
        return plan_without_radio(self.scenario.for_one_user().without_model())

    def as_trace(self) -> Flags | None:
        """Return the states as a table with a row for each slot and a column for each channel.

        Returns None unless nearly every channel was measured in every slot. Where a measurement is
        missing, the channel keeps its previous state.
        """
        cells = self.slots * len(self.channels)
        if sum(len(visits.slots) for visits in self.channels) <= NEARLY_ALL * cells:
            return None
        idle, known = np.zeros((2, self.slots, len(self.channels)), dtype=np.bool_)
        for channel, visits in enumerate(self.channels):
            idle[visits.slots, channel], known[visits.slots, channel] = visits.idle, True
        return hold_through_gaps(idle, known)


def numbered(channels: list[int]) -> str:
    """Name some channels in a message. At most eight are listed.

    >>> numbered([3]), numbered([0, 2])
    ('channel 3', 'channels 0, 2')
    """
    more = f" and {len(channels) - 8} more" if len(channels) > 8 else ""
    return f"channel{'s' * (len(channels) > 1)} {', '.join(map(str, channels[:8]))}{more}"
