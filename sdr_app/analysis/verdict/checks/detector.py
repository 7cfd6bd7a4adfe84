"""Check that the detector's error rates are those that calibration expected.

Without ground truth, the errors cannot be counted. Two faults can still be found: a radio that
stops receiving signals, and noise that rises above the threshold. In both, a state that was common
during calibration never appears again.
"""

import math
from collections import Counter

from sdr_app.analysis.statistics.log import Outcome
from sdr_app.analysis.statistics.powers import Absence
from sdr_app.analysis.verdict.check import JAMMED_LOG, check, without_truth
from sdr_app.analysis.verdict.checks.freshness import fresh_samples
from sdr_app.analysis.verdict.evidence import ERROR_RATE, Evidence, Result, failure
from sdr_app.analysis.verdict.prediction import loss_is_excused
from sdr_app.mac.calibration import energy_plan
from sdr_app.plan.detector import AnyCalibration, errors_of
from sensing.findings import Finding

_FALSE_ALARM_TOLERANCE, _MISS_TOLERANCE = 0.015, 0.01
_RELATIVE_TOLERANCE = 0.25  # A share of the expected rate. The larger tolerance applies.
_SHORTEST_ABSENCE = 100
_NO_TRUTH = Result("not_judged", "The detector's errors cannot be counted without ground truth.")
_LATE_PACKETS = Result(
    "not_judged", "Too many slots were lost to count the detector's errors without bias."
)
FALSE_ALARMS = Finding(
    "false_alarms",
    "The false alarm rate was {measured:.2%}, and calibration expected {expected:.2%}.",
)
MISSES = Finding(
    "misses",
    "The missed detection rate was {measured:.2%}, and calibration expected {expected:.2%}. There "
    "were collisions in {collisions:.2%} of slots.",
)
ON_ONE_CHANNEL = Finding(
    "errors_on_one_channel", "Nearly all of the detector's errors were on channel {channel}."
)
FLOOR_GONE = Finding(
    "floor_gone",
    "The measured power has stayed above the calibrated noise floor since slot {slot:,}.",
)
SIGNALS_GONE = Finding("signals_gone", "No signal has been detected since slot {slot:,}.")
BUSY_OR_NOISY = Finding("busy_or_noisy", "Either the whole band became busy, or the noise rose.")
_MANUAL_GAIN = "Use manual gain, not AGC."
_CHECK_THE_PATH = "Check the antenna, the gain and the tuning."
STOPPED_OR_DEAF = Finding(
    "stopped_or_deaf",
    "Either the primary users stopped transmitting, or the radio stopped receiving signals.",
    _CHECK_THE_PATH,
)
MOVED = Finding(
    "level_moved", "The noise level or the gain may have changed since calibration.", _MANUAL_GAIN
)
FIXED_THRESHOLD = Finding(
    "fixed_threshold",
    "The threshold is fixed, so it cannot follow a step in gain or in the noise floor.",
    "Remove `threshold_dbfs`, so that calibration sets the threshold.",
    "threshold_dbfs",
)
_STEPPED = "The gain or the noise floor stepped by {change_db:+.1f} dB near slot {slot:,}"
STEPPED_UP = Finding(
    "stepped_up",
    f"{_STEPPED}. Idle slots were sensed busy until the threshold was adjusted.",
    _MANUAL_GAIN,
)
STEPPED_DOWN = Finding("stepped_down", f"{_STEPPED}.", _CHECK_THE_PATH)
RISEN = Finding(
    "level_rose", "The gain or the noise floor seems to have risen since calibration.", _MANUAL_GAIN
)
DEAF = Finding(
    "deaf",
    "In the slots with missed detections, the captures contained only noise. So the radio was "
    "receiving no signal at those times, although a primary user was on.",
    _CHECK_THE_PATH,
)
WEAKER = Finding(
    "weaker_signals",
    "The primary users' signals were weaker during the run than during calibration.",
    "Check the gain, or raise `samples`.",
    "samples",
)
FEWER_SENSORS = Finding(
    "fewer_sensors",
    "In {slots:,} slots at least one sensor made no decision, but the expected error rate assumes "
    "that every sensor decides.",
    "See the warning about the missing sensor, which names the sensor and the cause.",
)
GAIN_IN_THE_GRAPH = Finding(
    "gain_in_the_graph",
    "In a flowgraph, a block whose gain varies can also change the detector's error rates.",
    "Before you try anything else, remove any AGC or fading between the Slot Source and the Energy "
    "Detector.",
)


