"""Observe a band through a radio, live or recorded."""

from dataclasses import replace

import numpy as np

from policy.estimation import Visits
from policy.protocol import Flags
from sdr_app.analysis.statistics.visits import VisitLog
from sdr_app.experiments.survey.observations import MOST_VISITS, Observations, visits_in
from sdr_app.mac.rig import Rig
from sdr_app.mac.stepper import calibrate, capture_with_retry
from sdr_app.progress import Progress
from sdr_app.radios.opening import open_rig
from sdr_app.radios.replay import ReplayRadio
from sdr_app.scenario import Scenario, defaults
from sensing import Calibration, EnergyDetector, MultiChannelRadio, RecordingRadio


def from_radio(scenario: Scenario, progress: Progress) -> Observations:
    with open_rig(scenario.with_defaults(pfa=defaults.SURVEY_PFA)) as rig:
        if isinstance(rig.radio, ReplayRadio):
            return _from_replay(rig, rig.radio)
        calibration = calibrate(rig, progress)
        if isinstance(rig.radio, RecordingRadio):
            return _from_recording(rig, rig.radio, calibration, progress)
        if isinstance(rig.radio, MultiChannelRadio) and not rig.clock.real_time:
            return _all_at_once(rig, rig.radio, calibration, scenario.slots, progress)
        return _from_live_radio(rig, calibration, progress)


def _on_rig(
    rig: Rig, calibration: Calibration, channels: list[Visits], whole: Flags | None = None
) -> Observations:
    return Observations(
        rig.description,
        rig.scenario,
        rig.settings.slots,
        channels,
        whole,
        list(rig.frequencies_hz),
        floors_db=[channel.noise_dbfs for channel in calibration.channels],
        notes=(*rig.notes, *calibration.warnings()),
        in_doubt=any(set(c.doubts) - {"one_level", "always_busy"} for c in calibration.channels),
    )


def _from_replay(rig: Rig, radio: ReplayRadio) -> Observations:
    log = VisitLog(MOST_VISITS)
    for slot, channel, idle in radio.decisions():
        log.add(slot, channel, idle)
    return _on_rig(rig, calibrate(rig, Progress()), log.channels(len(rig.frequencies_hz)))


def _from_recording(
    rig: Rig, radio: RecordingRadio, calibration: Calibration, progress: Progress
) -> Observations:
    slots = rig.settings.slots
    thresholds = 10 ** (np.array([channel.threshold_dbfs for channel in calibration.channels]) / 10)
    idle, known = np.zeros((2, slots, len(thresholds)), dtype=np.bool_)
    progress.begin("Scanning", slots)
    for powers in radio.powers(slots):
        rows = slice(progress.done, progress.done + len(powers))
        idle[rows], known[rows] = powers < thresholds, (powers > 0) & np.isfinite(powers)
        progress.done = rows.stop
    return _on_rig(rig, calibration, visits_in(idle, known), idle if known.mean() > 0.99 else None)


def _all_at_once(
    rig: Rig,
    radio: MultiChannelRadio,
    calibration: Calibration,
    slots: int | None,
    progress: Progress,
) -> Observations:
    """Air that waits can be seen whole. By default that takes about 25,000 captures."""
    count, detector = len(rig.frequencies_hz), EnergyDetector(calibration)
    slots = slots or min(rig.settings.slots, max(200, 25_000 // count))
    idle, known = np.zeros((2, slots, count), dtype=np.bool_)
    progress.begin("Scanning", slots)
    rig.clock.start()
    for slot in range(slots):
        blocks = radio.capture_many(rig.frequencies_hz)
        decisions = detector.decide_all(blocks, range(count), radio.clipped_share)
        idle[slot], known[slot] = [d.idle for d in decisions], decisions[0].status == "ok"
        progress.done = slot + 1
    seen = _on_rig(rig, calibration, visits_in(idle, known), idle if known.mean() > 0.99 else None)
    return replace(seen, slots=slots)


def _from_live_radio(rig: Rig, calibration: Calibration, progress: Progress) -> Observations:
    """One channel a slot: dwell a little to see its short lags, then draw the next at random."""
    slots, count = rig.settings.slots, len(rig.frequencies_hz)
    detector, log = EnergyDetector(calibration), VisitLog(MOST_VISITS)
    rng, channel = np.random.default_rng(rig.scenario.seed), 0
    progress.begin("Scanning", slots)
    rig.clock.start()
    for slot in range(slots):
        rig.clock.wait(slot)
        if rng.random() < 0.3:
            channel = int(rng.integers(count))
        if rig.clock.left_s(slot) > 0:
            samples = capture_with_retry(rig.radio, rig.frequencies_hz[channel])
            if rig.clock.left_s(slot) > 0:
                decision = detector.decide(samples, channel, rig.radio.clipped_share)
                if decision.status == "ok":
                    log.add(slot, channel, decision.idle)
        progress.done = slot + 1
    return _on_rig(rig, calibration, log.channels(count))
