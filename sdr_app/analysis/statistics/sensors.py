"""Count each sensor's own decisions, and find any sensor that behaves unlike the others."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, Self

from sdr_app.runlog.slot_reader import SlotRecord
from sensing.fusion.calibration import DEAF_SHARE, FusedCalibration

_STRETCH_ROWS = 400  # A fault that lasts about twice as long is found, wherever it begins.
_ALWAYS, _OFTEN_IDLE = 0.97, 0.8  # Shares of the decisions that are busy.
_SIGMAS = 5

_Votes = Counter[tuple[bool | None, ...]]
"""How often each combination of the sensors' decisions occurred."""


@dataclass
class OddSensor:
    """A sensor that detected few signals or always reported busy, unlike another sensor."""

    kind: Literal["deaf", "always_busy"]
    first_slot: int
    """The first slot of the part of the run in which the sensor first behaved abnormally."""
    busy_share: float
    """The share of the slots that this sensor reported busy, in that part of the run."""
    others_busy_share: float
    """The share of the same slots reported busy by the sensor that differed most from this one."""


class SensorStatistics:
    """Counts the sensors' decisions, from a log's rows in order.

    `pfas` are the sensors' own expected false-alarm rates. `weak` lists the sensors that already
    missed most signals in calibration.
    """

    def __init__(self, pfas: Sequence[float], weak: Collection[int] = ()) -> None:
        self._pfas, self._weak = pfas, weak
        self._outcomes: Counter[tuple[bool | None, tuple[bool | None, ...]]] = Counter()
        self._stretch: _Votes = Counter()
        self._stretch_rows = self._stretch_from = 0
        self._odd: dict[int, OddSensor] = {}

    @classmethod
    def of(cls, calibration: FusedCalibration | None) -> Self:
        """Create empty statistics for a run. `calibration` is None if the run has one sensor."""
        if not calibration:
            return cls([])
        weak = filter(calibration.expects_little_of, range(len(calibration.sensors)))
        return cls([own.pfa or 0.0 for own in calibration.sensors], set(weak))

    def add(self, record: SlotRecord) -> None:
        """Count one row that was not lost."""
        self._outcomes[record.true_idle, record.sensors_idle] += 1
        self._stretch[record.sensors_idle] += 1
        self._stretch_rows += 1
        if self._stretch_rows == _STRETCH_ROWS:
            self._odd = self._odd_in(self._stretch, self._stretch_from) | self._odd
            self._stretch, self._stretch_rows, self._stretch_from = Counter(), 0, record.slot + 1

    def count(self, sensor: int, idle: bool | None, true_idle: bool | None = None) -> int:
        """Count the slots in which a sensor decided idle (True), busy (False) or nothing (None).

        If `true_idle` is given, count only the slots in which the channel really had that state.
        """
        return sum(
            rows
            for (truth, votes), rows in self._outcomes.items()
            if votes[sensor : sensor + 1] == (idle,) and true_idle in (None, truth)
        )

    def short_handed(self) -> int:
        """Count the fused decisions in which at least one sensor was missing."""
        return sum(rows for (_, votes), rows in self._outcomes.items() if None in votes)

    def odd_sensors(self) -> dict[int, OddSensor]:
        """Find the sensors that detected few signals or always reported busy, unlike the others.

        The run is tested as a whole, and also in parts, so that a temporary fault is found.
        """
        whole: _Votes = Counter()
        for (_, votes), rows in self._outcomes.items():
            whole[votes] += rows
        found = self._odd_in(whole, 0) | self._odd_in(self._stretch, self._stretch_from) | self._odd
        return dict(sorted(found.items()))

    def _odd_in(self, votes: _Votes, first_slot: int) -> dict[int, OddSensor]:
        """Find the sensors whose share of busy decisions in `votes` is far from the others'.

        A sensor that made no decision at all is ignored. The others are compared only on the slots
        in which all of them made a decision.
        """
        there = [n for n in range(len(self._pfas)) if any(_has(each, n) for each in votes)]
        shared = {each: rows for each, rows in votes.items() if all(_has(each, n) for n in there)}
        if not (rows := sum(shared.values())):
            return {}
        busy = {n: sum(k for each, k in shared.items() if not each[n]) / rows for n in there}
        chance = _SIGMAS * math.sqrt(0.5 / rows)  # Of the difference of two shares, at most.
        # A sensor that detects nothing is no evidence that a channel was idle.
        working = (share for n, share in busy.items() if n not in self._weak and n not in self._odd)
        found, lowest = {}, min(working, default=1)
        for sensor, share in busy.items():
            if share > _ALWAYS and lowest < min(_OFTEN_IDLE, share - chance):
                found[sensor] = OddSensor("always_busy", first_slot, share, lowest)
        detected = {n: share - self._pfas[n] for n, share in busy.items() if n not in found}
        best = max(detected, key=detected.__getitem__, default=0)
        for sensor, share in detected.items():
            spread = math.sqrt(
                sum(busy[n] * (1 - busy[n]) + 1 / rows for n in (sensor, best)) / rows
            )
            if share < min(DEAF_SHARE * detected[best], detected[best] - _SIGMAS * spread):
                found[sensor] = OddSensor("deaf", first_slot, busy[sensor], busy[best])
        return found


def _has(votes: tuple[bool | None, ...], sensor: int) -> bool:
    return sensor < len(votes) and votes[sensor] is not None
