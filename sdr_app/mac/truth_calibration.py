"""Calibrate with the help of ground truth, which says which blocks hold only noise."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdr_app.errors import ScenarioError
from sdr_app.mac.sensor import EnergySensor, SlottedRadio
from sdr_app.mac.stepper import SlotStepper
from sdr_app.plan.detector import EnergyPlan
from sdr_app.progress import Progress
from sdr_app.runlog.slot_log import SlotRow
from sensing import Calibration, Calibrator, ChannelCalibration, Decision, Samples, mean_power
from sensing.energy import decibels

KnownBlock = tuple[int, bool, Samples]
"""A channel number, whether that channel really was idle, and a block of its samples."""


def blocks_with_truth(rig: SlottedRadio, passes: int, progress: Progress) -> Iterator[KnownBlock]:
    """Step through slots as a run does, and yield each block with its ground truth.

    A recording gives every channel in each slot. Any other radio hops at random, because visiting
    the channels in order could keep in step with a sweeping jammer.
    """
    stepper, count = SlotStepper(rig), rig.plan.channels.count
    slots = min(passes, rig.plan.slots) if rig.scanner else passes * count
    progress.begin("Calibrating the detector with ground truth: slot", slots)
    stepper.start()
    hops = np.random.default_rng(rig.plan.seed).integers(count, size=slots).tolist()
    for slot, hop in enumerate(hops):
        channels = range(count) if rig.scanner else [hop]
        blocks = stepper.capture(slot, channels).blocks or []
        for channel, samples in zip(channels, blocks, strict=False):
            row = SlotRow(channel, Decision("ok"))
            stepper.score(slot, row)
            if row.true_idle is not None:
                yield channel, row.true_idle, samples
        progress.done = slot + 1


def calibrate_on_known_noise(
    rig: EnergySensor, detector: EnergyPlan, progress: Progress
) -> Calibration:
    """Fit the noise floor to the idle blocks, and count missed detections on the busy blocks."""
    if not rig.truth:
        raise ScenarioError(
            "known_noise needs ground truth, which this radio lacks. Remove that setting, and "
            "give --noise-reference."
        )
    count = rig.plan.channels.count
    calibrator, idle_blocks = Calibrator(count, rig.remove_dc), [0] * count
    busy_powers: list[list[float]] = [[] for _ in range(count)]
    for channel, is_idle, samples in blocks_with_truth(rig, detector.length.most_blocks, progress):
        if is_idle:
            calibrator.add(channel, samples, rig.radio.clipped_share)
            idle_blocks[channel] += 1
        else:
            busy_powers[channel].append(mean_power(samples, rig.remove_dc))
    of_noise = calibrator.finish(detector.point, nearly_always_idle=range(count))
    fits = map(_with_signals, of_noise.channels, idle_blocks, busy_powers)
    return replace(of_noise, channels=tuple(fits))


def _with_signals(
    fit: ChannelCalibration, idle_blocks: int, busy_powers: list[float]
) -> ChannelCalibration:
    if not busy_powers:
        return fit
    powers = np.array(busy_powers)
    pmd = float(np.mean(powers < 10 ** (fit.threshold_dbfs / 10)))
    snr = float(powers.mean()) / 10 ** (fit.noise_dbfs / 10) - 1
    return replace(
        fit,
        idle_share=idle_blocks / (idle_blocks + len(powers)),
        snr_db=decibels(snr) if snr > 0 else None,
        pmd=pmd,
        pmd_error=math.sqrt(pmd * (1 - pmd) / len(powers)),
        doubts=tuple(doubt for doubt in fit.doubts if doubt != "one_level"),
    )
