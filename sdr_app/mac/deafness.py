"""Warn when a radio may be receiving no signal, since that looks the same as an idle band."""

from collections.abc import Sequence

import numpy as np

from policy.estimation import Visits
from sensing import Calibration

WHY_DEAF = "Check the antenna, the gain and the frequency."
"""What to check when no signal is detected, unless the kind of radio has its own advice."""
NOTHING_HEARD = (
    "No signal was detected on any channel. The band may be idle, or the radio may not be "
    "receiving anything: the two cases look the same."
)
_STRAY_BLOCKS = 3
_FEWEST_SIGNALS, _LONGER_SILENCE, _SHORTEST_SILENCE_SLOTS = 30, 5, 50


def heard_nothing(calibration: Calibration, channels: Sequence[Visits]) -> bool:
    """Check whether no signal was detected, either in `channels` or during calibration.

    A few busy decisions do not count as a signal, if false alarms can explain their number.
    """
    idle = np.concatenate([visits.idle for visits in channels])
    by_chance = calibration.pfa * len(idle)
    is_quiet = np.count_nonzero(~idle) <= 2 * by_chance + _STRAY_BLOCKS
    return bool(is_quiet) and not calibration.heard_channels


def warning_of_silence(channels: Sequence[Visits]) -> str | None:
    """Return a warning if every channel fell silent before the end of a survey, or else None.

    The final silence must be far longer than any earlier silence. It may mean that the radio
    stopped receiving.
    """
    seen = np.unique(np.concatenate([visits.slots for visits in channels]))
    busy = np.unique(np.concatenate([visits.slots[~visits.idle] for visits in channels]))
    if len(busy) < _FEWEST_SIGNALS:
        return None
    *earlier, last = np.diff(np.searchsorted(seen, busy), prepend=0, append=len(seen))
    if last < max(_LONGER_SILENCE * max(earlier), _SHORTEST_SILENCE_SLOTS):
        return None
    return (
        f"No signal has been detected since slot {busy[-1]:,}. Either the primary users stopped, "
        "or the radio stopped receiving. If the radio stopped, the idle shares are too high: the "
        "channels seem to be idle more often than they are. Repeat the survey."
    )
