"""The slot stepper: the one way in which runs, surveys and the Slot Source take a slot's samples.

A slot gives samples only if all of them were taken inside it, between the guards at its edges.
Otherwise they could hold two states of a channel. So each step is:

1. Wait for the slot. If it is already over, it is lost, and the radio is not asked.
2. Capture. If the radio fails, the slot is lost.
3. Read the clock again. If the slot ended during the capture, it is lost.

A lost slot is `late`, or `radio_error` from a failure until a capture is next on time: reconnecting
takes many slots, and a longer slot would not have saved them.
"""

from collections.abc import Sequence
from typing import NamedTuple

from sdr_app.errors import ScenarioError
from sdr_app.mac.rig import Rig
from sdr_app.mac.timing.clock import is_late
from sdr_app.runlog import Timing
from sensing import CaptureLost, Decision, Detector, Samples

MAX_SLOT_SAMPLES = 2**26
"""Over all the channels of one slot, which are in memory together."""


class SlotCapture(NamedTuple):
    """What one slot gave."""

    status: str
    blocks: list[Samples] | None = None
    """One for each channel that was asked for. None unless the status is `ok`."""
    timing: Timing | None = None


class SlotStepper:
    """Takes a rig's slots in order. Call `start` once, and then `capture` or `sense` for each."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._wideband = rig, rig.wideband_radio
        if rig.scenario.sensed_channels > 1 and not self._wideband:
            raise ScenarioError(
                f"{rig.description} senses one channel a slot. Lower sensed_channels."
            )
        if rig.scenario.sensed_channels * rig.settings.samples > MAX_SLOT_SAMPLES:
            raise ScenarioError(
                f"A slot holds {MAX_SLOT_SAMPLES:,} samples. Lower --samples or --sensed-channels."
            )
        self._first_air_slot = 0
        self._lost_status = "late"

    def start(self) -> None:
        """Make the air's next slot the run's slot 0."""
        self._first_air_slot = self._rig.clock.start()

    def channels_from(self, first: int) -> list[int]:
        """List as many channels as a slot senses, beginning with this one."""
        count = len(self._rig.frequencies_hz)
        return [(first + k) % count for k in range(self._rig.scenario.sensed_channels)]

    def capture(self, slot: int, channels: Sequence[int]) -> SlotCapture:
        """Wait for `slot`, and take a block of samples from each of `channels` inside it."""
        clock, radio = self._rig.clock, self._rig.radio
        tuned_hz = [self._rig.frequencies_hz[channel] for channel in channels]
        clock.wait(slot)
        before_s = clock.left_s(slot)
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

        left_s, timing = clock.left_s(slot), None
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
        """Capture a slot, and decide on each of its channels. If any is lost, all are."""
        capture = self.capture(slot, channels)
        if not capture.blocks:
            return [Decision(capture.status)] * len(channels), capture
        detector.slot = slot
        return detector.decide_all(capture.blocks, channels, self._rig.radio.clipped_share), capture

    def true_idle(self, slot: int, channel: int) -> bool | None:
        """Look up the ground truth, if the rig has any. It is for scoring, never for deciding."""
        if not (truth := self._rig.truth):
            return None
        return truth.true_idle(self._first_air_slot + slot, self._rig.frequencies_hz[channel])
