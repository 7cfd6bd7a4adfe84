"""One board's part in the air's time, whether that is real or in lock-step."""

from emulator.lock_step import SteppedTime
from emulator.timebase import Timebase


class BoardTime:
    def __init__(self, time: Timebase) -> None:
        self.now_s = time.now_s
        self._time = time
        self.steps = time if isinstance(time, SteppedTime) else None
        self._streaming = False

    def wait_until(self, time_s: float) -> None:
        if self.steps:
            self.steps.wait_until(time_s, self)
        else:
            self._time.wait_until(time_s)

    def delay(self, seconds: float) -> None:
        """A stream cannot wait for time that it is itself holding back, so it skips delays."""
        if seconds > 0 and not self._streaming:
            self.wait_until(self.now_s() + seconds)

    def set_receiving(self, receiving: bool) -> None:
        """In lock-step, time waits for a board for as long as its receive buffer is open."""
        if self.steps:
            (self.steps.join if receiving else self.steps.leave)(self)

    def wait_for_room(self, room_s: float, queued_until_s: float) -> None:
        """For a transmitter whose queue is full."""
        if not self.steps:
            self._time.wait_until(room_s)
            return
        if queued_until_s > room_s:
            self._streaming = True
            self.steps.hold(self, queued_until_s)
            self.steps.follow_until(room_s)
        else:
            self.steps.wait_until(room_s, self)

    def stop_streaming(self) -> None:
        self._streaming = False
        if self.steps:
            self.steps.hold(self, None)
