"""Recompute every channel's ground truth from the seed, for a run on the built-in emulator."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Self

from emulator import Air
from sdr_app.radios.emulated.air import air_for
from sdr_app.runlog.slot_reader import SlotRecord
from sdr_app.scenario import Scenario
from sdr_app.scenario.radio_name import is_own_emulator
from sdr_app.scenario.traffic import with_trace

_MOST_CELLS = 30_000


class TrueStates:
    """Replays the primary users of a run."""

    def __init__(self, air: Air) -> None:
        self._air = air

    @classmethod
    def of(cls, scenario: Scenario) -> Self | None:
        """Prepare the replay, or return None if the run's band cannot be reproduced.

        That is the case for any radio other than the built-in emulator. It is also the case in real
        time, where a run may begin at any slot of the band.
        """
        is_real_time = scenario.emulator and scenario.emulator.clock == "real-time"
        if is_real_time or not is_own_emulator(scenario.radio):
            return None
        with suppress(ValueError, OSError):  # The traffic table may have been deleted.
            return cls(Air(air_for(*with_trace(scenario.replace(emulator=None)))))
        return None

    def busy(self, first: int, last: int, rows: Sequence[SlotRecord]) -> list[str] | None:
        """Return a string for each channel, with 1 for each slot that begins busy and 0 for idle.

        Returns None if the replay contradicts the log, or if there are too many slots and channels.
        """
        config, slots = self._air.config, range(first, last + 1)
        if len(config.frequencies_hz) * len(slots) > _MOST_CELLS:
            return None
        states = [
            "".join("10"[self._air.idle(slot, frequency_hz)] for slot in slots)
            for frequency_hz in config.frequencies_hz
        ]
        scored = (row for row in rows if row.true_idle is not None and not row.jammed)
        is_same = all((states[r.channel][r.slot - first] == "0") == r.true_idle for r in scored)
        return states if is_same else None
