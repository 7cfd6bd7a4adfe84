"""Calibrate several sensors: each one alone, and then all of them on the same slots."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from sdr_app.mac.calibration import calibrate
from sdr_app.mac.cooperation.captures import JointCaptures, in_place_of
from sdr_app.plan.detector import EnergyPlan, StatisticPlan, make_detector
from sdr_app.progress import Progress
from sdr_app.runlog.slot_log import SlotRow
from sensing import CalibrationError, Decision, OperatingPoint
from sensing.fusion.calibration import FusedCalibration, SensorCalibration
from sensing.fusion.witnesses import JointBlocks, fuse_calibrations, has_weak_signals

_FIRST_ROUND_SLOTS = 256
_SURE_PMD_ERROR = 0.003


class _Look(NamedTuple):
    channel: int
    decisions: list[Decision]
    true_idle: bool | None


def calibrate_together(
    captures: JointCaptures, point: OperatingPoint, progress: Progress
) -> FusedCalibration:
    """Calibrate each sensor alone, and then measure the error rates of their fused decision.

    The error rates are measured on 256 slots or more. The number of slots is doubled until the
    missed-detection rate is known precisely enough. Beyond the first 256, no more slots are used
    than the run itself has.
    """
    plan = captures.rigs[0].plan
    detector = plan.detector
    assert isinstance(detector, EnergyPlan | StatisticPlan)
    sensors = [_calibrate_one(captures, sensor, progress) for sensor in range(len(captures.rigs))]
    uses_truth = bool(captures.rigs[0].truth) and (
        isinstance(detector, StatisticPlan) or detector.knows_noise
    )
    most_slots = min(plan.channels.count * detector.length.most_blocks, plan.slots)
    most_slots = max(most_slots, _FIRST_ROUND_SLOTS)
    may_end_early = detector.length.may_end_early and not has_weak_signals(sensors)
    slots = _FIRST_ROUND_SLOTS if may_end_early else most_slots
    progress.begin("Calibrating the sensors together", most_slots)
    coming, looks = _joint_looks(captures, sensors, most_slots), list[_Look]()
    while True:
        for look in islice(coming, slots - progress.done):
            looks += [look] if look and not (uses_truth and look.true_idle is None) else []
            progress.done += 1
        fused = fuse_calibrations(plan.fusion, point, sensors, _as_blocks(looks, uses_truth))
        if slots == most_slots or fused.pmd_error < _SURE_PMD_ERROR:
            return fused
        slots = min(2 * slots, most_slots)


def _calibrate_one(captures: JointCaptures, sensor: int, progress: Progress) -> SensorCalibration:
    rig = captures.rigs[sensor]
    try:
        with in_place_of(captures.rigs[0], rig):
            return calibrate(rig, progress)
    except (ValueError, OSError) as error:
        error.add_note(f"This error came from sensor {sensor}, {rig.description}.")
        raise


def _joint_looks(
    captures: JointCaptures, sensors: list[SensorCalibration], slots: int
) -> Iterator[_Look | None]:
    """Sense a random channel in each slot with all the sensors, and yield their decisions.

    Yields None for a slot in which any sensor made no decision.
    """
    rigs, steppers = captures.rigs, captures.steppers
    detectors = [
        make_detector(own, False, rig.statistic) for own, rig in zip(sensors, rigs, strict=True)
    ]
    hops = np.random.default_rng(rigs[0].plan.seed).integers(
        rigs[0].plan.channels.count, size=slots
    )
    captures.start()
    for slot, channel in enumerate(hops.tolist()):
        taken = zip(steppers, captures.capture(slot, [channel]), detectors, strict=True)
        decisions = [each.decide(slot, [channel], capture, own)[0] for each, capture, own in taken]
        if any(decision.status != "ok" for decision in decisions):
            yield None
            continue
        steppers[0].score(slot, row := SlotRow(channel, Decision("ok")))
        yield _Look(channel, decisions, row.true_idle)


def _as_blocks(looks: list[_Look], uses_truth: bool) -> JointBlocks:
    if not looks:
        raise CalibrationError(
            "There was no slot in which all the sensors delivered their samples in time. An "
            "RTL-SDR's samples come in blocks of about 60 ms. Raise `slot_ms`, and check each "
            "radio with `sdr-app doctor`."
        )
    powers_dbfs = [[each.power_dbfs for each in look.decisions] for look in looks]
    return JointBlocks(
        channels=np.array([look.channel for look in looks]),
        powers=10 ** (np.array(powers_dbfs, dtype=np.float64) / 10),
        busy=np.array([[not each.idle for each in look.decisions] for look in looks]),
        true_busy=np.array([not look.true_idle for look in looks]) if uses_truth else None,
    )