@check(place=40, rank=50, of_each_user=True, spoils_log=without_truth, follows_from=fresh_samples)
def false_alarms(run: Evidence) -> Result:
    """Compare the share of idle slots that were sensed busy with calibration's expected rate."""
    if not (calibration := run.header.any_calibration):
        return Result("not_judged", "The run folder contains no calibration.")
    if _lost_its_idle_slots(run):
        return _LATE_PACKETS
    absence = run.stats.powers.no_floor
    stuck = [FLOOR_GONE.of(slot=absence.since_slot)] * _has_stopped(absence, run, idle=True)
    if not run.header.has_truth:
        return failure(*stuck, BUSY_OR_NOISY, _why_noisier(run)) if stuck else _NO_TRUTH
    wrong, slots = counts = run.stats.errors(true_idle=True)
    if not slots:
        return Result("not_judged", "The radio never sensed a channel that was really idle.")
    pfa = errors_of(calibration).pfa
    found = FALSE_ALARMS.of(measured=wrong / slots, expected=pfa)
    tolerance = max(_FALSE_ALARM_TOLERANCE, _RELATIVE_TOLERANCE * pfa)
    if not run.departs(counts, pfa, tolerance, _error(run, calibration, True)):
        return Result("pass", found.in_words())
    cause = _why_noisier(run) if wrong / slots > pfa else MOVED
    return failure(found, *_where(run, True), *stuck, cause, *_in_between(run))


@check(place=50, rank=60, of_each_user=True, spoils_log=without_truth, follows_from=fresh_samples)
def misses(run: Evidence) -> Result:
    """Compare the share of busy slots that were sensed idle with calibration's expected rate."""
    if not (calibration := run.header.any_calibration):
        return Result("not_judged", "The run folder contains no calibration.")
    if run.hides_a_jammer or run.misses_the_jammer:
        return JAMMED_LOG
    if _lost_its_idle_slots(run):
        return _LATE_PACKETS
    stats, absence = run.stats, run.stats.powers.no_signal
    deaf = [SIGNALS_GONE.of(slot=absence.since_slot)] * _has_stopped(absence, run, idle=False)
    if not run.header.has_truth:
        return failure(*deaf, STOPPED_OR_DEAF) if deaf else _NO_TRUTH
    wrong, slots = counts = stats.errors(true_idle=False)
    if not slots:
        return Result("not_judged", "The radio never sensed a channel that was really busy.")
    pmd = errors_of(calibration).pmd
    found = MISSES.of(
        measured=wrong / slots, expected=pmd, collisions=stats.collisions / stats.slots
    )
    tolerance = max(_MISS_TOLERANCE, _RELATIVE_TOLERANCE * pmd)
    if calibration.rule == "pmd" and (limit := energy_plan(run.plan).point.pmd):
        tolerance = min(tolerance, max(limit - pmd, limit / 2))
    # Calibration also counts blocks that contain only part of a burst. The log has no ground truth
    # for those, so its rate may rightly be lower.
    is_flattered = run.header.send_basis and wrong / slots < pmd
    if is_flattered or not run.departs(counts, pmd, tolerance, _error(run, calibration, False)):
        return Result("pass", found.in_words())
    cause = _why_missed(run) if wrong / slots > pmd else MOVED
    return failure(found, *_where(run, False), *deaf, cause, *_in_between(run))


