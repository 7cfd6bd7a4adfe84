"""Lock-step time, which waits for the client programs, so that a busy computer cannot delay them.

A virtual Pluto uses this time when its clock is `lock-step`. A program has one of two roles:

- A member is any board whose receive buffer is open. Time stops while any member is working. When
  all members are waiting, time jumps to the earliest moment that one of them is waiting for.
- A follower is a transmitter that streams continuously. It waits for the members to reach a given
  moment. It also holds time at the end of the samples that it has queued, so it never underflows.

A hold expires after some seconds of real time, so that a crashed transmitter cannot stop the clock.
"""

import threading
import time
from collections.abc import Hashable


class SteppedTime:
    def __init__(self) -> None:
        self._now_s = 0.0
        self._changed = threading.Condition()
        self._members: set[Hashable] = set()
        self._waits: list[tuple[Hashable, float]] = []
        self._follows_s: list[float] = []
        self._holds: dict[Hashable, tuple[float, float]] = {}

    def now_s(self) -> float:
        return self._now_s

    def join(self, who: Hashable) -> None:
        with self._changed:
            self._members.add(who)

    def leave(self, who: Hashable) -> None:
        with self._changed:
            self._members.discard(who)
            self._advance()

    def hold(self, who: Hashable, until_s: float | None, patience_s: float = 0) -> None:
        """Stop the emulated clock from passing the time `until_s`. None removes the stop.

        The stop expires after `patience_s` seconds of real time.
        """
        with self._changed:
            self._holds.pop(who, None)
            if until_s is not None:
                self._holds[who] = until_s, time.perf_counter() + patience_s
            self._advance()

    def wait_until(self, time_s: float, who: Hashable = None) -> None:
        with self._changed:
            self._waits.append((who, time_s))
            while self._advance() < time_s:
                self._changed.wait(1)
            self._waits.remove((who, time_s))

    def follow_until(self, time_s: float) -> None:
        """Wait until the receiving boards (the members) have advanced the clock to `time_s`.

        If no board is receiving, wait in real time instead.
        """
        with self._changed:
            self._follows_s.append(time_s)
            while (left_s := time_s - self._advance()) > 0:
                if not self._changed.wait(left_s) and not self._members:
                    self._now_s = max(self._now_s, time_s)
                    self._changed.notify_all()
            self._follows_s.remove(time_s)

    def _advance(self) -> float:
        waiting = {who for who, _ in self._waits}
        if waiting and self._members <= waiting:
            held_s = [s for s, lapse_s in self._holds.values() if time.perf_counter() < lapse_s]
            next_s = min([*(time_s for _, time_s in self._waits), *self._follows_s, *held_s])
            if next_s > self._now_s:
                self._now_s = next_s
                self._changed.notify_all()
        return self._now_s
