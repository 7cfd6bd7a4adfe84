"""Tune a Pluto's receive LO with at most one command to the radio."""

from collections.abc import Sequence
from typing import Any

from sensing.radios.pluto.setup import attribute

FASTLOCK_PROFILES = 8
_NUDGE_HZ = 20


class Tuner:
    """Tunes the receive LO. The first 8 frequencies in `fastlock_hz` get a fastlock profile each.

    Other frequencies are tuned the normal way. Replacing stored profiles during a run would gain
    nothing: round robin always visits the least recently used channel next, and replacing a profile
    costs a second command.
    """

    def __init__(self, sdr: Any, fastlock_hz: Sequence[int]) -> None:
        self._frequency = attribute(sdr, "altvoltage0", "frequency", output=True)
        self._profiles: dict[int, str] = {}
        self.lo_hz: int | None = None
        self._written_hz = int(self._frequency.value)
        if fastlock_hz:
            store = attribute(sdr, "altvoltage0", "fastlock_store", output=True)
            self._recall = attribute(sdr, "altvoltage0", "fastlock_recall", output=True)
            for profile, lo_hz in enumerate(fastlock_hz[:FASTLOCK_PROFILES]):
                self._write(lo_hz)
                store.value = self._profiles[lo_hz] = str(profile)

    def tune(self, lo_hz: int) -> None:
        """Move the LO, unless it is there already."""
        if lo_hz == self.lo_hz:
            return
        if lo_hz in self._profiles:
            self._recall.value = self._profiles[lo_hz]
        else:
            self._write(lo_hz)
        self.lo_hz = lo_hz

    def leave_fastlock(self) -> None:
        """Tune once without fastlock, so that the next program reads the true LO frequency."""
        if self._profiles and self.lo_hz is not None:
            self._write(self.lo_hz)

    def _write(self, lo_hz: int) -> None:
        # The driver may skip a write of the frequency that it last set, though a recall has moved
        # the LO since. A few hertz more makes it a change, and is far inside the crystal's error.
        if abs(lo_hz - self._written_hz) < _NUDGE_HZ / 2:
            lo_hz += _NUDGE_HZ if lo_hz < 1e9 else -_NUDGE_HZ  # Away from the ends of the range.
        self._frequency.value = str(lo_hz)
        self._written_hz = lo_hz
