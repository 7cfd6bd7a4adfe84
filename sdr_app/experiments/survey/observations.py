"""The idle/busy states that a survey measured, in the same form for a radio, a file or a run."""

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
    """The measured idle/busy states of each channel, and what is known about their source."""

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
    """The calibration of the detector that decided which slots were idle.

    It is None if no detector was used, for example if the states are ground truth.
    """
    recording: Path | None = None
    """The path of the surveyed run's recording, or None if the source is not a run.

    The file exists only if that run recorded its samples.
    """
    is_live: bool = False
    """Whether the source is a live radio.

    Measuring a live radio again would be slow, so Ctrl-C is delayed until its measurements have
    been fitted and saved.
    """
    cut_short_by: BaseException | None = None
    """The interrupt or the error that ended the survey early, or None if it completed."""
    are_gaps_by_chance: bool = False
    """Whether missing measurements are unrelated to the channel states.

    This is true of a table or a recording. It is false of a run's log, because the policy chose
    which channel to measure from the states that it had sensed.
    """
    follows_a_policy: bool = False
    """Whether the source is a run's log, in which a policy chose the channels to measure.

    A policy prefers idle channels, so the share of idle slots in its log is a biased estimate of
    how often the band is idle.
    """
    is_one_path: bool = False
    """Whether the source is a run's log or recording, which has only the visited channels.

    The scenario of such a source cannot be reduced to fewer channels.
    """
    readings: tuple[Reading, ...] = ()
    warning: str | None = None
    """The main warning about the table or the radio, or None. It is shown before the results."""
    fine: FineBand | None = None
    """The idle/busy states in time steps shorter than a slot, or None if there is one per slot.

    If it is set, `at_slots` computes `slots` and `channels` from it.
    """
    may_be_deaf: bool = False
    """Whether the source is a real receiver that detected no signal."""
    findings: tuple[Finding, ...] = ()
    """Every warning as a `Finding`, for programs to read.

    `warning` and `notes` contain the same warnings as plain text.
    """
    spectrogram: Spectrogram | None = None
    saved_calibration: SavedCalibration | None = None
    """The calibration of a real or virtual radio, which a later run on that radio can reuse."""

    @cached_property
    def plan(self) -> Plan:
        """The complete settings of a run by one secondary user on these channels.

        The survey compares the policies with these settings.
        """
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
