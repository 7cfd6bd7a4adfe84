"""The slot clock for wideband mode, in which the radio stays on one frequency ("parked").

The radio streams without a break, so a capture can be cut from any part of a slot.
"""

import math

from sdr_app.mac.timing.clock import GridClock
from sensing.radios.free_running.radio import ParkedRadio

DATING_ERROR_S = 0.005
"""The likely error in the estimated time of a sample, in seconds.

A slot needs this much spare time before a capture, and the same after it.
"""
_CALIBRATION_SPAN_SLOTS = 200


class ParkedClock:
    """A `Clock` that places each capture in the middle of its slot.

    A timing error is then least likely to move the capture into another slot. `heard_s` is the
    length of the capture in seconds, including any listening through the transmit time.
    """

    real_time = False

    def __init__(self, slot_s: float, sensing_s: float, radio: ParkedRadio, heard_s: float) -> None:
        self._heard_s = heard_s
        self._slot_s, self._sensing_s, self._radio = slot_s, sensing_s, radio
        self._grid = GridClock(slot_s, radio)
        self._origin = 0
        self._last_pass: tuple[int, int] | None = None

    def wait_to_calibrate(self, step: int, steps: int) -> None:
        """Move the radio to the samples for pass number `step` of calibration, out of `steps`.

        A pass measures each channel once. All its channels are cut from the same wideband samples,
        which lie within a single slot.
        """
        if step == 0 and self._last_pass != (step, steps):
            self._origin = math.floor(self._radio.now_s() / self._slot_s) + 1
        self._last_pass = step, steps
        room = max(1, math.floor((self._slot_s - 4 * DATING_ERROR_S) / self._sensing_s))
        in_a_slot = min(room, math.ceil(steps / _CALIBRATION_SPAN_SLOTS))
        slot, place = divmod(step, in_a_slot)
        start_s = self._middle_s(slot) + (place - in_a_slot / 2) * self._sensing_s
        self._radio.wait_until(start_s)
        self._radio.return_to(start_s)

    def start(self) -> int:
        """Start the run at the next slot boundary.

        Returns the number of the run's first slot, counted from time 0 of the radio's clock.
        """
        self._origin = self._grid.start()
        return self._origin

    @property
    def first_slot_s(self) -> float:
        """The time at which the run's slot 0 begins, in seconds."""
        return self._origin * self._slot_s

    def wait(self, slot: int) -> None:
        """Move to the start of the capture, which is centred on the middle of `slot`."""
        self._radio.wait_until(self._middle_s(slot) - self._heard_s / 2)

    def left_s(self, slot: int) -> float:
        """Return the seconds left in `slot`, not counting the guard time at its end."""
        return self._grid.left_s(slot)

    def _middle_s(self, slot: int) -> float:
        return (self._origin + slot + 0.5) * self._slot_s
