"""The prediction for a run: exact if theory covers the policy, and simulated otherwise."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from statistics import fmean
from typing import Any

from policy import PERFECT, Correlation, ModelError, SensingErrors
from policy.band import PacketLoss
from policy.simulator import BATCHES
from policy.theory import (
    Basis,
    Prediction,
    predict_by_simulation,
    predict_link,
    predict_run,
    steady_state,
)
from policy.theory.several_users import predict_users
from sdr_app.analysis.sending import knows_collisions
from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.analysis.verdict.evidence import Evidence
from sdr_app.analysis.verdict.run_model import layout_as_heard
from sdr_app.plan import Plan
from sdr_app.plan.channel_model import ChannelModel
from sdr_app.plan.coverage import coverage
from sdr_app.plan.detector import errors_of
from sdr_app.runlog.header import Header, StoredPrediction

EXCUSED_LOSS = 0.1


def loss_is_excused(stats: LogStatistics) -> bool:
    """Check whether so few slots were lost that the prediction corrects for them."""
    return stats.lost.total() <= EXCUSED_LOSS * stats.user_slots


def search_is_excused(run: Evidence) -> bool:
    """Check whether a link's receiver found the sender quickly enough at the start of the run.

    If it did, the prediction corrects for the slots that the search took. If not, the search is
    reported as a fault. A run that ends when its data has been delivered may be very short, so its
    search is always tolerated.
    """
    packets = run.stats.packets
    is_brief = packets.search_slots <= EXCUSED_LOSS * run.stats.slots
    return (
        is_brief or packets.lost_in_search <= EXCUSED_LOSS * packets.sent or bool(run.header.data)
    )


def collision_loss(stats: LogStatistics) -> float:
    """Return the share of packets that were lost when they collided with a primary user.

    The share is 1 unless ground truth shows otherwise.
    """
    loss = stats.packets.loss("primary")
    return 1.0 if loss is None else loss


def calibrated_errors(header: Header) -> tuple[SensingErrors, SensingErrors]:
    """Return calibration's error rates and their standard errors.

    With several secondary users, both are averaged over those users.
    """
    found = header.any_calibrations
    if not found:
        return PERFECT, PERFECT
    rates = list(map(errors_of, found))
    return (
        SensingErrors(fmean(c.pfa for c in rates), fmean(c.pmd for c in rates)),
        SensingErrors(fmean(c.pfa_error for c in found), fmean(c.pmd_error for c in found)),
    )


def predicted_errors(model: ChannelModel, header: Header) -> tuple[SensingErrors, SensingErrors]:
    """Return the error rates that the prediction applies, and their standard errors.

    They are 0 for a model that was fitted to the detector's decisions, because that model already
    includes the detector's errors.
    """
    is_of_decisions = model.origin == "run" and not header.has_truth
    return (PERFECT, PERFECT) if is_of_decisions else calibrated_errors(header)


def predict(run: Evidence, model: ChannelModel, import_policy: bool) -> Prediction:
    """Predict the throughput and its 99% confidence interval, from the model and calibration.

    A custom policy is run only if `import_policy` is true. Its prediction is stored in the header.
    """
    rule = run.plan.policy.fixed_rule
    if coverage(run.plan).method != "exact" or not rule:
        of_one = _of_any_link if run.plan.feedback.acknowledges else _of_one_user
        simulate = _of_users if run.plan.is_shared else of_one
        prediction = _simulated(simulate, run, model, import_policy)
    elif run.header.transmits:
        prediction = _of_link(run, model, rule)
    else:
        errors, uncertainty = predicted_errors(model, run.header)
        prediction = predict_run(
            model.channels,
            errors,
            rule,
            uncertainty=uncertainty,
            basis=basis_of(run.header),
            move_on=run.plan.feedback.move_on,
            **_length(run),
        )
    return _for_one_pass(prediction, run)


def basis_of(header: Header) -> Basis:
    """Return what the prediction must count as a successful slot, so that it matches the log.

    `truth` counts a slot only if the channel was really idle. `sensed` counts every slot that was
    sensed idle.
    """
    return "truth" if knows_collisions(header) else "sensed"


def _length(run: Evidence) -> dict[str, Any]:
    """Return the run's number of slots, and the lost slots that the prediction corrects for."""
    stats = run.stats
    if not loss_is_excused(stats):
        return {"slots": stats.slots, "lost_slots": 0, "gaps": 0}
    return {"slots": stats.slots, "lost_slots": stats.lost.total(), "gaps": stats.gaps}


def _length_of_link(run: Evidence) -> dict[str, Any]:
    """Return a link's number of slots, and the lost slots that the prediction corrects for.

    The slots before the receiver found the sender count as lost, unless that search took too long.
    """
    length = _length(run)
    if search_is_excused(run):
        lost = length["lost_slots"] + run.stats.packets.search_slots
        length["lost_slots"] = min(lost, run.stats.slots - 1)
    return length


