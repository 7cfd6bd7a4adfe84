"""The prediction for a run: exact where theory covers its policy, and simulated where not."""

from collections.abc import Sequence
from typing import Any

from policy import PERFECT, GilbertElliott, ModelError, SensingErrors
from policy.theory import Prediction, predict_by_simulation, predict_link, predict_run, steady_state
from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.runlog.header import Header, StoredPrediction
from sdr_app.scenario import Scenario
from sdr_app.scenario.model import required
from sdr_app.scenario.policies import factory_for, setup_for
from sensing import Calibration

EXCUSED_LOSS = 0.1
EXCUSED_PACKET_LOSS = 0.05


def loss_is_excused(stats: LogStatistics) -> bool:
    """The prediction allows for a few lost slots. More than that is a fault to report."""
    return stats.lost.total() <= EXCUSED_LOSS * stats.slots


def has_exact_theory(scenario: Scenario) -> bool:
    return (
        scenario.policy == "round-robin" and scenario.sensed_channels == 1 and bool(scenario.rule)
    )


def predict(
    scenario: Scenario,
    model: Sequence[GilbertElliott],
    calibration: Calibration,
    header: Header,
    stats: LogStatistics,
    import_policy: bool,
) -> Prediction:
    """A simulated prediction is left in `header`."""
    errors, excused = SensingErrors(calibration.pfa, calibration.pmd), loss_is_excused(stats)
    run: dict[str, Any] = {
        "slots": stats.slots,
        "uncertainty": SensingErrors(calibration.pfa_error, calibration.pmd_error),
        "lost_slots": stats.lost.total() if excused else 0,
        "gaps": stats.gaps if excused else 0,
        "basis": "truth" if header.has_truth else "sensed",
    }
    if header.transmits:
        return _predict_link(scenario, model, errors, stats, run)
    if not (scenario.model() or header.has_truth):
        # A model fitted to the decisions has the detector's errors in it already.
        errors = run["uncertainty"] = PERFECT
    if has_exact_theory(scenario) and scenario.rule:
        return predict_run(model, errors, scenario.rule, **run)

    if scenario.has_own_policy and not import_policy:
        if header.simulated and header.simulated.slots == stats.slots:
            return header.simulated.prediction
        raise ModelError(
            f"A prediction would have to run {scenario.policy}. If you trust that code, "
            "use `sdr-app report --import-policy`."
        )
    prediction = predict_by_simulation(
        factory_for(scenario), setup_for(scenario, errors), model, **run
    )
    if scenario.has_own_policy:
        header.simulated = StoredPrediction(slots=stats.slots, prediction=prediction)
    return prediction


def _predict_link(
    scenario: Scenario,
    model: Sequence[GilbertElliott],
    errors: SensingErrors,
    stats: LogStatistics,
    run: dict[str, Any],
) -> Prediction:
    """Nothing calibrates the link, so a little packet loss is taken as measured."""
    packets = stats.packets
    loss, collided_loss = packets.loss(collided=False) or 0, packets.loss(collided=True)
    if run["lost_slots"] + packets.first_delivery_slot <= EXCUSED_LOSS * stats.slots:
        run["lost_slots"] += packets.first_delivery_slot
    del run["basis"]
    return predict_link(
        model,
        errors,
        required(scenario.rule),
        packet_loss=loss if loss <= EXCUSED_PACKET_LOSS else 0,
        collision_loss=1 if collided_loss is None else collided_loss,
        **run,
    )


def quick_prediction(scenario: Scenario, errors: SensingErrors, has_truth: bool) -> float | None:
    """The long-run throughput for the live view, where it can be had at once."""
    model = scenario.model()
    if not (
        model and has_exact_theory(scenario) and len(model) <= (14 if len(set(model)) == 1 else 8)
    ):
        return None
    try:
        return steady_state(
            model, errors, scenario.rule, basis="truth" if has_truth else "sensed"
        ).throughput
    except ModelError:
        return None
