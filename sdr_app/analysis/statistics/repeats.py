"""Recognise repeated captures from their powers, which the log stores to 0.0001 dB.

Coarsely quantised noise also repeats a power, by chance. But chance repeats are about equally
common at every lag, and never continue for long. A stuck buffer repeats at one lag, and samples
that play in a loop repeat a long sequence of powers.
"""

from collections import deque

_NEAR = 9  # In captures. Up to this lag, even occasional repeats are recognised.
_LONGEST_LOOP = 2**15
_SHORTEST_ECHO = 32  # A sequence of this many powers never repeats by chance.


class Repeats:
    """Counts repeated captures, given one power at a time."""

    def __init__(self) -> None:
        self._near = [0] * _NEAR
        """Item k counts the powers that had last occurred k + 1 captures earlier."""
        self._recent: deque[float] = deque(maxlen=_NEAR)
        self._successors: dict[tuple[float, ...], float] = {}
        """The power that last followed each pair of powers."""
        self._echo = self._in_echoes = 0

    def add(self, power_dbfs: float) -> None:
        """Record the next capture's power."""
        recent = self._recent
        if round(power_dbfs, 1) == power_dbfs:  # It may have been rounded by a spreadsheet.
            return
        if power_dbfs in recent:
            self._near[recent.index(power_dbfs)] += 1
        if len(recent) > 1:
            self._follow_echo((recent[0], recent[1]), power_dbfs)
        recent.appendleft(power_dbfs)

    def count(self) -> int:
        """Return the number of repeated captures, or 0 if chance can explain the repeats."""
        by_chance, most = sorted(self._near)[-3], max(self._near)
        return max(most if most > 10 * by_chance + 10 else 0, self._in_echoes)

    def _follow_echo(self, before: tuple[float, float], power_dbfs: float) -> None:
        self._echo = self._echo + 1 if self._successors.get(before) == power_dbfs else 0
        if self._echo >= _SHORTEST_ECHO:
            self._in_echoes += _SHORTEST_ECHO if self._echo == _SHORTEST_ECHO else 1
        if len(self._successors) > _LONGEST_LOOP:
            self._successors.clear()
        self._successors[before] = power_dbfs
