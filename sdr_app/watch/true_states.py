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
    """Generates a run's primary-user traffic again from its seed, to show the ground truth."""

    def __init__(self, air: Air) -> None:
        self._air = air

    @classmethod
    def of(cls, scenario: Scenario) -> Self | None:
        """Prepare to generate the run's traffic again, or return None if that is not possible.

        It is possible only for the built-in emulator in lock-step. In real time, the run may have
        begun at any slot of the emulated traffic.
        """
        is_real_time = scenario.emulator and scenario.emulator.clock == "real-time"
        if is_real_time or not is_own_emulator(scenario.radio):
            return None
        with suppress(ValueError, OSError):  # The traffic table may have been deleted.
            return cls(Air(air_for(*with_trace(scenario.replace(emulator=None)))))
        return None

    def busy(self, first: int, last: int, rows: Sequence[SlotRecord]) -> list[str] | None:
        """Return the true state of each channel at the start of slots `first` to `last`.

        There is a string for each channel, with a character for each slot: 1 for busy and 0 for
        idle. Returns None if these states contradict the run's log, or if too many states were
        asked for.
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
