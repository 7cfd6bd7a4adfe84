"""Did the experiment take place: to its end, on a sound calibration, and in most of its slots?"""

from collections.abc import Sequence

from sdr_app.analysis.verdict.check import always, check
from sdr_app.analysis.verdict.evidence import Evidence, Result, failure
from sdr_app.analysis.verdict.prediction import EXCUSED_LOSS, loss_is_excused
from sdr_app.mac.calibration import NEARLY_ALWAYS, idle_channels
from sensing import Calibration
from sensing.findings import Finding
from sensing.fusion.calibration import FusedCalibration, SensorCalibration
from sensing.fusion.witnesses import has_weak_signals
from sensing.statistics import StatisticCalibration

_FEWEST_DEAD_SLOTS = 50  # At the end of a run, to show that the radio never came back.
_PROGRESS = "after {slots:,}{of_all} slots"
ENDED_EARLY = {
    "failed": Finding("failed", f"The run failed {_PROGRESS}. {{failure}}"),
    "interrupted": Finding("interrupted", f"The run was interrupted {_PROGRESS}."),
    "unfinished": Finding("unfinished", f"The run was killed, or is still going, {_PROGRESS}."),
}
SHORT_LOG = Finding("short_log", "The log has {slots:,} slots, and its scenario {planned:,}.")
NO_TRAFFIC = Finding(
    "no_traffic",
    "Calibration saw no primary user on any channel, so nothing shows that the radio hears the "
    "band.",
    "{deaf_remedy} If the band really is empty, say so with `p01` 1 and `p11` 1.",
)
IN_STEP = Finding(
    "in_step_with_the_slots",
    "Calibration looks only at the start of each slot, and this traffic may be in step with the "
    "slots. Then it sees the same part of each period every time.",
    "Choose a `slot_ms` that is out of step with the period.",
    "slot_ms",
)
USE_THE_TRUTH = Finding(
    "weak_signals_with_truth",
    "This run has ground truth, which can show calibration the blocks that hold only noise.",
    "To calibrate as the textbook does, add `known_noise`.",
    "known_noise",
)
DOUBTED_TRAFFIC = Finding("table_in_doubt", "{warning}")
_LOST = "{share:.1%} of slots were lost ({statuses}).{at_the_end}"
LEFT_THE_PATH = Finding(
    "left_the_recorded_path",
    _LOST,
    "The replay left the recorded run's path, and the recording holds no other channels. It stays "
    "on it only with the same policy and rule, and if that run neither sent nor moved on success.",
    "policy",
)
LOST = {
    "late": Finding("late_slots", _LOST),
    "blank": Finding(
        "blank_slots",
        _LOST,
        "Their samples were all zeros, or not numbers. Check the source for dropouts.",
    ),
    "clipped": Finding(
        "clipped_slots", _LOST, "The converter was clipping. Lower the gain.", "gain_db"
    ),
    "radio_error": Finding(
        "radio_errors",
        _LOST,
        "The radio failed or was being reconnected. Check its cable and its power.",
    ),
    "recalibrating": Finding(
        "recalibrating_slots",
        _LOST,
        "They went on checking whether the noise floor had stepped. Use manual gain.",
    ),
}
"""By the status of most of the lost slots."""


@check(place=10, rank=10, voids_run=always)
def completed(run: Evidence) -> Result:
    """Check that the run got to its last slot, and that the log holds them all."""
    header, slots, planned = run.header, run.stats.slots, run.plan.slots
    if header.ending != "completed":
        of_all = f" of its {planned:,}" * (not header.data)  # Data sets its run's length.
        ended = ENDED_EARLY[header.ending].phrased(of_all=of_all)
        return failure(ended.of(slots=slots, planned=planned, failure=header.failure or ""))
    if slots != planned:
        return failure(SHORT_LOG.of(slots=slots, planned=planned))
    return Result("pass", f"All {slots:,} slots are in the log.")


@check(place=20, rank=30, of_each_user=True, voids_run=always)
def calibration(run: Evidence) -> Result:
    """Check that the thresholds can be trusted, and that there was traffic to tell from noise."""
    if not (found := run.header.any_calibration):
        return Result("not_judged", "The folder holds no calibration.")
    if isinstance(found, StatisticCalibration):
        return _of_a_statistic(found)
    if isinstance(found, FusedCalibration):
        return _of_several_sensors(found, run)
    heard = len(found.heard_channels)
    is_stated_empty = len(idle_channels(run.model)) == len(found.channels)
    faults = [] if heard or is_stated_empty else [NO_TRAFFIC.phrased(deaf_remedy=run.deaf_remedy)]
    if doubt := run.header.traffic_doubt:
        faults.append(DOUBTED_TRAFFIC.of(channels=doubt.channels).phrased(warning=doubt.warning))
    if _is_in_doubt(found, run):
        faults += found.findings() or found.unexpectedly_busy()
        faults += _help_from_truth([found], run)
    if faults:
        saw_one_state = found.doubted("always_busy") or found.doubted("one_level")
        return failure(*[IN_STEP] * bool(saw_one_state and run.plan.air.beyond_theory), *faults)
    if not heard:
        return Result("pass", "It saw no signal, as the stated model expects.")
    return Result("pass", f"It saw signals on {heard:,} of {len(found.channels):,} channels.")


