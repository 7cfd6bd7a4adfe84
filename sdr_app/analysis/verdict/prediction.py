"""The prediction for a run: exact where theory covers its policy, and simulated where not."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from policy import PERFECT, Correlation, GilbertElliott, ModelError, SensingErrors
from policy.theory import (
    Basis,
    Prediction,
    predict_by_simulation,
    predict_link,
    predict_run,
    steady_state,
)
from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.runlog.header import Header, StoredPrediction
from sdr_app.scenario.channel_model import ChannelModel
from sdr_app.scenario.policies import PolicySettings
from sdr_app.scenario.settings import Settings
from sensing import Calibration

EXCUSED_LOSS = 0.1


def loss_is_excused(stats: LogStatistics) -> bool:
    """Tell a few lost slots, which the prediction allows for, from a fault to report."""
    return stats.lost.total() <= EXCUSED_LOSS * stats.slots


def collision_loss(stats: LogStatistics) -> float:
    """Measure the share of collided packets that were lost: all, unless truth shows otherwise."""
    loss = stats.packets.loss(collided=True)
    return 1.0 if loss is None else loss


def predicted_errors(model: ChannelModel, header: Header) -> SensingErrors:
    """Give the error rates that the prediction applies to the model."""
    if not header.calibration or _holds_the_errors(model, header):
        return PERFECT
    return SensingErrors(header.calibration.pfa, header.calibration.pmd)


def _holds_the_errors(model: ChannelModel, header: Header) -> bool:
    """Tell whether the model was fitted to the decisions, the detector's errors among them."""
    return model.origin == "run" and not header.has_truth


def predict(
    settings: Settings,
    model: ChannelModel,
    calibration: Calibration,
    header: Header,
    stats: LogStatistics,
    import_policy: bool,
) -> Prediction:
    """Predict the run's throughput and its 99% interval, from the model and the calibration.

    A user's own policy is run only with `import_policy`, and its prediction is left in `header`.
    """
    policy = settings.policy
    errors, excused = SensingErrors(calibration.pfa, calibration.pmd), loss_is_excused(stats)
    run: dict[str, Any] = {
        "slots": stats.slots,
        "uncertainty": SensingErrors(calibration.pfa_error, calibration.pmd_error),
        "lost_slots": stats.lost.total() if excused else 0,
        "gaps": stats.gaps if excused else 0,
    }
    if header.transmits and policy.fixed_rule:
        run["packet_loss"] = settings.link.expected_loss or 0.0
        return _predict_link(policy.fixed_rule, model.channels, errors, stats, run)
    run["basis"] = "truth" if header.has_truth else "sensed"
    if _holds_the_errors(model, header):
        errors = run["uncertainty"] = PERFECT
    if policy.fixed_rule:
        return predict_run(model.channels, errors, policy.fixed_rule, **run)

    setup = policy.setup_with(errors)
    return simulated(
        lambda: predict_by_simulation(policy.factory(), setup, model.channels, **run),
        policy,
        header,
        stats.slots,
        import_policy,
    )


def simulated(
    simulate: Callable[[], Prediction],
    policy: PolicySettings,
    header: Header,
    slots: int,
    import_policy: bool,
) -> Prediction:
    """Call `simulate`, unless that would run a user's own policy unasked.

    The prediction for such a policy is kept in `header`, and is used in that case.
    """
    if policy.is_users_own and not import_policy:
        if header.simulated and header.simulated.slots == slots:
            return header.simulated.prediction
        raise ModelError(
            f"A prediction would have to run {policy.name}. If you trust that code, "
            "use `sdr-app report --import-policy`."
        )
    prediction = simulate()
    if policy.is_users_own:
        header.simulated = StoredPrediction(slots=slots, prediction=prediction)
    return prediction


def _predict_link(
    rule: Correlation,
    model: Sequence[GilbertElliott],
    errors: SensingErrors,
    stats: LogStatistics,
    run: dict[str, Any],
) -> Prediction:
    """Predict deliveries. The slots until the receiver first found the sender count as lost."""
    searching = stats.packets.first_delivery_slot
    if run["lost_slots"] + searching <= EXCUSED_LOSS * stats.slots:
        run["lost_slots"] += searching
    run["collision_loss"] = collision_loss(stats)
    return predict_link(model, errors, rule, **run)


def for_one_pass(
    prediction: Prediction, settings: Settings, header: Header, stats: LogStatistics
) -> Prediction:
    """Widen the interval if a trace was played more than once: its luck does not average out."""
    if not header.trace_slots or stats.slots <= header.trace_slots:
        return prediction
    wider, centre = math.sqrt(stats.slots / header.trace_slots), prediction.throughput
    most = settings.policy.setup.sensed * settings.scenario.user_count
    return replace(
        prediction,
        low=max(centre - wider * (centre - prediction.low), 0),
        high=min(centre + wider * (prediction.high - centre), most),
    )


def quick_prediction(
    policy: PolicySettings, errors: SensingErrors, has_truth: bool
) -> float | None:
    """Solve for the long-run throughput, for the live view, if that can be done at once."""
    model = policy.setup.model
    if model and policy.fixed_rule and len(model) <= (14 if len(set(model)) == 1 else 8):
        with suppress(ModelError):
            basis: Basis = "truth" if has_truth else "sensed"
            return steady_state(model, errors, policy.fixed_rule, basis=basis).throughput
    return None