def _lost_its_idle_slots(run: Evidence) -> bool:
    """Check whether so many idle slots were lost that the error rates would be biased.

    A late packet makes its slot a lost slot, and only slots that are sensed idle have packets.
    """
    return run.header.transmits and not loss_is_excused(run.stats)


def _where(run: Evidence, true_idle: bool) -> list[Finding]:
    """Return a finding if most of the detector's errors were on one channel.

    That channel must have over 80% of the errors, but under 80% of the slots. The errors are false
    alarms if `true_idle` is true, and otherwise missed detections.
    """
    outcomes, (wrong, slots) = run.stats.outcomes, run.stats.errors(true_idle)
    for channel in range(run.plan.channels.count):
        errors = outcomes[Outcome(channel, true_idle, not true_idle)]
        visits = errors + outcomes[Outcome(channel, true_idle, true_idle)]
        if errors > 0.8 * wrong and visits < 0.8 * slots:
            return [ON_ONE_CHANNEL.of(channel=channel)]
    return []


def _in_between(run: Evidence) -> list[Finding]:
    """For a run in a flowgraph, warn that a block with varying gain may cause the errors."""
    return [GAIN_IN_THE_GRAPH] * run.header.in_flowgraph


def _error(run: Evidence, calibration: AnyCalibration, true_idle: bool) -> float:
    """Return the standard error of calibration's false alarm or missed detection rate.

    `true_idle` selects the false alarm rate. Each channel is weighted by how often it was sensed.
    """
    if not calibration.channels:
        return calibration.pfa_error if true_idle else calibration.pmd_error
    looks: Counter[int] = Counter()
    for outcome, slots in run.stats.outcomes.items():
        looks[outcome.channel] += slots * (outcome.true_idle == true_idle)
    errors = (fit.pfa_error if true_idle else fit.pmd_error for fit in calibration.channels)
    return math.hypot(*(looks[c] * error for c, error in enumerate(errors))) / looks.total()


def _has_stopped(absence: Absence, run: Evidence, idle: bool) -> bool:
    """Check whether the noise floor, or every signal, disappeared before the end of the run.

    `idle` selects the noise floor. The absence must be far too long to be chance.

    This is never so for a recording: calibration measures all of a recording, so nothing can have
    changed after calibration.
    """
    shortest = max(_SHORTEST_ABSENCE, 0.05 * run.stats.powers.captures, 5 * absence.longest_earlier)
    if absence.looks < shortest or not run.header.follows_floor:
        return False
    if not run.model or run.model.origin == "run":
        return True
    # Under any policy, each visit finds the state with at least this probability.
    # Only half of the probability is used, because signals may fade.
    chance = min(min(c.p01, c.p11) if idle else 1 - max(c.p01, c.p11) for c in run.model.channels)
    return bool((1 - chance / 2) ** absence.looks < ERROR_RATE)


def _why_noisier(run: Evidence) -> Finding:
    calibration = run.header.calibration
    if calibration and calibration.rule == "fixed":
        return FIXED_THRESHOLD
    if rises := [step for step in run.header.floor_steps if step.change_db > 0]:
        return STEPPED_UP.of(change_db=rises[0].change_db, slot=rises[0].slot)
    return RISEN


def _why_missed(run: Evidence) -> Finding:
    """Find the cause of missed detections, such as signals that were weak or were absent."""
    missed_db, noise_db = (run.stats.powers.depth_db(true_idle) for true_idle in (False, True))
    if slots := run.stats.sensors.short_handed():
        return FEWER_SENSORS.of(slots=slots)
    if falls := [step for step in run.header.floor_steps if step.change_db < 0]:
        return STEPPED_DOWN.of(change_db=falls[0].change_db, slot=falls[0].slot)
    if missed_db is not None and noise_db is not None and missed_db > 0.85 * noise_db:
        return DEAF
    return WEAKER
