"""The slot stepper: the one way in which runs, surveys and the Slot Source take a slot's samples.

A slot gives samples only if all of them were captured inside it, between the guards at its edges.
Otherwise the channel could have changed state during the capture. So each step is:

1. Wait for the slot. If it is already over, it is lost, and the radio is not asked.
2. Capture. If the radio fails, the slot is lost.
3. Read the clock again. If the slot ended during the capture, it is lost.

A lost slot normally has the status `late`. After a radio failure, lost slots have the status
`radio_error` until a capture is on time again. This is because reconnecting takes many slots, and a
longer slot would not have saved them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sdr_app.errors import ScenarioError
from sdr_app.mac.sensor import SlottedRadio
from sdr_app.mac.timing.clock import GridClock, is_late
from sdr_app.runlog.slot_log import SlotRow, Timing
from sensing import CaptureLost, Decision, Detector, Samples

MAX_SLOT_SAMPLES = 2**26
"""The limit on the samples in one slot, summed over all the channels that are sensed in it.

There is a limit because all these samples are in memory at the same time.
"""
_ROUNDING_S = 1e-9


class SlotCapture(NamedTuple):
    """The result of capturing one slot."""

    status: str
    blocks: list[Samples] | None = None
    """One block for each requested channel. None unless the status is `ok`."""
    timing: Timing | None = None


class SlotStepper:
    """Captures samples from a radio, one slot after another.

    Call `start` once, and then call `capture` or `sense` for each slot in order.
    """

    def __init__(self, rig: SlottedRadio) -> None:
        self._rig, self._wideband, self._plan = rig, rig.wideband_radio, rig.plan
        self._frequencies_hz = rig.plan.channels.frequencies_hz
        if rig.plan.sensed > 1 and not self._wideband:
            raise ScenarioError(
                f"{rig.description} can sense only one channel per slot. Set sensed_channels to 1."
            )
        if rig.plan.sensed * rig.plan.samples > MAX_SLOT_SAMPLES:
            raise ScenarioError(
                f"A slot can have at most {MAX_SLOT_SAMPLES:,} samples, summed over its sensed "
                "channels. Lower --samples or --sensed-channels."
            )
        self._first_air_slot = 0
        """The number that the run's slot 0 has in the ground truth, which may start earlier."""
        self._skipped = 0
        """The number of slots by which the run's slot 0 was delayed after the clock started."""
        self._lost_status = "late"
        self._left_s = (math.inf, math.inf)
        """The time that was left in the last slot when its capture began, and when it ended."""

    def start(self) -> None:
        """Start the run, so that the next slot to begin is the run's slot 0."""
        self._first_air_slot, self._skipped = self._rig.clock.start(), 0

    def skip(self, slots: int) -> None:
        """Delay the run's slot 0 by `slots` slots, to begin together with another radio."""
        self._first_air_slot += slots
        self._skipped += slots

    def left_s(self, slot: int) -> float:
        """Return the seconds left in `slot`, not counting the guard time at its end."""
        return self._rig.clock.left_s(slot + self._skipped)

    def channels_from(self, first: int) -> list[int]:
        """List as many consecutive channels as are sensed in one slot, starting at `first`.

        The list wraps round: 2 of 4 channels, starting at channel 3, gives [3, 0].
        """
        count = len(self._frequencies_hz)
        return [(first + k) % count for k in range(self._plan.sensed)]

    def capture(self, slot: int, channels: Sequence[int]) -> SlotCapture:
        """Wait for `slot`, and take a block of samples from each of `channels` inside it."""
        clock, radio = self._rig.clock, self._rig.radio
        tuned_hz = [self._frequencies_hz[channel] for channel in channels]
        clock.wait(slot + self._skipped)
        before_s = self.left_s(slot)
        if is_late(before_s):
            return SlotCapture(self._lost_status)
        try:
            if self._wideband:
                blocks = self._wideband.capture_many(tuned_hz)
            else:
                blocks = [radio.capture(tuned_hz[0])]
        except CaptureLost:
            self._lost_status = "radio_error"
            return SlotCapture(self._lost_status)

        left_s, timing = self.left_s(slot), None
        self._left_s = before_s, left_s
        if not is_late(left_s):
            self._lost_status = "late"
        if clock.real_time and self._lost_status == "late":  # A reconnection is not a capture.
            timing = Timing(radio.retune_s, before_s - left_s - radio.retune_s, left_s)
        if is_late(left_s):
            return SlotCapture(self._lost_status, None, timing)
        return SlotCapture("ok", blocks, timing)

    def sense(
        self, slot: int, channels: Sequence[int], detector: Detector
    ) -> tuple[list[Decision], SlotCapture]:
        """Capture a slot, and decide whether each of its channels is idle or busy.

        If no decision can be made for one channel, the slot is lost for all of them.
        """
        capture = self.capture(slot, channels)
        return self.decide(slot, channels, capture, detector), capture

    def decide(
        self, slot: int, channels: Sequence[int], capture: SlotCapture, detector: Detector
    ) -> list[Decision]:
        """Decide whether each channel of the most recent capture is idle or busy."""
        if not capture.blocks:
            return [Decision(capture.status)] * len(channels)
        detector.slot = slot
        return detector.decide_all(capture.blocks, channels, self._rig.radio.clipped_share)

    def listen(self, channel: int) -> Samples | None:
        """Return the samples that a channel had during the transmit time of the last slot.

        They are cut into pieces (cells), each as long as a sensing block. Returns None if the radio
        failed.
        """
        assert self._rig.listen
        try:
            return self._rig.listen(self._frequencies_hz[channel])
        except CaptureLost:
            self._lost_status = "radio_error"
            return None

    def score(self, slot: int, row: SlotRow) -> None:
        """Add the ground truth to `row`, a log row of the slot that was captured last."""
        rig = self._rig
        if not rig.timed_truth:
            row.true_idle = self.true_idle(slot, row.channel)
            return
        earliest_s, end_s = self._sensed_s(slot)
        send_from_s = end_s + self._plan.slot.gap_ms / 1000
        edges_s = (earliest_s, end_s, send_from_s, send_from_s + self._plan.slot.send_ms / 1000)
        sensing_s, _, sending_s = rig.timed_truth.busy_s(self._frequencies_hz[row.channel], edges_s)
        if sensing_s < _ROUNDING_S or sensing_s > end_s - earliest_s - _ROUNDING_S:
            row.true_idle = sensing_s < _ROUNDING_S
        if row.decision.idle and not rig.listen:
            row.overlap_s = sending_s if sending_s >= _ROUNDING_S else 0.0

    def true_idle(self, slot: int, channel: int) -> bool | None:
        """Return whether the channel really was idle, or None if there is no ground truth.

        The result is used only to score the run, and never to make a decision.
        """
        if not (truth := self._rig.truth):
            return None
        return truth.true_idle(self._first_air_slot + slot, self._frequencies_hz[channel])

    def _sensed_s(self, slot: int) -> tuple[float, float]:
        """Return two times between which the last block of samples was certainly captured.

        They are in seconds, on the clock that the ground truth uses. In real time they are the
        moments at which the samples were requested and received, so they are further apart than the
        length of the block.
        """
        rig, layout = self._rig, self._plan.slot
        start_s = (self._first_air_slot + slot) * self._plan.slot_s
        if not isinstance(rig.clock, GridClock):
            start_s += rig.sense_from_s
            return start_s, start_s + layout.sense_ms / 1000
        asked_s, end_s = (start_s + rig.clock.elapsed_s(left_s) for left_s in self._left_s)
        if rig.listen:  # The capture continued through the transmit time.
            end_s -= (layout.used_ms - layout.sense_ms) / 1000
        latest_start_s = end_s - layout.sense_ms / 1000
        return (min(asked_s, latest_start_s) if rig.clock.real_time else latest_start_s), end_s
