"""Did primary users come back within slots, and if so as often as the model says?"""

from statistics import fmean

from sdr_app.analysis.verdict.check import check
from sdr_app.analysis.verdict.evidence import Evidence, Result, failure
from sdr_app.runlog.header import Returns
from sensing.detector import listening_threshold_dbfs
from sensing.findings import Finding

_TOLERANCE = 0.04  # Of the slots that are sensed idle.
_FEWEST_SLOTS = 20
_LEAST_ROOM_DB = 1.0  # Of a signal over the threshold for listening.
SLOTTED_AIR = Finding(
    "slotted_air",
    "The model has primary users who switch at any instant, and these keep to the slots.",
    "Give `p01` and `p11` in place of their times.",
    "p01",
)
NO_TIME_OF_SENDING = Finding(
    "no_time_of_sending",
    "With `send_ms` 0 nothing shows whether channels change within a slot, so a radio that sent "
    "may earn less.",
    "Give the time for which it would send.",
    "send_ms",
)
UNHEARD_RETURNS = Finding(
    "unheard_returns",
    "The channels change within a slot: {seen}. So a radio that sent would earn less than the "
    "share that is sensed idle.",
    "Give `send_ms`, and it listens through that time.",
    "send_ms",
)
TOO_WEAK = Finding(
    "too_weak_to_hear",
    "The signals on channel {channel} are too weak to be heard surely while listening, so the "
    "throughput may be too high.",
    "Raise `samples`.",
    "samples",
)
RETURNS = Finding(
    "returning_users",
    "A primary user was on during sending in {share:.1%} of the slots sensed idle, where the model "
    "expects {expected:.1%}.",
)


@check(
    place=75,
    is_about_the_band=True,
    rank=25,
    voids_run=lambda run: run.header.send_basis is None and not run.header.has_truth,
)
def returning_users(run: Evidence) -> Result:
    """Check that a slot which is sensed idle stays so as often as the throughput assumes."""
    header = run.header
    if header.send_basis:
        return _too_weak_to_hear(run) or _as_the_model_says(run)
    if header.has_truth and run.model and not run.model.keeps_to_slots:
        return failure(SLOTTED_AIR)
    if header.has_truth:
        return Result("pass", "By the ground truth, a channel has one state for a whole slot.")
    if header.returns and header.returns.idle_slots >= _FEWEST_SLOTS:
        return _none_unheard(run, header.returns)
    returning = 1 - fmean(each.survival for each in run.model.channels) if run.model else 0
    if returning > _TOLERANCE:
        seen = f"by the model, a primary user comes on in {returning:.0%} of the idle slots"
        return _unheard_returns(run, seen, returning)
    if run.plan.only_senses:
        return failure(NO_TIME_OF_SENDING)
    return Result("not_judged", "Nothing shows what primary users did after sensing ended.")


def _none_unheard(run: Evidence, found: Returns) -> Result:
    """For a run that did not listen. A signal that was missed at first also looks like a return."""
    share = found.returned / found.idle_slots
    seen = (
        f"a primary user came on in {share:.0%} of the {found.idle_slots} idle slots that were "
        "watched to their end before the run"
    )
    expected = _missed_share(run)
    counts = found.returned, found.idle_slots
    if share > expected and run.departs(counts, expected, _TOLERANCE):
        return _unheard_returns(run, seen, share)
    return Result("pass", f"The channels seem to keep to the slots: {seen}.")


def _unheard_returns(run: Evidence, seen: str, share: float) -> Result:
    found = UNHEARD_RETURNS.of(share=share).phrased(seen=seen)
    if run.header.is_replay:
        remedy = "This recording holds only what was sensed, so see the run that made it."
        return failure(found.mended_by(remedy))
    return failure(found)


def _missed_share(run: Evidence) -> float:
    """Find how many of the slots that are sensed idle are not: by the truth, or by calibration."""
    if run.header.has_truth and (sensed := run.stats.count(sensed_idle=True)):
        return run.stats.count(sensed_idle=True, true_idle=False) / sensed
    fits = run.header.calibration.channels if run.header.calibration else ()
    missed = sum((1 - fit.idle_share) * fit.pmd for fit in fits)
    return missed / (missed + sum(fit.idle_share for fit in fits) or 1)


def _too_weak_to_hear(run: Evidence) -> Result | None:
    calibration, layout = run.header.calibration, run.header.layout
    if not (run.header.send_basis == "listened" and calibration and layout):
        return None
    cells = max(1, round(layout.send_ms / layout.sense_ms))
    for channel, fit in enumerate(calibration.channels):
        threshold_dbfs = listening_threshold_dbfs(fit, cells)
        if fit.signal_dbfs is not None and fit.signal_dbfs < threshold_dbfs + _LEAST_ROOM_DB:
            return failure(TOO_WEAK.of(channel=channel))
    return None


def _as_the_model_says(run: Evidence) -> Result:
    returned, watched = counts = run.stats.returns.total(), run.stats.watched.total()
    model, prediction = run.model, run.prediction
    if watched < _FEWEST_SLOTS:
        return Result("not_judged", "Too few slots were sensed idle.")
    seen = (
        f"A primary user was on during sending in {returned / watched:.1%} of the slots sensed idle"
    )
    if not (model and prediction):
        return Result("not_judged", f"{seen}. There is no prediction to compare that with.")
    if model.origin == "run":
        return Result("not_judged", f"{seen}. The model was fitted to that.")

    if reason := run.plan.air.beyond_theory:
        return Result("not_judged", f"{seen}. No model says how many to expect, since {reason}.")
    expected = _expected_returns(run)
    found = RETURNS.of(share=returned / watched, expected=expected)
    if not run.departs(counts, expected, _TOLERANCE):
        return Result("pass", found.in_words())
    if model.keeps_to_slots:
        remedy = (
            "These users do not keep to the slots. Give `mean_idle_ms` and `mean_busy_ms` in place "
            "of p01 and p11, or have `sdr-app survey --overhead-ms` measure them."
        )
        return failure(found.mended_by(remedy, "mean_idle_ms"))
    if model.is_fitted:
        remedy = "Their idle times are not exponential, so trust the measured figure over theory."
        return failure(found.mended_by(remedy))
    remedy = "Either the mean idle time is another, or idle times are not exponential."
    return failure(found.mended_by(remedy, "mean_idle_ms"))


def _expected_returns(run: Evidence) -> float:
    """Average each channel's own share over the slots that were watched there."""
    channels, watched = run.model.channels if run.model else (), run.stats.watched
    survived = sum(channels[channel].survival * slots for channel, slots in watched.items())
    return 1 - survived / watched.total() * (1 - _missed_share(run))
