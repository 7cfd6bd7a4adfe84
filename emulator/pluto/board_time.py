"""One board's part in the air's time, whether that is real or in lock-step.

In real time a board simply sleeps. In lock-step (see emulator/lock_step.py) its role follows from
what its client does:

- While its receive buffer is open, it is a member, and time waits for it. A program with several
  boards releases those that it is not using, or each would stop time for the others.
- Once it pushes blocks without receiving, or fills its queue, it is streaming. It then follows the
  members, and holds time at the end of its last block.
- A single burst from a board that is receiving is neither: the client waits for that itself.
"""

from emulator.lock_step import SteppedTime
from emulator.timebase import Timebase

# How long time waits for the next push. A program that has stopped must not stop the air for ever.
_FILLING_S, _STREAMING_S = 3.0, 20.0


class BoardTime:
    """Waits on behalf of one board."""

    def __init__(self, time: Timebase) -> None:
        self.now_s = time.now_s
        self._time = time
        self.steps = time if isinstance(time, SteppedTime) else None
        self._streaming = self._receiving = False
        self.is_holding = True

    def wait_until(self, time_s: float) -> None:
        if self.steps:
            self.steps.wait_until(time_s, self)
        else:
            self._time.wait_until(time_s)

    def delay(self, seconds: float) -> None:
        """Let a command take time. A stream skips this, as it is itself holding time back."""
        if seconds > 0 and not self._streaming:
            self.wait_until(self.now_s() + seconds)

    def set_receiving(self, receiving: bool) -> None:
        """Join the air's members when the receive buffer opens, and leave when it closes."""
        self._receiving = receiving
        self.set_holding(True)

    def set_holding(self, is_holding: bool) -> None:
        """Say whether time is to wait for this board while it is receiving."""
        self.is_holding = is_holding
        if self.steps:
            (self.steps.join if self._receiving and is_holding else self.steps.leave)(self)

    def queued(self, until_s: float, room_s: float | None) -> None:
        """Wait after a push, whose block ends at `until_s`, until the queue has room.

        `room_s` is when it has room again, or None if it is not full.
        """
        if not self.steps or room_s == until_s:
            self.wait_until(room_s or 0)
        elif room_s is not None or self._streaming or not self._receiving:
            self._streaming = True
            self.steps.hold(self, until_s, _FILLING_S if room_s is None else _STREAMING_S)
            self.steps.follow_until(room_s or 0)

    def stop_streaming(self) -> None:
        """Let go of time, when the transmit buffer closes."""
        self._streaming = False
        if self.steps:
            self.steps.hold(self, None)
