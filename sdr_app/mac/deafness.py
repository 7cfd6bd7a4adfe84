"""A deaf radio looks like an idle band, so say when nothing shows that it hears."""

from collections.abc import Sequence

import numpy as np

from policy.estimation import Visits
from sensing import Calibration

WHY_DEAF = "Check the antenna, the gain and the frequency."
"""For a kind of radio that has no advice of its own."""
NOTHING_HEARD = (
    "Nothing shows that this radio hears at all: no signal stood out on any channel, and a deaf "
    "radio looks like an idle band."
)
_STRAY_BLOCKS = 3
_FEWEST_SIGNALS, _LONGER_SILENCE, _SHORTEST_SILENCE_SLOTS = 30, 5, 50


def heard_nothing(calibration: Calibration, channels: Sequence[Visits]) -> bool:
    """Tell whether there were no more busy blocks than false alarms explain, then or before."""
    idle = np.concatenate([visits.idle for visits in channels])
    by_chance = calibration.pfa * len(idle)
    is_quiet = np.count_nonzero(~idle) <= 2 * by_chance + _STRAY_BLOCKS
    return bool(is_quiet) and not calibration.heard_channels


def warning_of_silence(channels: Sequence[Visits]) -> str | None:
    """Warn if the whole band ended in a silence far longer than any before it."""
    seen = np.unique(np.concatenate([visits.slots for visits in channels]))
    busy = np.unique(np.concatenate([visits.slots[~visits.idle] for visits in channels]))
    if len(busy) < _FEWEST_SIGNALS:
        return None
    *earlier, last = np.diff(np.searchsorted(seen, busy), prepend=0, append=len(seen))
    if last < max(_LONGER_SILENCE * max(earlier), _SHORTEST_SILENCE_SLOTS):
        return None
    return (
        f"No signal has been heard since slot {busy[-1]:,}. Either the primary users stopped, or "
        "the radio went deaf, and then the idle shares are too high. Survey again."
    )
