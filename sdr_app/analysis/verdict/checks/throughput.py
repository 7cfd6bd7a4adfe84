"""Check that the run achieved the throughput that theory predicts."""

from sdr_app.analysis.verdict.check import check
from sdr_app.analysis.verdict.evidence import Evidence, Result, failure
from sdr_app.analysis.verdict.prediction import loss_is_excused
from sensing.findings import Finding

# A share of the prediction. No model is as accurate as a long run's interval is narrow, so a
# difference this small passes.
_TOLERANCE = 0.015
NOTHING_IDLE = Finding(
    "nothing_idle",
    "No slot was sensed idle, so the run cannot test theory.",
    "If the band is sometimes idle, the threshold is too low. Look at the power histogram in the "
    "report, and give a higher `threshold_dbfs`.",
    "threshold_dbfs",
)
TOO_FEW_SLOTS = Finding(
    "too_few_slots",
    "Too few slots to judge the throughput: theory needs at least {fewest:,}.",
    "Raise `slots`.",
    setting="slots",
)
OUTSIDE = Finding(
    "throughput_outside", "The throughput lies {side} the prediction's 99% confidence interval."
)


@check(place=100, rank=100)
def throughput(run: Evidence) -> Result:
    """Check that the throughput is near the prediction, or inside its 99% confidence interval."""
    if not (prediction := run.prediction):
        return Result("not_judged", findings=tuple(filter(None, [run.why_no_prediction])))
    if run.stats.slots < (fewest := prediction.fewest_slots):
        return Result("not_judged", findings=(TOO_FEW_SLOTS.of(fewest=fewest),))
    if run.header.is_replay and not loss_is_excused(run.stats):
        return Result(
            "not_judged",
            "Too many slots of the replay have no recorded samples, so its throughput cannot be "
            "judged.",
        )
    has_no_idle_slot = not (run.stats.count(sensed_idle=True) or run.stats.jammed)
    if has_no_idle_slot and loss_is_excused(run.stats):
        return failure(NOTHING_IDLE)
    realized = run.stats.rewards / run.stats.slots
    if prediction.low <= realized <= prediction.high:
        return Result(
            "pass", "The throughput lies inside the prediction's 99% confidence interval."
        )

    side = "below" if realized < prediction.low else "above"
    if (apart := abs(realized - prediction.throughput)) > _TOLERANCE * prediction.throughput:
        return failure(OUTSIDE.of(side=side, realized=realized, predicted=prediction.throughput))
    return Result(
        "pass",
        f"The throughput lies {side} the prediction's 99% confidence interval, but it differs from "
        f"the prediction by only {apart / prediction.throughput:.1%}. A difference of up to "
        f"{_TOLERANCE:.1%} is allowed.",
    )