def _of_any_link(run: Evidence, model: ChannelModel) -> Prediction:
    """Predict a link's throughput by simulation, for any policy.

    The policy learns whether each packet was delivered, so a lost packet has the same effect on it
    as a false alarm.
    """
    (errors, uncertainty), policy = calibrated_errors(run.header), run.plan.policy
    pfa = 1 - (1 - errors.pfa) * (1 - run.plan.packets.expected_loss)
    make = policy.factory()
    return predict_by_simulation(
        # The receiver does not know the sender's error rates, so neither end's policy uses them.
        lambda setup, replicas: make(replace(setup, errors=PERFECT), replicas),
        policy.setup_with(SensingErrors(pfa, errors.pmd)),
        model.channels,
        uncertainty=uncertainty,
        **_length_of_link(run),
    )


def _of_link(run: Evidence, model: ChannelModel, rule: Correlation) -> Prediction:
    """Predict the share of slots in which round robin delivers a packet."""
    errors, uncertainty = calibrated_errors(run.header)
    return predict_link(
        model.channels,
        errors,
        rule,
        uncertainty=uncertainty,
        packet_loss=run.plan.packets.expected_loss,
        collision_loss=collision_loss(run.stats),
        **_length_of_link(run),
    )


def _of_one_user(run: Evidence, model: ChannelModel) -> Prediction:
    plan, policy = run.plan, run.plan.policy
    slot = layout_as_heard(run) or plan.slot
    errors, uncertainty = predicted_errors(model, run.header)
    return predict_by_simulation(
        policy.factory(),
        policy.setup_with(errors),
        model.channels,
        uncertainty=uncertainty,
        basis=basis_of(run.header),
        traffic=plan.air.for_simulator(slot, plan.slots) if plan.air.beyond_theory else None,
        **_length(run),
    )


def _of_users(run: Evidence, model: ChannelModel) -> Prediction:
    """Predict the total throughput of several secondary users, or of users against a jammer.

    Whether a packet survives a collision with a primary user depends on the signal levels, so that
    share is taken from the run.
    """
    plan, stats = run.plan, run.stats
    if stats.slots < BATCHES:
        raise ModelError(
            f"The run logged too few slots for a prediction, which needs at least {BATCHES}."
        )
    errors, uncertainty = calibrated_errors(run.header)
    return predict_users(
        plan.policy.factory(),
        plan.policy.setup_with(errors),
        model.channels,
        run.counted.stays,
        slots=stats.slots,
        jammer=plan.jammer,
        loss=PacketLoss(plan.packets.expected_loss, collision_loss(stats)),
        uncertainty=uncertainty,
        kept_share=1 - min(stats.lost.total() / stats.user_slots, EXCUSED_LOSS),
    )


def _simulated(
    simulate: Callable[[Evidence, ChannelModel], Prediction],
    run: Evidence,
    model: ChannelModel,
    import_policy: bool,
) -> Prediction:
    """Call `simulate`, unless that would run a custom policy without `import_policy`.

    In that case, return the prediction that was stored in the header during the run.
    """
    policy, header, slots = run.plan.policy, run.header, run.stats.slots
    if policy.is_users_own and not import_policy:
        if header.simulated and header.simulated.slots == slots:
            return header.simulated.prediction
        raise ModelError(
            "There is no prediction, because making one would run the code of the policy "
            f"{policy.name}. If you trust that code, use `sdr-app report --import-policy`."
        )
    prediction = simulate(run, model)
    if policy.is_users_own:
        header.simulated = StoredPrediction(slots=slots, prediction=prediction)
    return prediction


def _for_one_pass(prediction: Prediction, run: Evidence) -> Prediction:
    """Widen the prediction's confidence interval if the run played its trace more than once.

    Repeating the same traffic does not average out its randomness.
    """
    trace_slots = run.header.trace_slots
    if not trace_slots or run.stats.slots <= trace_slots:
        return prediction
    wider, centre = math.sqrt(run.stats.slots / trace_slots), prediction.throughput
    most = run.plan.sensed * len(run.plan.stays)
    return replace(
        prediction,
        low=max(centre - wider * (centre - prediction.low), 0),
        high=min(centre + wider * (prediction.high - centre), most),
    )


def quick_prediction(plan: Plan, errors: SensingErrors, basis: Basis) -> float | None:
    """Compute the predicted long-run throughput that is displayed while a run is in progress.

    Return None if exact theory does not cover the run, or would take too long to compute.
    """
    model, rule = plan.policy.setup.model, plan.policy.fixed_rule
    if not (model and rule and coverage(plan).method == "exact"):
        return None
    if len(model) <= (14 if len(set(model)) == 1 else 8):
        with suppress(ModelError):
            move_on = plan.feedback.move_on
            return steady_state(model, errors, rule, basis=basis, move_on=move_on).throughput
    return None
