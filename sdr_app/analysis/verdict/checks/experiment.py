"""Check that the run completed, that its calibration is reliable, and that it lost few slots."""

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

_FEWEST_DEAD_SLOTS = 50  # This many lost slots at the end show that the radio never recovered.
_PROGRESS = "after {slots:,}{out_of_how_many} slots"
ENDED_EARLY = {
    "failed": Finding("failed", f"The run failed {_PROGRESS}. {{failure}}"),
    "interrupted": Finding(
        "interrupted",
        f"The run was interrupted {_PROGRESS}.",
        "For a full test of theory, let a run finish.",
    ),
    "unfinished": Finding(
        "unfinished",
        f"The log ends {_PROGRESS}. The run was killed, or it is still going.",
        "If it is still going, wait for it to end. Otherwise run the scenario again.",
    ),
}
SHORT_LOG = Finding(
    "short_log",
    "The log has {slots:,} slots, but the scenario specifies {planned:,}.",
    "Restore the original slots.csv and scenario.yaml, or run the scenario again.",
)
NO_TRAFFIC = Finding(
    "no_traffic",
    "Calibration detected no primary user on any channel, so the radio may be receiving no signal "
    "at all.",
    "{what_to_check_on_this_radio} If the band really is empty, give `p01` 1 and `p11` 1.",
)
IN_STEP = Finding(
    "in_step_with_the_slots",
    "Calibration measures only the start of each slot, and this periodic traffic may be in step "
    "with the slots. If so, calibration measures the same part of the period every time.",
    "Choose a `slot_ms` that is not a multiple or a simple fraction of the traffic's period.",
    "slot_ms",
)
USE_THE_TRUTH = Finding(
    "weak_signals_with_truth",
    "The signals are too weak for calibration to separate them reliably from the noise. This run "
    "has ground truth, which shows which blocks of samples contain only noise.",
    "Add `known_noise`, so that calibration measures the noise in those blocks. Textbooks also "
    "assume that the noise power is known.",
    "known_noise",
)
DOUBTED_TRAFFIC = Finding("table_in_doubt", "{why_the_traffic_file_is_uncertain}")
_LOST = "{share:.1%} of slots were lost ({count_for_each_cause}).{note_if_last_slots_lost}"
LEFT_THE_PATH = Finding(
    "left_the_recorded_path",
    _LOST,
    "The replay chose channels that the recorded run did not visit, and the recording has no "
    "samples of them. Use the same policy and `correlation` as the recorded run, so that the "
    "replay chooses the same channels. That cannot work if the recorded run transmitted, or chose "
    "channels by whether each slot succeeded.",
    "policy",
)
LOST = {
    "late": Finding(
        "late_slots", _LOST, "The radio or the computer was too slow for the slot. Raise `slot_ms`."
    ),
    "blank": Finding(
        "blank_slots",
        _LOST,
        "The samples in those slots were all zeros, or were not numbers. Check the source of the "
        "samples for dropouts.",
    ),
    "clipped": Finding(
        "clipped_slots",
        _LOST,
        "The radio's analogue-to-digital converter was clipping. Lower the gain.",
        "gain_db",
    ),
    "radio_error": Finding(
        "radio_errors",
        _LOST,
        "The radio failed or was being reconnected. Check its cable and its power.",
    ),
    "recalibrating": Finding(
        "recalibrating_slots",
        _LOST,
        "The radio spent those slots checking whether the noise floor had changed suddenly. Use "
        "manual gain, not AGC.",
    ),
}
"""The finding to report when slots are lost, keyed by the most common cause of the loss."""


@check(place=10, rank=10, voids_run=always)
def completed(run: Evidence) -> Result:
    """Check that the run reached its last slot, and that the log contains every slot."""
    header, slots, planned = run.header, run.stats.slots, run.plan.slots
    if header.ending != "completed":
        # A run that carries data ends when the data does.
        of_all = f" of its {planned:,}" * (not header.data)
        ended = ENDED_EARLY[header.ending].phrased(out_of_how_many=of_all)
        return failure(ended.of(slots=slots, planned=planned, failure=header.failure or ""))
    if slots != planned:
        return failure(SHORT_LOG.of(slots=slots, planned=planned))
    return Result("pass", f"All {slots:,} slots are in the log.")


