"""Line a radio's slots up with those of the transmitter that plays its primary users.

The transmitter knows which slots it has queued, but not when they are transmitted. So the two slot
numberings are matched by comparing the received power with the ground truth. The result is used
only for scoring, never for a decision.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from emulator import AirClient
from sdr_app.mac.timing.clock import is_late
from sdr_app.mac.timing.timed_radio import TimedRadio
from sensing import CaptureLost, RadioError, mean_power
from sensing.slot_edges import SlotGrid

_SLOTS_HEARD = 64
_MOST_CHANNELS = 4
_LONGEST_QUEUE_S = 1.0
_LEAST_MATCH = 0.7


class AlignedTruth:
    """Ground truth from a transmitter, renumbered to the slots that this radio has recovered."""

    def __init__(
        self, server: AirClient, radio: TimedRadio, frequencies_hz: Sequence[float]
    ) -> None:
        self._server, self._radio = server, radio
        air = server.config
        changing = {
            round(hz): p01 * (1 - p11) / (1 + p01 - p11 or 1)
            for hz, p01, p11 in zip(air.frequencies_hz, air.p01, air.p11, strict=True)
        }
        # A channel that hardly changes would match at any offset.
        liveliest = sorted(frequencies_hz, key=lambda hz: -changing[round(hz)])
        self._frequencies_hz = liveliest[:_MOST_CHANNELS]
        self._offsets: list[tuple[int, int]] = []

    def true_idle(self, slot: int, frequency_hz: float) -> bool:
        """Check whether the channel really was idle in `slot`, as this radio numbers the slots.

        The transmitter's slot numbers differ by an offset, which can change during a run. The
        offset that applied at the time of `slot` is used.
        """
        offset = next((o for since, o in reversed(self._offsets) if slot >= since), 0)
        return self._server.true_idle(max(0, slot + offset), frequency_hz)

    def align(self, grid: SlotGrid) -> None:
        """Find the offset between this radio's slot numbers and the transmitter's.

        The power is measured in 64 slots, and the offset that best matches those powers to the
        ground truth is chosen. Raises `RadioError` if no offset matches.
        """
        time = self._radio.time
        first = math.floor(grid.slot_at(time.now_s())) + 1
        heard = []
        for slot in range(first, first + _SLOTS_HEARD):
            frequency_hz = self._frequencies_hz[slot % len(self._frequencies_hz)]
            time.wait_until(grid.start_s(slot) + grid.slot_s / 5)
            with suppress(CaptureLost):
                capture = self._radio.capture(frequency_hz)
                if not is_late(grid.start_s(slot + 1) - time.now_s()):
                    heard.append((slot, frequency_hz, mean_power(capture.samples)))

        servers_slot = self._server.now_s() / self._server.config.slot_s
        queued = round(servers_slot - grid.slot_at(time.now_s()))
        offsets = range(queued - round(_LONGEST_QUEUE_S / grid.slot_s) - 8, queued + 8)
        matches = self._matches(heard, offsets)
        if not max(matches) > _LEAST_MATCH:
            raise RadioError(
                "The signal that the radio receives does not match the ground truth at "
                f"{self._server.address}. Check that this address belongs to the transmitter on "
                "the cable, and that the transmitter and this run have the same scenario."
            )
        self._offsets.append((first, offsets[int(np.argmax(matches))]))

    def _matches(self, heard: list[tuple[int, float, float]], offsets: range) -> list[float]:
        """Correlate the received power with the ground truth's busy state, at each slot offset."""
        if len(heard) < _SLOTS_HEARD / 4:
            return [0.0]
        idle = cache(self._server.true_idle)
        levels = np.log([power + 1e-30 for _, _, power in heard])
        levels -= levels.mean()
        matches = []
        for offset in offsets:
            busy = np.array([s + offset >= 0 and not idle(s + offset, hz) for s, hz, _ in heard])
            spread = np.linalg.norm(levels) * np.linalg.norm(busy - busy.mean())
            matches.append(float(levels @ busy / (spread + 1e-30)))
        return matches
