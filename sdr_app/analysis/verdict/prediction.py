"""The prediction for a run: exact where theory covers its policy, and simulated where not."""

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
    """Tell a few lost slots, which the prediction allows for, from a fault to report."""
    return stats.lost.total() <= EXCUSED_LOSS * stats.user_slots


def search_is_excused(run: Evidence) -> bool:
    """Tell whether the prediction allows for the receiver's first search, or that is a fault.

    A run that ends with its data may be as short as it likes.
    """
    packets = run.stats.packets
    is_brief = packets.search_slots <= EXCUSED_LOSS * run.stats.slots
    return (
        is_brief or packets.lost_in_search <= EXCUSED_LOSS * packets.sent or bool(run.header.data)
    )


def collision_loss(stats: LogStatistics) -> float:
    """Measure the share of collided packets that were lost: all, unless truth shows otherwise."""
    loss = stats.packets.loss("primary")
    return 1.0 if loss is None else loss


def calibrated_errors(header: Header) -> tuple[SensingErrors, SensingErrors]:
    """Average the error rates that the users' calibrations expect, and their standard errors."""
    found = header.any_calibrations
    if not found:
        return PERFECT, PERFECT
    rates = list(map(errors_of, found))
    return (
        SensingErrors(fmean(c.pfa for c in rates), fmean(c.pmd for c in rates)),
        SensingErrors(fmean(c.pfa_error for c in found), fmean(c.pmd_error for c in found)),
    )


def predicted_errors(model: ChannelModel, header: Header) -> tuple[SensingErrors, SensingErrors]:
    """Give the error rates that the prediction applies to the model, and their standard errors.

    A model that was fitted to the decisions already holds the detector's errors.
    """
    is_of_decisions = model.origin == "run" and not header.has_truth
    return (PERFECT, PERFECT) if is_of_decisions else calibrated_errors(header)


def predict(run: Evidence, model: ChannelModel, import_policy: bool) -> Prediction:
    """Predict the run's throughput and its 99% interval, from the model and the calibration.

    A user's own policy is run only with `import_policy`, and its prediction is left in the header.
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
    """Say what a prediction must count, to count what the log does."""
    return "truth" if knows_collisions(header) else "sensed"


def _length(run: Evidence) -> dict[str, Any]:
    """Give the run's slots, and those lost ones that the prediction allows for."""
    stats = run.stats
    if not loss_is_excused(stats):
        return {"slots": stats.slots, "lost_slots": 0, "gaps": 0}
    return {"slots": stats.slots, "lost_slots": stats.lost.total(), "gaps": stats.gaps}


def _length_of_link(run: Evidence) -> dict[str, Any]:
    """The slots until the receiver first found the sender count as lost."""
    length = _length(run)
    if search_is_excused(run):
        lost = length["lost_slots"] + run.stats.packets.search_slots
        length["lost_slots"] = min(lost, run.stats.slots - 1)
    return length


def _of_any_link(run: Evidence, model: ChannelModel) -> Prediction:
    """Simulate a policy that is told of deliveries. To it, a lost packet is a false alarm."""
    (errors, uncertainty), policy = calibrated_errors(run.header), run.plan.policy
    pfa = 1 - (1 - errors.pfa) * (1 - run.plan.packets.expected_loss)
    make = policy.factory()
    return predict_by_simulation(
        # The receiver knows nothing of the sender's detector, so neither end's policy does.
        lambda setup, replicas: make(replace(setup, errors=PERFECT), replicas),
        policy.setup_with(SensingErrors(pfa, errors.pmd)),
        model.channels,
        uncertainty=uncertainty,
        **_length_of_link(run),
    )


def _of_link(run: Evidence, model: ChannelModel, rule: Correlation) -> Prediction:
    """Predict round robin's deliveries."""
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
    """Whether a packet survives a primary user depends on levels, so that is taken from the run."""
    plan, stats = run.plan, run.stats
    if stats.slots < BATCHES:
        raise ModelError("The run logged too few slots.")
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
    """Call `simulate`, unless that would run a user's own policy unasked.

    The prediction for such a policy is kept in the header, and is used in that case.
    """
    policy, header, slots = run.plan.policy, run.header, run.stats.slots
    if policy.is_users_own and not import_policy:
        if header.simulated and header.simulated.slots == slots:
            return header.simulated.prediction
        raise ModelError(
            f"A prediction would have to run {policy.name}. If you trust that code, "
            "use `sdr-app report --import-policy`."
        )
    prediction = simulate(run, model)
    if policy.is_users_own:
        header.simulated = StoredPrediction(slots=slots, prediction=prediction)
    return prediction


def _for_one_pass(prediction: Prediction, run: Evidence) -> Prediction:
    """Widen the interval if a trace was played more than once: its luck does not average out."""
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
    """Solve for the long-run throughput, for the live view, if that can be done at once."""
    model, rule = plan.policy.setup.model, plan.policy.fixed_rule
    if not (model and rule and coverage(plan).method == "exact"):
        return None
    if len(model) <= (14 if len(set(model)) == 1 else 8):
        with suppress(ModelError):
            move_on = plan.feedback.move_on
            return steady_state(model, errors, rule, basis=basis, move_on=move_on).throughput
    return None
