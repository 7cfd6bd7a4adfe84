"""Observe a band through a radio, live or recorded."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat

import numpy as np

from policy.estimation import Visits
from sdr_app.analysis.statistics.visits import VisitLog
from sdr_app.experiments.survey.observations import MOST_VISITS, Observations, visits_in
from sdr_app.mac.calibration import calibrate
from sdr_app.mac.rig import Rig
from sdr_app.mac.stepper import SlotStepper
from sdr_app.progress import Progress
from sdr_app.radios.opening import open_rig
from sdr_app.scenario import Scenario, defaults
from sdr_app.scenario.detector import with_operating_point
from sensing import Calibration, EnergyDetector
from sensing.detector import decide_band
from sensing.floor_steps import MOST_STEPS_TOLD
from sensing.radio import BandScanner

_WHOLE_BAND_CAPTURES = 25_000  # By default, where every channel is sensed in every slot.
_HOP_CHANCE = 0.3


def from_radio(scenario: Scenario, progress: Progress) -> Observations:
    """Open the radio, calibrate, and see as much of each slot as that radio can."""
    with open_rig(with_operating_point(scenario, defaults.SURVEY_PFA)) as rig:
        calibration = calibrate(rig, progress)
        slots, count = rig.settings.slots, len(rig.frequencies_hz)
        detector = EnergyDetector(calibration, rig.follow_floor)
        if rig.past_decisions:
            visits = _gather((each for each in rig.past_decisions() if each[0] < slots), count)
        elif rig.scanner:
            visits = _scan(rig.scanner, calibration, slots, progress)
        elif rig.wideband_radio and not rig.clock.real_time:  # Air that waits can be seen whole.
            slots = scenario.slots or min(slots, max(200, _WHOLE_BAND_CAPTURES // count))
            visits = _gather(_step(rig, detector, repeat(range(count)), slots, progress), count)
        else:
            path = _random_hops(count, rig.settings.seed)
            visits = _gather(_step(rig, detector, path, slots, progress), count)
    steps = [step.in_words() for step in detector.floor_steps[:MOST_STEPS_TOLD]]
    return Observations(
        rig.description,
        rig.scenario,
        slots,
        visits,
        list(rig.frequencies_hz),
        floors_db=[channel.noise_dbfs for channel in calibration.channels],
        notes=(*calibration.warnings(), *rig.notes, *calibration.notes(), *steps),
        calibration=calibration,
    )


def _scan(
    radio: BandScanner, calibration: Calibration, slots: int, progress: Progress
) -> list[Visits]:
    """Decide on a whole recording, many slots at a time."""
    idle, known = np.zeros((2, slots, len(calibration.channels)), dtype=np.bool_)
    progress.begin("Scanning", slots)
    for powers in radio.powers(slots, calibration.blanked_channels):
        rows = slice(progress.done, progress.done + len(powers))
        idle[rows], known[rows] = decide_band(powers, calibration)
        progress.done = rows.stop
    return visits_in(idle, known)


def _step(
    rig: Rig,
    detector: EnergyDetector,
    path: Iterator[Sequence[int]],
    slots: int,
    progress: Progress,
) -> Iterator[tuple[int, int, bool]]:
    """Sense the channels that `path` gives for each slot. Yields slot, channel and decision."""
    stepper = SlotStepper(rig)
    progress.begin("Scanning", slots)
    stepper.start()
    for slot, channels in zip(range(slots), path, strict=False):
        decisions, _ = stepper.sense(slot, channels, detector)
        for channel, decision in zip(channels, decisions, strict=True):
            if decision.status == "ok":
                yield slot, channel, decision.idle
        progress.done = slot + 1


def _random_hops(count: int, seed: int) -> Iterator[Sequence[int]]:
    """Stay on a channel for a few slots, to see its short lags, and then draw the next."""
    rng, channel = np.random.default_rng(seed), 0
    while True:
        if rng.random() < _HOP_CHANCE:
            channel = int(rng.integers(count))
        yield [channel]


def _gather(decisions: Iterable[tuple[int, int, bool]], count: int) -> list[Visits]:
    log = VisitLog(MOST_VISITS)
    for slot, channel, idle in decisions:
        log.add(slot, channel, idle)
    return log.channels(count)