def _help_from_truth(found: Sequence[SensorCalibration], run: Evidence) -> list[Finding]:
    return [USE_THE_TRUTH] * (run.header.has_truth and has_weak_signals(found))


def _of_several_sensors(found: FusedCalibration, run: Evidence) -> Result:
    """A sensor that is hidden from the primary users has doubts that are no fault of the run."""
    energy = [own for own in found.sensors if isinstance(own, Calibration)]
    is_stated_empty = len(idle_channels(run.model)) == run.plan.channels.count
    faults = []
    if energy and not (is_stated_empty or any(own.heard_channels for own in energy)):
        faults.append(NO_TRAFFIC.phrased(deaf_remedy=run.deaf_remedy))
    if doubt := run.header.traffic_doubt:
        faults.append(DOUBTED_TRAFFIC.of(channels=doubt.channels).phrased(warning=doubt.warning))
    if not energy or found.is_blind or any(_is_in_doubt(own, run) for own in energy):
        faults += found.findings()
    if faults:
        return failure(*faults, *_help_from_truth(energy, run))
    return Result("pass", f"All {len(found.sensors)} sensors were calibrated, alone and together.")


def _of_a_statistic(found: StatisticCalibration) -> Result:
    if doubts := found.findings():
        return failure(*doubts)
    if not found.busy_blocks:
        return Result("not_judged", "It met no block that was known to be busy.")
    blocks = f"{found.idle_blocks:,} idle blocks and {found.busy_blocks:,} busy ones"
    return Result("pass", f"It counted the detector's errors on {blocks}.")


def _is_in_doubt(found: Calibration, run: Evidence) -> bool:
    """Tell whether any of calibration's doubts undermines the prediction.

    Too few blocks only widen the interval, and one level is what a model of one state expects.
    Ground truth, or a model that was stated, shows whether the right one of two readings was taken.
    """
    shares = run.model.idle_shares if run.model else [0.5] * len(found.channels)
    is_tested = run.header.has_truth or (run.model and run.model.origin == "stated")
    for fit, share in zip(found.channels, shares, strict=False):
        harmless = {"few"} | ({"one_level"} if share > NEARLY_ALWAYS else set())
        harmless |= {"always_busy"} if share < 1 - NEARLY_ALWAYS else set()
        harmless |= {"two_readings"} if is_tested else set()
        if set(fit.doubts) - harmless or fit.floor == "unknown":
            return True
    return found.is_threshold_misplaced


@check(
    place=80,
    rank=40,
    of_each_user=True,
    voids_run=lambda run: run.header.is_replay,
    spoils_log=lambda run: not loss_is_excused(run.stats),
)
def lost_slots(run: Evidence) -> Result:
    """Check that no more slots were lost than the prediction allows for."""
    lost, slots = run.stats.lost, run.stats.slots
    if not slots:
        return Result("not_judged", "The run logged no slots.")
    if not lost.total():
        return Result("pass", "No slot was lost.")
    statuses = ", ".join(f"{count:,} {status}" for status, count in lost.most_common())
    found = _why_lost(run).of(share=lost.total() / slots, lost=dict(lost))
    found = found.phrased(statuses=statuses, at_the_end="")
    if not loss_is_excused(run.stats):
        return failure(found)
    if (dead := run.stats.dead_slots) > max(_FEWEST_DEAD_SLOTS, 0.01 * slots):
        return failure(found.phrased(at_the_end=f" The last {dead:,} were lost in a row."))
    excused = found.mended_by(f"The prediction allows for up to {EXCUSED_LOSS:.0%}.")
    return Result("pass", excused.in_words())


def _why_lost(run: Evidence) -> Finding:
    if run.header.is_replay:
        return LEFT_THE_PATH
    if (status := run.stats.lost.most_common(1)[0][0]) != "late":
        return LOST[status]
    # A radio that listens for all but the overhead gains no time from a longer slot.
    listens = run.header.send_basis == "listened"
    setting = run.plan.spare_time_setting if listens else "slot_ms"
    return LOST[status].mended_by(f"Raise `{setting}`, or lighten the machine's load.", setting)
