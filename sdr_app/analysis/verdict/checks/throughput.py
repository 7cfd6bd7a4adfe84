"""Did the run earn what theory predicts?"""

from sdr_app.analysis.verdict.check import check
from sdr_app.analysis.verdict.evidence import Evidence, Result, failure
from sdr_app.analysis.verdict.prediction import loss_is_excused
from sensing.findings import Finding

_TOLERANCE = 0.015  # Of the prediction. A long run's interval is narrower than any model is true.
NOTHING_IDLE = Finding(
    "nothing_idle",
    "No slot was sensed idle, so the run has tested nothing.",
    "If the band is ever idle, the threshold is too low: look at the power figure, and give "
    "`threshold_dbfs`.",
    "threshold_dbfs",
)
TOO_FEW_SLOTS = Finding(
    "too_few_slots", "Too few slots to judge: theory needs at least {fewest:,}.", setting="slots"
)
OUTSIDE = Finding("throughput_outside", "The throughput lies {side} the prediction's 99% interval.")


@check(place=100, rank=100)
def throughput(run: Evidence) -> Result:
    """Check that the throughput lies in the prediction's 99% interval, or too near to matter."""
    if not (prediction := run.prediction):
        return Result("not_judged", findings=tuple(filter(None, [run.why_no_prediction])))
    if run.stats.slots < (fewest := prediction.fewest_slots):
        return Result("not_judged", findings=(TOO_FEW_SLOTS.of(fewest=fewest),))
    if run.header.is_replay and not loss_is_excused(run.stats):
        return Result("not_judged", "Too much of the replay is blank to judge its throughput.")
    has_no_idle_slot = not (run.stats.count(sensed_idle=True) or run.stats.jammed)
    if has_no_idle_slot and loss_is_excused(run.stats):
        return failure(NOTHING_IDLE)
    realized = run.stats.rewards / run.stats.slots
    if prediction.low <= realized <= prediction.high:
        return Result("pass", "The throughput lies inside the prediction's 99% interval.")

    side = "below" if realized < prediction.low else "above"
    if (apart := abs(realized - prediction.throughput)) > _TOLERANCE * prediction.throughput:
        return failure(OUTSIDE.of(side=side, realized=realized, predicted=prediction.throughput))
    return Result(
        "pass",
        f"The throughput lies {side} the prediction's 99% interval, but only "
        f"{apart / prediction.throughput:.1%} from the prediction. "
        f"Up to {_TOLERANCE:.1%} is allowed.",
    )
