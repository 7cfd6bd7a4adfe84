"""Did the run earn what theory predicts?"""

from sdr_app.analysis.verdict.check import check
from sdr_app.analysis.verdict.evidence import Evidence, Result
from sdr_app.analysis.verdict.prediction import loss_is_excused

_TOLERANCE = 0.015  # Of the prediction. A long run's interval is narrower than any model is true.
_NOTHING_IDLE = (
    "No slot was sensed idle, so the run has tested nothing. If the band is ever idle, the "
    "threshold is too low: look at the power figure, and give --threshold-dbfs."
)


@check(place=100, rank=100)
def throughput(run: Evidence) -> Result:
    """Check that the throughput lies in the prediction's 99% interval, or too near to matter."""
    if not (prediction := run.prediction):
        return Result("not_judged", run.why_no_prediction)
    if run.stats.slots < (fewest := prediction.fewest_slots):
        return Result("not_judged", f"Too few slots to judge: theory needs at least {fewest:,}.")
    if run.header.is_replay and not loss_is_excused(run.stats):
        return Result("not_judged", "Too much of the replay is blank to judge its throughput.")
    if not run.stats.count(sensed_idle=True):
        return Result("fail", _NOTHING_IDLE)
    realized = run.stats.rewards / run.stats.slots
    if prediction.low <= realized <= prediction.high:
        return Result("pass", "The throughput lies inside the prediction's 99% interval.")

    side = "below" if realized < prediction.low else "above"
    outside = f"The throughput lies {side} the prediction's 99% interval"
    if (apart := abs(realized - prediction.throughput)) > _TOLERANCE * prediction.throughput:
        return Result("fail", f"{outside}.")
    return Result(
        "pass",
        f"{outside}, but only {apart / prediction.throughput:.1%} from the prediction. "
        f"Up to {_TOLERANCE:.1%} is allowed.",
    )
