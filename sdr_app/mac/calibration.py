"""Before the first slot: take blocks from every channel, and set the thresholds from them.

Unless the scenario sets the length of calibration, it proceeds in rounds. Each round is longer than
the last, and calibration ends after the first round whose result is precise enough. With strong
signals it ends very soon, because a threshold in the wide gap between noise and signal need not be
placed precisely.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from sdr_app.mac.sensor import EnergySensor, Sensor
from sdr_app.mac.statistic_calibration import calibrate_statistic
from sdr_app.mac.truth_calibration import calibrate_on_known_noise
from sdr_app.plan import Plan
from sdr_app.plan.channel_model import ChannelModel
from sdr_app.plan.detector import AnyCalibration, EnergyPlan, StatisticPlan
from sdr_app.progress import Progress
from sensing import Calibration, CalibrationError, Calibrator, Samples
from sensing.fusion.calibration import SensorCalibration
from sensing.ghosts import BLANK_DBFS, with_ghosts
from sensing.radio import patiently

_FIRST_ROUND_BLOCKS = 64
_FIRST_ROUND_SAMPLES = 2**15  # Enough of each channel to show its impulses.
_QUIET_BLOCKS = 128  # The blocks needed before concluding that a channel has only one power level.
_PFA_THAT_MATTERS = 0.01  # Used when the threshold is not set by a false-alarm rate.
NEARLY_ALWAYS = 0.95


class CalibrationBlock(NamedTuple):
    """One block of samples that was captured on one channel for calibration."""

    channel: int
    samples: Samples
    result: Calibration | None = None
    """The finished calibration if this is the last block of samples, and otherwise None."""


def calibrate(rig: Sensor, progress: Progress) -> SensorCalibration:
    """Calibrate whichever detector the run uses, and return the calibration."""
    if isinstance(detector := rig.plan.detector, StatisticPlan):
        return calibrate_statistic(rig, detector, progress)
    if energy_plan(rig.plan).knows_noise and not rig.calibration:
        return calibrate_on_known_noise(rig, energy_plan(rig.plan), progress)
    return calibrate_energy(rig, progress)


def calibrate_energy(
    rig: EnergySensor, progress: Progress, kept: list[Samples] | None = None
) -> Calibration:
    """Calibrate the energy detector, unless the rig already has a calibration.

    If `kept` is given, a copy of each block is appended to it.
    """
    length = energy_plan(rig.plan).length
    progress.begin("Calibrating: block", rig.plan.channels.count * length.most_blocks)
    calibration, blocks = rig.calibration, calibration_blocks(rig)
    while not calibration:
        _, samples, calibration = next(blocks)
        if kept is not None:
            kept.append(samples.copy())
        progress.done += 1
    return calibration


def calibration_blocks(rig: EnergySensor) -> Iterator[CalibrationBlock]:
    """Capture blocks of samples for calibration, from each channel in turn, and yield them.

    Channels are captured whether they are idle or busy. The last block that is yielded also carries
    the finished calibration.
    """
    plan, detector = rig.plan, energy_plan(rig.plan)
    count, model, point = len(plan.channels.frequencies_hz), plan.model, detector.point
    calibrator = Calibrator(count, rig.remove_dc)
    left = passes = detector.length.most_blocks
    if detector.length.may_end_early:
        passes = max(_FIRST_ROUND_BLOCKS, _FIRST_ROUND_SAMPLES // plan.samples)
    while True:
        passes = min(passes, left)
        left -= passes
        for step, (channel, samples) in enumerate(_visit_channels(rig, passes)):
            calibrator.add(channel, samples, rig.radio.clipped_share)
            if step + 1 < passes * count:
                yield CalibrationBlock(channel, samples)

        result = calibrator.finish(
            point, rig.reference_dbfs, idle_channels(model), rig.roll_off_db, rig.offsets_hz
        )
        if rig.offsets_hz:  # All the channels of a pass come from the same capture.
            powers_dbfs = calibrator.powers_dbfs(result, BLANK_DBFS)
            result = with_ghosts(result, powers_dbfs, set(rig.mirror_pairs))
        if not left or _is_sure(result, point.pfa or _PFA_THAT_MATTERS, model):
            yield CalibrationBlock(channel, samples, result)
            return
        yield CalibrationBlock(channel, samples)
        passes = math.ceil(1.6 * passes)


def _visit_channels(rig: EnergySensor, passes: int) -> Iterator[tuple[int, Samples]]:
    """Yield a block of samples from each channel in turn, and repeat that `passes` times.

    From a recording, the blocks of all the channels are read in a single capture.
    """
    recording = rig.wideband_radio if rig.scanner else None
    frequencies_hz = rig.plan.channels.frequencies_hz
    for number in range(passes):
        if recording:
            rig.clock.wait_to_calibrate(number, passes)
            yield from enumerate(recording.capture_many(frequencies_hz))
            continue
        for channel, frequency_hz in enumerate(frequencies_hz):
            rig.clock.wait_to_calibrate(number, passes)
            yield channel, patiently(partial(rig.radio.capture, frequency_hz))


def energy_plan(plan: Plan) -> EnergyPlan:
    """Return the run's detector settings. The run must use the energy detector."""
    assert isinstance(plan.detector, EnergyPlan)
    return plan.detector


def idle_channels(model: ChannelModel | None) -> list[int]:
    """List the channels that are nearly always idle according to a model given in the scenario.

    The power measured on such a channel counts as a confirmed noise floor. A model fitted to
    measurements confirms nothing, because those measurements may have mistaken a constant carrier
    for noise.
    """
    if not model or model.origin != "stated":
        return []
    return [c for c, share in enumerate(model.idle_shares) if share > NEARLY_ALWAYS]


def usable_channels(calibration: AnyCalibration, channels: int) -> set[int]:
    """Return the channels that are safe to transmit on. Raises an error if there are none."""
    if usable := calibration.usable_channels(channels):
        return usable
    if not calibration.channels:
        raise CalibrationError(f"Nothing was transmitted. {calibration.warnings()[0]}")
    raise CalibrationError(
        "Nothing was transmitted, because no channel has a confirmed noise floor. A channel that "
        "seems idle could contain a primary user that is always on. Put a terminator on the "
        "antenna port, run `sdr-app doctor --save-noise-reference FILE`, and give that file to "
        "--noise-reference."
    )


def _is_sure(result: Calibration, pfa: float, model: ChannelModel | None) -> bool:
    """Check whether calibration is precise enough to end.

    The false-alarm rate, the missed-detection rate and each channel's noise floor must all be known
    well enough.
    """
    if result.pfa_error > 0.1 * max(pfa, result.pfa) or result.pmd_error > 0.003:
        return False
    shares = model.idle_shares if model else [1.0] * len(result.channels)
    for channel, share in zip(result.channels, shares, strict=False):
        if {"few", "low_snr", "two_readings", "ghost", "common_rise"} & set(channel.doubts):
            return False
        if channel.floor not in ("two_levels", "gaps"):
            expects_two_levels = 1 - NEARLY_ALWAYS < share < NEARLY_ALWAYS
            if expects_two_levels and channel.floor != "reference":
                return False
            if (result.blocks or 0) < _QUIET_BLOCKS:
                return False
    return True
