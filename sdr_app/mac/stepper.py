"""Take samples from a rig at the right moments: for calibration, and then slot by slot."""

import time
from collections.abc import Callable, Iterator, Sequence

from sdr_app.errors import ScenarioError
from sdr_app.mac.rig import Rig
from sdr_app.progress import Progress
from sdr_app.runlog import Timing
from sensing import Calibration, Calibrator, CaptureLost, MultiChannelRadio, Radio, Samples


def calibrate(rig: Rig, progress: Progress) -> Calibration:
    if rig.calibration:
        return rig.calibration
    channels = len(rig.frequencies_hz)
    calibrator = Calibrator(channels, rig.remove_dc)
    progress.begin("Calibrating", channels * rig.settings.calibration_slots)
    for channel, samples in calibration_blocks(rig):
        calibrator.add(channel, samples, rig.radio.clipped_share)
        progress.done += 1
    return calibrator.finish(rig.settings.pfa)


def calibration_blocks(rig: Rig) -> Iterator[tuple[int, Samples]]:
    """Visit every channel in turn, many times over, whatever its primary user is doing."""
    steps = rig.settings.calibration_slots
    for step in range(steps):
        for channel, frequency_hz in enumerate(rig.frequencies_hz):
            rig.clock.wait_to_calibrate(step, steps)
            yield channel, capture_with_retry(rig.radio, frequency_hz)


def capture_with_retry(radio: Radio, frequency_hz: float) -> Samples:
    """No slot is at stake yet, so wait for a radio that is mending. It says when to give up."""
    while True:
        try:
            return radio.capture(frequency_hz)
        except CaptureLost:
            time.sleep(0.02)


class Sampler:
    """Gives a slot's samples only if all of them were taken inside it."""

    def __init__(self, rig: Rig) -> None:
        self.missed = "late"
        """The status of a slot that gave no samples."""
        self._clock, self._radio = rig.clock, rig.radio
        self._capture = _capture_function(rig)

    def take(
        self, slot: int, frequencies_hz: Sequence[float]
    ) -> tuple[list[Samples] | None, Timing | None]:
        clock = self._clock
        clock.wait(slot)
        if (before_s := clock.left_s(slot)) <= 0:
            return None, None
        try:
            blocks = self._capture(frequencies_hz)
        except CaptureLost:
            self.missed = "radio_error"  # So are the slots that pass while it mends.
            return None, None
        if (left_s := clock.left_s(slot)) > 0:
            self.missed = "late"
        timing = None
        if clock.real_time and self.missed == "late":
            retune_s = self._radio.retune_s
            timing = Timing(retune_s, before_s - left_s - retune_s, left_s)
        return blocks if left_s > 0 else None, timing


def _capture_function(rig: Rig) -> Callable[[Sequence[float]], list[Samples]]:
    radio = rig.radio
    if isinstance(radio, MultiChannelRadio):
        return radio.capture_many
    if rig.scenario.sensed_channels > 1:
        raise ScenarioError(f"{rig.description} senses one channel a slot. Lower sensed_channels.")
    return lambda frequencies_hz: [radio.capture(frequencies_hz[0])]
