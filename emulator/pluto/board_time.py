"""How one board uses the emulator's clock, in real time or in lock-step.

In real time, a board simply sleeps. In lock-step (see emulator/lock_step.py), its role depends on
what its client does:

- While its receive buffer is open, the board is a member, and time waits for it. A program with
  several boards must release those that it is not using, or each would stop time for the others.
- Once the client pushes blocks without receiving, or fills the transmit queue, the board is
  streaming. It then follows the members, and holds time at the end of its last block.
- A single burst from a board that is receiving does not count as streaming. The client itself waits
  for the burst to end.
"""

from emulator.lock_step import SteppedTime
from emulator.timebase import Timebase

# How long the clock waits for the next push, in real seconds. A program that has stopped must not
# stop the clock for ever.
_FILLING_S, _STREAMING_S = 3.0, 20.0


class BoardTime:
    """The emulator's clock, as one virtual Pluto uses it. The board does all its waiting here."""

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
        """Wait for the time that a command takes on a real Pluto.

        A board that is transmitting continuously in lock-step does not wait. The clock is waiting
        for that board's next samples, so neither could continue.
        """
        if seconds > 0 and not self._streaming:
            self.wait_until(self.now_s() + seconds)

    def set_receiving(self, receiving: bool) -> None:
        """Record that the board's receive buffer has opened or closed.

        In lock-step, the board is a member (the clock waits for it) while that buffer is open.
        """
        self._receiving = receiving
        self.set_holding(True)

    def set_holding(self, is_holding: bool) -> None:
        """Set whether the clock waits for this board while it is receiving."""
        self.is_holding = is_holding
        if self.steps:
            (self.steps.join if self._receiving and is_holding else self.steps.leave)(self)

    def queued(self, until_s: float, room_s: float | None) -> None:
        """Wait until the transmit queue has room for another block of samples.

        `until_s` is the time at which the block that was just queued ends. `room_s` is the time at
        which the queue has room again, or None if it is not full.
        """
        if not self.steps or room_s == until_s:
            self.wait_until(room_s or 0)
        elif room_s is not None or self._streaming or not self._receiving:
            self._streaming = True
            self.steps.hold(self, until_s, _FILLING_S if room_s is None else _STREAMING_S)
            self.steps.follow_until(room_s or 0)

    def stop_streaming(self) -> None:
        """Stop the lock-step clock from waiting for this board's next transmit samples.

        This is called when the transmit buffer closes.
        """
        self._streaming = False
        if self.steps:
            self.steps.hold(self, None)
