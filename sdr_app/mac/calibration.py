"""Before the first slot: take blocks from every channel, and set the thresholds from them."""

import time
from collections.abc import Iterator

from sdr_app.mac.rig import Rig
from sdr_app.progress import Progress
from sensing import Calibration, Calibrator, CaptureLost, Radio, Samples


def calibrate(rig: Rig, progress: Progress) -> Calibration:
    """Calibrate the detector on the rig's radio, unless the rig brings a calibration."""
    if rig.calibration:
        return rig.calibration
    settings = rig.settings
    calibrator = Calibrator(len(rig.frequencies_hz), rig.remove_dc)
    progress.begin("Calibrating", len(rig.frequencies_hz) * settings.calibration_slots)
    for channel, samples in calibration_blocks(rig):
        calibrator.add(channel, samples, rig.radio.clipped_share)
        progress.done += 1
    return calibrator.finish(settings.pfa)


def calibration_blocks(rig: Rig) -> Iterator[tuple[int, Samples]]:
    """Visit every channel in turn, many times over, whatever its primary user is doing."""
    passes = rig.settings.calibration_slots
    for number in range(passes):
        for channel, frequency_hz in enumerate(rig.frequencies_hz):
            rig.clock.wait_to_calibrate(number, passes)
            yield channel, _capture_with_retry(rig.radio, frequency_hz)


def _capture_with_retry(radio: Radio, frequency_hz: float) -> Samples:
    """Wait for a radio that is reconnecting. It raises another error when it gives up."""
    while True:
        try:
            return radio.capture(frequency_hz)
        except CaptureLost:
            time.sleep(0.02)