@check(place=20, rank=30, of_each_user=True, voids_run=always)
def calibration(run: Evidence) -> Result:
    """Check that the thresholds are reliable, and that calibration detected some traffic."""
    if not (found := run.header.any_calibration):
        return Result("not_judged", "The run folder contains no calibration.")
    if isinstance(found, StatisticCalibration):
        return _of_a_statistic(found)
    if isinstance(found, FusedCalibration):
        return _of_several_sensors(found, run)
    heard = len(found.heard_channels)
    is_stated_empty = len(idle_channels(run.model)) == len(found.channels)
    faults = (
        []
        if heard or is_stated_empty
        else [NO_TRAFFIC.phrased(what_to_check_on_this_radio=run.deaf_remedy)]
    )
    if doubt := run.header.traffic_doubt:
        faults.append(
            DOUBTED_TRAFFIC.of(channels=doubt.channels).phrased(
                why_the_traffic_file_is_uncertain=doubt.warning
            )
        )
    if _is_in_doubt(found, run):
        faults += found.findings() or found.unexpectedly_busy()
        faults += _help_from_truth([found], run)
    if faults:
        saw_one_state = found.doubted("always_busy") or found.doubted("one_level")
        return failure(*[IN_STEP] * bool(saw_one_state and run.plan.air.beyond_theory), *faults)
    if not heard:
        return Result("pass", "Calibration detected no signal, as the given model expects.")
    return Result(
        "pass", f"Calibration detected signals on {heard:,} of {len(found.channels):,} channels."
    )


def _help_from_truth(found: Sequence[SensorCalibration], run: Evidence) -> list[Finding]:
    return [USE_THE_TRUTH] * (run.header.has_truth and has_weak_signals(found))


def _of_several_sensors(found: FusedCalibration, run: Evidence) -> Result:
    """Judge the calibration of several sensors.

    A sensor that is hidden from the primary users gets warnings, but those do not fail the run.
    """
    energy = [own for own in found.sensors if isinstance(own, Calibration)]
    is_stated_empty = len(idle_channels(run.model)) == run.plan.channels.count
    faults = []
    if energy and not (is_stated_empty or any(own.heard_channels for own in energy)):
        faults.append(NO_TRAFFIC.phrased(what_to_check_on_this_radio=run.deaf_remedy))
    if doubt := run.header.traffic_doubt:
        faults.append(
            DOUBTED_TRAFFIC.of(channels=doubt.channels).phrased(
                why_the_traffic_file_is_uncertain=doubt.warning
            )
        )
    if not energy or found.is_blind or any(_is_in_doubt(own, run) for own in energy):
        faults += found.findings()
    if faults:
        return failure(*faults, *_help_from_truth(energy, run))
    return Result(
        "pass", f"All {len(found.sensors)} sensors were calibrated, and so was their fusion."
    )


def _of_a_statistic(found: StatisticCalibration) -> Result:
    if doubts := found.findings():
        return failure(*doubts)
    if not found.busy_blocks:
        return Result("not_judged", "Calibration had no block that was known to be busy.")
    blocks = f"{found.idle_blocks:,} idle blocks and {found.busy_blocks:,} busy ones"
    return Result("pass", f"Calibration counted the detector's errors on {blocks}.")


def _is_in_doubt(found: Calibration, run: Evidence) -> bool:
    """Check whether any of calibration's warnings makes the prediction unreliable.

    Three kinds of warning are harmless. Having too few blocks only widens the confidence interval.
    Finding only one power level is expected if the model says that the channel is nearly always in
    one state. Power levels that can be interpreted in two ways are harmless if ground truth or a
    given model will test the chosen interpretation.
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
    """Check that no more slots were lost than the prediction can correct for."""
    lost, slots = run.stats.lost, run.stats.slots
    if not slots:
        return Result("not_judged", "The run logged no slots.")
    if not lost.total():
        return Result("pass", "No slot was lost.")
    statuses = ", ".join(f"{count:,} {status}" for status, count in lost.most_common())
    found = _why_lost(run).of(share=lost.total() / slots, lost=dict(lost))
    found = found.phrased(count_for_each_cause=statuses, note_if_last_slots_lost="")
    if not loss_is_excused(run.stats):
        return failure(found)
    if (dead := run.stats.dead_slots) > max(_FEWEST_DEAD_SLOTS, 0.01 * slots):
        return failure(
            found.phrased(
                note_if_last_slots_lost=f" The last {dead:,} slots of the run were all lost."
            )
        )
    excused = found.mended_by(
        f"The prediction corrects for lost slots, if they are at most {EXCUSED_LOSS:.0%} of all "
        "slots."
    )
    return Result("pass", excused.in_words())


def _why_lost(run: Evidence) -> Finding:
    if run.header.is_replay:
        return LEFT_THE_PATH
    if (status := run.stats.lost.most_common(1)[0][0]) != "late":
        return LOST[status]
    # A radio that listens through the transmit time gains no spare time from a longer slot.
    listens = run.header.send_basis == "listened"
    setting = run.plan.spare_time_setting if listens else "slot_ms"
    return LOST[status].mended_by(
        f"Raise `{setting}`, or reduce the load on the computer.", setting
    )
