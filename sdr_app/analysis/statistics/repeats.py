"""Recognise captures that came twice, by their powers, which the log has to 0.0001 dB.

Coarsely quantised noise repeats a power by chance. But it does so about as often at every
distance, and never for long. A stuck buffer repeats at one distance, and a loop goes on repeating.
"""

from collections import deque

_NEAR = 9  # Captures. Within this distance, even a repeat now and then is recognised.
_LONGEST_LOOP = 2**15
_SHORTEST_ECHO = 32  # So many powers in a row never come again by chance.


class Repeats:
    """Counts repeated captures, as their powers go by."""

    def __init__(self) -> None:
        self._near = [0] * _NEAR
        """Powers that equal that of 1, 2, ... captures before, and none nearer."""
        self._recent: deque[float] = deque(maxlen=_NEAR)
        self._successors: dict[tuple[float, ...], float] = {}
        """The power that last followed each pair of powers."""
        self._echo = self._in_echoes = 0

    def add(self, power_dbfs: float) -> None:
        """Take the next capture's power."""
        recent = self._recent
        if round(power_dbfs, 1) == power_dbfs:  # It may have been rounded by a spreadsheet.
            return
        if power_dbfs in recent:
            self._near[recent.index(power_dbfs)] += 1
        if len(recent) > 1:
            self._follow_echo((recent[0], recent[1]), power_dbfs)
        recent.appendleft(power_dbfs)

    def count(self) -> int:
        """Count the repeats that are beyond chance."""
        by_chance, most = sorted(self._near)[-3], max(self._near)
        return max(most if most > 10 * by_chance + 10 else 0, self._in_echoes)

    def _follow_echo(self, before: tuple[float, float], power_dbfs: float) -> None:
        self._echo = self._echo + 1 if self._successors.get(before) == power_dbfs else 0
        if self._echo >= _SHORTEST_ECHO:
            self._in_echoes += _SHORTEST_ECHO if self._echo == _SHORTEST_ECHO else 1
        if len(self._successors) > _LONGEST_LOOP:
            self._successors.clear()
        self._successors[before] = power_dbfs
