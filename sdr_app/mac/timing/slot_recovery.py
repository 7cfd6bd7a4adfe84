"""Slot recovery: find the primary users' slot boundaries in the received signal, and track them.

A transmitter's slots follow its own crystal, and arrive after an unknown delay. But slotted primary
users switch only at slot boundaries, so every step in power marks a boundary.

1. Search. Capture at every phase of the slot, until enough steps fall at the same phase.
2. Track. Every second slot, take one more capture across the expected boundary. A step that is
   found in it corrects the grid's phase and rate, through a Kalman filter.
3. Search again if the probes find no step for far longer than usual, as after an underrun. The
   run's slots keep their numbers, and those that pass during the search are late.
"""

import math
import random
from collections import deque
from collections.abc import Callable, Sequence
from itertools import cycle

from sdr_app.errors import ScenarioError
from sdr_app.mac.timing.clock import GridClock
from sdr_app.mac.timing.timed_radio import TimedRadio
from sdr_app.plan.guard import guard_s
from sensing import CaptureLost, RadioError
from sensing.slot_edges import Edge, SlotGrid, common_boundary_s, find_edge

_FIRST_SEARCH_SLOTS, _LATER_SEARCH_SLOTS = 3000, 400
_PROBE_EVERY_SLOTS = 2
_FEWEST_DRY_PROBES = 60


class RecoveredSlotClock:
    """A `Clock` that finds the primary users' slot boundaries in the received signal.

    Each time a search finds the boundaries, `on_lock` is called with the new `SlotGrid`.
    """

    def __init__(
        self,
        slot_s: float,
        radio: TimedRadio,
        frequencies_hz: Sequence[float],
        real_time: bool,
        on_lock: Callable[[SlotGrid], None] = lambda grid: None,
    ) -> None:
        if radio.prefix_s + radio.duration_s > slot_s / 4:
            raise ScenarioError(
                "To follow the primary users' slots, sensing must take at most a quarter of a "
                "slot. Raise --slot-ms to "
                f"{math.ceil(4000 * (radio.prefix_s + radio.duration_s))}, or lower --samples."
            )
        self.real_time = real_time
        # Calibration accepts any channel state, so it needs regular timing but no slot boundaries.
        self.wait_to_calibrate = GridClock(slot_s, radio.time).wait_to_calibrate
        self._slot_s, self._guard_s = slot_s, guard_s(slot_s)
        self._radio, self._time, self._on_lock = radio, radio.time, on_lock
        self._frequencies_hz = cycle(frequencies_hz)
        self._grid = SlotGrid(0, 0.0, slot_s)  # Stands in until the first search.
        self._locked = False
        self._origin = self._probes = self._edges = self._dry_probes = 0
        self._lead_s = radio.prefix_s

    def start(self) -> int:
        """Search for the primary users' slot boundaries, and start the run at the next boundary."""
        if not self._search(_FIRST_SEARCH_SLOTS):
            raise RadioError(
                f"No boundaries of {1000 * self._slot_s:g} ms slots were found in the received "
                "signal. Check that the primary users are transmitting, that they are at least 3 "
                "dB above the noise floor, and that they use this slot length. Or use --sync clock."
            )
        self._origin = math.floor(self._grid.slot_at(self._time.now_s())) + 1
        return self._origin

    @property
    def first_slot_s(self) -> float:
        """The time at which the run's slot 0 begins, in seconds."""
        return self._start_s(0)

    def wait(self, slot: int) -> None:
        """Wait until the guard time at the start of `slot` is over.

        Before every second slot, also capture across the slot boundary, to correct the timing.
        """
        if slot % _PROBE_EVERY_SLOTS == 1:
            self._probe(self._start_s(slot))
        self._time.wait_until(self._start_s(slot) + self._guard_s)

    def left_s(self, slot: int) -> float:
        """Return the seconds left in `slot`, not counting the guard time at its end."""
        return self._start_s(slot + 1) - self._guard_s - self._time.now_s()

    def _start_s(self, slot: int) -> float:
        return self._grid.start_s(self._origin + slot)

    def _probe(self, boundary_s: float) -> None:
        ask_s = boundary_s - self._lead_s - self._radio.duration_s / 2
        if self._time.now_s() > ask_s + self._radio.duration_s / 4:
            return
        self._time.wait_until(ask_s)
        edge = self._listen(next(self._frequencies_hz))
        self._probes += 1
        if edge and self._grid.observe(edge):
            self._edges, self._dry_probes = self._edges + 1, 0
            return
        self._dry_probes += 1
        usual_gap = (self._probes - self._dry_probes + 1) / (self._edges + 1)
        if self._dry_probes > max(_FEWEST_DRY_PROBES, 15 * usual_gap):
            self._probes -= self._dry_probes * self._search(_LATER_SEARCH_SLOTS)
            self._dry_probes = 0

    def _search(self, most_slots: int) -> bool:
        edges: deque[Edge] = deque(maxlen=48)
        # Without random delays, a boundary could always fall between two captures.
        dither = random.Random(0)
        give_up_s = self._time.now_s() + most_slots * self._slot_s
        while self._time.now_s() < give_up_s:
            frequency_hz = next(self._frequencies_hz)
            for _ in range(8):
                if edge := self._listen(frequency_hz):
                    edges.append(edge)
            if (boundary_s := common_boundary_s(edges, self._slot_s)) is not None:
                slot = round(self._grid.slot_at(boundary_s)) if self._locked else 0
                self._grid = SlotGrid(slot, boundary_s, self._slot_s)
                self._locked = True
                self._on_lock(self._grid)
                return True
            self._time.wait_until(self._time.now_s() + dither.random() * self._radio.duration_s)
        return False

    def _listen(self, frequency_hz: float) -> Edge | None:
        try:
            samples, start_s, lead_s, excess_s = self._radio.capture(frequency_hz)
        except CaptureLost:
            self._time.wait_until(self._time.now_s() + self._guard_s)
            return None
        if self._radio.radio.retune_s:
            self._lead_s += (lead_s - self._lead_s) / 4
        if excess_s > self._slot_s / 4:  # The host was held up, at some unknown point.
            return None
        return find_edge(samples, start_s, self._radio.sample_rate_hz)
