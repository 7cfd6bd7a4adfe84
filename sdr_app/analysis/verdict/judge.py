"""The verdict: does the realized throughput lie in the prediction's 99% interval?"""

from collections.abc import Sequence

from policy import GilbertElliott, ModelError, correlation_of
from policy.assumptions import assess
from policy.theory import Prediction, genie_bound, lagrangian_bound
from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.analysis.summary import TheorySummary, Verdict
from sdr_app.analysis.verdict import causes
from sdr_app.analysis.verdict.prediction import loss_is_excused, predict
from sdr_app.runlog import Header
from sdr_app.scenario.channel_model import ChannelModel
from sdr_app.scenario.policies import PolicySettings
from sensing import Calibration

_INSIDE = "The throughput lies inside the prediction's 99% interval."
_UNFIT_BAND = "The throughput fits, but the band is not what theory assumes."
_SELF_FITTED = (
    "The model was fitted to this very {}, which makes agreement weak evidence. For a real test, "
    "take the model from other data, as `sdr-app survey` of the same band does."
)
_UNEXPLAINED = (
    "No cause stands out. One healthy run in 100 falls outside, so run it again; if that "
    "disagrees too, `sdr-app survey` tests the band's assumptions more closely."
)


def judge(
    policy: PolicySettings,
    expected: ChannelModel | None,
    header: Header,
    stats: LogStatistics,
    import_policy: bool,
) -> TheorySummary:
    """Compare a run with theory, and give the verdict with its reasons.

    With no `expected` model, one is fitted to the run's own log.
    """
    calibration = header.calibration
    if not stats.slots:
        return _no_prediction("The run logged no slots.")
    if not calibration:
        return _no_prediction("The folder holds no calibration to predict from.")
    model = expected or ChannelModel(tuple(assess(stats.visits).model() or ()), "run")
    if not model.channels:
        return _no_prediction("The run is too short to fit a model to. Give --p01 and --p11.")
    try:
        prediction = predict(policy, model, calibration, header, stats, import_policy)
    except ModelError as error:
        return _no_prediction(str(error))

    verdict, reasons = _decide(prediction, stats, model, calibration, header)
    if model.is_fitted:
        reasons.append(_SELF_FITTED.format(model.origin))
    right_rule = correlation_of(model.channels)
    if not policy.fixed_rule:
        reasons.append("No exact theory covers this policy, so the prediction is from simulation.")
    elif policy.fixed_rule != right_rule and prediction.throughput < prediction.random_choice:
        reasons.append(
            f"The {policy.fixed_rule} rule does not suit these channels, and earns less than "
            f"random choice. Use --correlation {right_rule}."
        )
    return TheorySummary(
        verdict=verdict,
        reasons=reasons,
        model_source="fitted" if model.is_fitted else "stated",
        ideal=prediction.ideal,
        predicted=prediction.throughput,
        low=prediction.low,
        high=prediction.high,
        random_choice=prediction.random_choice,
        collisions=prediction.collisions,
        method=prediction.method,
        genie_bound=genie_bound(model.channels, policy.setup.sensed, policy.setup.rates),
        lagrangian_bound=lagrangian_bound(model.channels, policy.setup.sensed, policy.setup.rates),
    )


def _decide(
    prediction: Prediction,
    stats: LogStatistics,
    model: ChannelModel,
    calibration: Calibration,
    header: Header,
) -> tuple[Verdict, list[str]]:
    if stats.slots < (fewest := prediction.fewest_slots):
        return "not_applicable", [f"Too few slots to judge. Run at least {fewest:,}."]
    realized = stats.rewards / stats.slots
    stale = list(causes.stale_samples(stats, bool(header.floor_steps)))
    faults = stale or list(causes.detector_rates(stats, calibration))
    faults = [*faults, *causes.lost_packets(stats)]
    doubts = _doubts(calibration, model.channels)

    if prediction.low <= realized <= prediction.high:
        # A model fitted to the run gets its throughput about right on any air at all.
        if model.is_fitted and (failed := list(causes.failed_assumptions(stats, identical=False))):
            return "disagrees", [_UNFIT_BAND, *failed]
        if stale or doubts:
            return "not_applicable", [f"{_INSIDE} But that may be luck.", *faults, *doubts]
        return "agrees", [_INSIDE, *faults]

    found = [] if loss_is_excused(stats) else [causes.lost_slots(stats)]
    found += faults
    if not stale:  # They steer the policy by channels that the log does not show, biasing any fit.
        found += causes.failed_assumptions(stats, identical=len(set(model.channels)) == 1)
        if model.origin != "run":
            found += causes.wrong_model(stats, model, header.has_truth)
    side = "below" if realized < prediction.low else "above"
    outside = f"The throughput lies {side} the prediction's 99% interval."
    return "disagrees", [outside, *([*found, *doubts] or [_UNEXPLAINED])]


def _doubts(calibration: Calibration, model: Sequence[GilbertElliott]) -> list[str]:
    """List calibration's warnings, if any of its doubts undermines the prediction.

    Too few blocks only widen the interval, and one level is what a model of one state expects.
    """
    for channel, expected in zip(calibration.channels, model, strict=False):
        harmless = {"few"} | ({"one_level"} if expected.idle_share > 0.95 else set())
        harmless |= {"always_busy"} if expected.idle_share < 0.05 else set()
        if set(channel.doubts) - harmless or channel.floor == "unknown":
            return calibration.warnings()
    return []


def _no_prediction(reason: str) -> TheorySummary:
    return TheorySummary(verdict="not_applicable", reasons=[reason])
