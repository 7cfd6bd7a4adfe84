"""Check whether primary users returned during slots, and as often as the model predicts."""

from statistics import fmean

from sdr_app.analysis.verdict.check import check
from sdr_app.analysis.verdict.evidence import Evidence, Result, failure
from sdr_app.runlog.header import Returns
from sensing.detector import listening_threshold_dbfs
from sensing.findings import Finding

_TOLERANCE = 0.04  # A share of the slots that are sensed idle.
_FEWEST_SLOTS = 20
_LEAST_ROOM_DB = 1.0  # How far a signal must be above the threshold for listening.
SLOTTED_AIR = Finding(
    "slotted_air",
    "The model has unslotted primary users, which can switch at any moment. But the ground truth "
    "shows that the primary users switch only between slots.",
    "Give `p01` and `p11` instead of the mean idle and busy times.",
    "p01",
)
NO_TIME_OF_SENDING = Finding(
    "no_time_of_sending",
    "With `send_ms` 0, the run cannot show whether primary users return during a slot. A radio "
    "that really transmits may achieve a lower throughput.",
    "Set `send_ms` to the time for which the radio would transmit in each slot.",
    "send_ms",
)
UNHEARD_RETURNS = Finding(
    "unheard_returns",
    "The channels change within a slot: {how_often_primary_users_return}. So a radio that really "
    "transmits would achieve a throughput below the share of slots that were sensed idle.",
    "Give `send_ms`. The radio then listens through the transmit time, and counts only the slots "
    "that stay idle.",
    "send_ms",
)
TOO_WEAK = Finding(
    "too_weak_to_hear",
    "The signals on channel {channel} are too weak to be detected reliably while the radio listens "
    "through the transmit time. The measured throughput may therefore be too high.",
    "Raise `samples`.",
    "samples",
)
RETURNS = Finding(
    "returning_users",
    "A primary user was on during the transmit time in {share:.1%} of the slots that were sensed "
    "idle. The model predicts {expected:.1%}.",
    "Measure `mean_idle_ms` and `mean_busy_ms` with `sdr-app survey --overhead-ms`, and use those "
    "values.",
)


@check(
    place=75,
    is_about_the_band=True,
    rank=25,
    voids_run=lambda run: run.header.send_basis is None and not run.header.has_truth,
)
def returning_users(run: Evidence) -> Result:
    """Check that channels that are sensed idle stay idle as often as the throughput assumes."""
    header = run.header
    if header.send_basis:
        return _too_weak_to_hear(run) or _as_the_model_says(run)
    if header.has_truth and run.model and not run.model.keeps_to_slots:
        return failure(SLOTTED_AIR)
    if header.has_truth:
        return Result(
            "pass", "The ground truth gives each slot one state, which decides its success."
        )
    if header.returns and header.returns.idle_slots >= _FEWEST_SLOTS:
        return _none_unheard(run, header.returns)
    returning = 1 - fmean(each.survival for each in run.model.channels) if run.model else 0
    if returning > _TOLERANCE:
        seen = (
            f"the model predicts that a primary user returns in {returning:.0%} of the idle slots"
        )
        return _unheard_returns(run, seen, returning)
    if run.plan.only_senses:
        return failure(NO_TIME_OF_SENDING)
    return Result(
        "not_judged",
        "The run did not observe whether primary users returned after the sensing time.",
    )


def _none_unheard(run: Evidence, found: Returns) -> Result:
    """Check for primary users that return during a slot, if the radio did not listen for them.

    The evidence is a number of whole slots that were measured before the run. A signal that was
    missed during sensing looks like a primary user that returns, so the expected share of missed
    detections is tolerated.
    """
    share = found.returned / found.idle_slots
    seen = (
        f"a primary user returned in {share:.0%} of the {found.idle_slots} idle slots that were "
        "observed to their end before the run"
    )
    expected = _missed_share(run)
    counts = found.returned, found.idle_slots
    if share > expected and run.departs(counts, expected, _TOLERANCE):
        return _unheard_returns(run, seen, share)
    return Result("pass", f"The primary users seem to switch only between slots: {seen}.")


def _unheard_returns(run: Evidence, seen: str, share: float) -> Result:
    found = UNHEARD_RETURNS.of(share=share).phrased(how_often_primary_users_return=seen)
    if run.header.is_replay:
        remedy = (
            "This recording contains only the sensing time of each slot, so use the results of the "
            "run that recorded it."
        )
        return failure(found.mended_by(remedy))
    return failure(found)


def _missed_share(run: Evidence) -> float:
    """Return the share of the slots sensed idle that were really busy.

    It is counted from ground truth if there is any, and otherwise estimated from calibration.
    """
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
        return Result(
            "not_judged",
            f"Only {watched} slots were sensed idle and then observed through the transmit time. "
            f"This check needs at least {_FEWEST_SLOTS} such slots.",
        )
    seen = (
        f"A primary user was on during the transmit time in {returned / watched:.1%} of the slots "
        "that were sensed idle"
    )
    if not (model and prediction):
        return Result("not_judged", f"{seen}. There is no prediction to compare this share with.")
    if model.origin == "run":
        return Result(
            "not_judged",
            f"{seen}. The model was fitted to this share, so the share cannot be used to test the "
            "model.",
        )

    if reason := run.plan.air.beyond_theory:
        return Result("not_judged", f"{seen}. No model predicts this share, because {reason}.")
    expected = _expected_returns(run)
    found = RETURNS.of(share=returned / watched, expected=expected)
    if not run.departs(counts, expected, _TOLERANCE):
        return Result("pass", found.mended_by("").in_words())
    if model.keeps_to_slots:
        remedy = (
            "The primary users switch during slots, but the model is slotted. Give `mean_idle_ms` "
            "and `mean_busy_ms` instead of p01 and p11, or measure them with `sdr-app survey "
            "--overhead-ms`."
        )
        return failure(found.mended_by(remedy, "mean_idle_ms"))
    if model.is_fitted:
        remedy = (
            "The channels' idle times are not exponential, so trust the measured throughput over "
            "theory."
        )
        return failure(found.mended_by(remedy))
    remedy = (
        "Either `mean_idle_ms` is wrong, or the idle times are not exponential. Measure the times "
        "with `sdr-app survey --overhead-ms`."
    )
    return failure(found.mended_by(remedy, "mean_idle_ms"))


def _expected_returns(run: Evidence) -> float:
    """Return the expected share of slots in which a primary user is on in the transmit time.

    Each channel is weighted by the number of its slots that were sensed idle and then observed.
    """
    channels, watched = run.model.channels if run.model else (), run.stats.watched
    survived = sum(channels[channel].survival * slots for channel, slots in watched.items())
    return 1 - survived / watched.total() * (1 - _missed_share(run))
