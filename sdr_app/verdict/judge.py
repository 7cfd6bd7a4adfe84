"""The verdict: does the realized throughput lie in the prediction's 99% interval?"""

from collections.abc import Sequence

from policy import GilbertElliott, ModelError, correlation_of
from policy.theory import Prediction, genie_bound, lagrangian_bound
from sdr_app.folder import Header
from sdr_app.scenario import Scenario
from sdr_app.summary import TheorySummary, Verdict
from sdr_app.verdict.causes import detector_rates, stale_samples, wrong_model
from sdr_app.verdict.predicting import has_exact_theory, loss_is_excused, predict
from sdr_app.verdict.tally import Tally
from sensing import Calibration


def judge(scenario: Scenario, header: Header, tally: Tally, import_policy: bool) -> TheorySummary:
    model, calibration = scenario.model(), header.calibration
    if not tally.slots:
        return _no_prediction("The run logged no slots.")
    if not model:
        return _no_prediction("No model is stated to predict from. Give --p01 and --p11.")
    if not calibration:
        return _no_prediction("The folder holds no calibration to predict from.")
    try:
        prediction = predict(scenario, model, calibration, header, tally, import_policy)
    except ModelError as error:
        return _no_prediction(str(error))

    verdict, reasons = _decide(prediction, tally, model, calibration, header.has_truth)
    if not has_exact_theory(scenario):
        reasons.append("No exact theory covers this policy, so the prediction is from simulation.")
    elif (
        scenario.rule != correlation_of(model) and prediction.throughput < prediction.random_choice
    ):
        reasons.append(
            f"The {scenario.rule} rule does not suit these channels, and earns less than random "
            f"choice. Use --correlation {correlation_of(model)}."
        )
    rates = scenario.rates and scenario.per_channel(scenario.rates)
    return TheorySummary(
        verdict=verdict,
        reasons=reasons,
        ideal=prediction.ideal,
        predicted=prediction.throughput,
        low=prediction.low,
        high=prediction.high,
        random_choice=prediction.random_choice,
        collisions=prediction.collisions,
        method=prediction.method,
        genie_bound=genie_bound(model, scenario.sensed_channels, rates),
        lagrangian_bound=lagrangian_bound(model, scenario.sensed_channels, rates),
    )


def _decide(
    prediction: Prediction,
    tally: Tally,
    model: Sequence[GilbertElliott],
    calibration: Calibration,
    has_truth: bool,
) -> tuple[Verdict, list[str]]:
    if tally.slots < prediction.fewest_slots:
        return "not_applicable", [
            f"Too few slots to judge. Run at least {prediction.fewest_slots}."
        ]
    realized = tally.rewards / tally.slots
    stale = list(stale_samples(tally))
    faults = stale or list(detector_rates(tally, calibration))
    doubts = _doubts(calibration, model)

    if prediction.low <= realized <= prediction.high:
        if stale or doubts:
            luck = "The throughput lies inside the interval, but that may be luck."
            return "not_applicable", [luck, *faults, *doubts]
        return "agrees", ["The throughput lies inside the prediction's 99% interval.", *faults]

    # Stale samples steer the policy by channels that the log does not show, which biases a fit.
    causes = [*faults, *([] if stale else wrong_model(tally, model, has_truth)), *doubts]
    if not loss_is_excused(tally):
        statuses = ", ".join(f"{slots:,} {status}" for status, slots in tally.lost.most_common())
        advice = " Raise --slot-ms, or lighten the machine's load." if tally.lost["late"] else ""
        causes.insert(
            0, f"{tally.lost.total() / tally.slots:.0%} of slots were lost ({statuses}).{advice}"
        )
    side = "below" if realized < prediction.low else "above"
    unexplained = (
        "No cause stands out. One healthy run in 100 falls outside, so run it again; if that "
        "disagrees too, the channels may not be independent Markov chains."
    )
    return "disagrees", [
        f"The throughput lies {side} the prediction's 99% interval.",
        *(causes or [unexplained]),
    ]


def _doubts(calibration: Calibration, model: Sequence[GilbertElliott]) -> list[str]:
    """Those that undermine the prediction. Too few blocks only widen its interval."""
    for channel, expected in zip(calibration.channels, model, strict=False):
        harmless = {"few"} | ({"one_level"} if expected.idle_share > 0.95 else set())
        harmless |= {"always_busy"} if expected.idle_share < 0.05 else set()
        if set(channel.doubts) - harmless:
            return calibration.warnings()
    return []


def _no_prediction(reason: str) -> TheorySummary:
    return TheorySummary(verdict="not_applicable", reasons=[reason])
