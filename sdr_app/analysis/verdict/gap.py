"""Divide the gap between the ideal throughput and the realized one among its causes.

This is a description, made after the verdict, so it uses the rates that the run measured. Causes
are switched on one at a time, and each is given the throughput that it takes away. For round robin
that includes what an error costs by sending the radio elsewhere. For a policy with no exact theory
it is only the slots themselves, and the rest stays in what is left over.
"""

from contextlib import suppress
from functools import cache
from itertools import pairwise

from policy import PERFECT, Correlation, ModelError, SensingErrors
from policy.theory import Basis, Prediction, steady_state
from policy.theory.link import acknowledgement_errors
from policy.theory.prediction import QUICK_LIMIT
from sdr_app.analysis.summary import Gap
from sdr_app.analysis.verdict.evidence import Evidence
from sdr_app.analysis.verdict.prediction import collision_loss
from sdr_app.scenario.channel_model import ChannelModel


def divide_gap(run: Evidence, model: ChannelModel, prediction: Prediction) -> Gap:
    """Work out what each cause cost. The parts add up to the ideal less the realized throughput."""
    stats, errors = run.stats, _error_rates(run, model)
    levels = _levels_by_count(run, prediction.ideal, errors)
    if rule := run.settings.policy.fixed_rule:
        with suppress(ModelError):  # A detector that always errs may leave no steady state.
            levels = _levels_by_theory(run, model, rule, errors)
    lost_slots = stats.lost.total() + stats.packets.first_delivery_slot
    levels = [prediction.ideal, *levels, levels[-1] * max(0, 1 - lost_slots / stats.slots)]

    causes = ("wrong_rule", "false_alarms", "misses", "packet_loss", "lost_slots")
    parts = {cause: a - b for cause, (a, b) in zip(causes, pairwise(levels), strict=True)}
    rest = levels[-1] - stats.rewards / stats.slots
    is_chance = prediction.low <= prediction.throughput - rest <= prediction.high
    return Gap(**parts, **{"chance" if is_chance else "unexplained": rest})


def _error_rates(run: Evidence, model: ChannelModel) -> SensingErrors:
    """Take the measured rates where there is ground truth, and otherwise calibration's."""
    if run.header.has_truth:
        (false_alarms, idle), (missed, busy) = run.stats.errors(True), run.stats.errors(False)
        return SensingErrors(false_alarms / max(idle, 1), missed / max(busy, 1))
    calibration = run.header.calibration
    if model.origin == "run" or not calibration:  # A fit to the decisions holds their errors.
        return PERFECT
    return SensingErrors(calibration.pfa, calibration.pmd)


def _levels_by_theory(
    run: Evidence, model: ChannelModel, rule: Correlation, errors: SensingErrors
) -> list[float]:
    """Solve for the throughput with the run's rule, then false alarms, misses and packet loss."""
    transmits = run.header.transmits
    basis: Basis = "truth" if run.header.has_truth and not transmits else "sensed"

    @cache
    def earned(errors: SensingErrors) -> float:
        state = steady_state(model.channels, errors, rule, basis=basis, exact_limit=QUICK_LIMIT)
        return state.throughput

    with_misses = with_loss = errors
    if transmits:
        loss, when_collided = run.stats.packets.loss(collided=False), collision_loss(run.stats)
        loss = float(not run.stats.packets.delivered) if loss is None else loss
        with_misses = acknowledgement_errors(errors, 0, when_collided)
        with_loss = acknowledgement_errors(errors, loss, when_collided)
    return list(map(earned, (PERFECT, SensingErrors(errors.pfa), with_misses, with_loss)))


def _levels_by_count(run: Evidence, ideal: float, errors: SensingErrors) -> list[float]:
    """Give the same four throughputs, as if errors did not move the radio."""
    after_false_alarms = ideal * (1 - errors.pfa)
    busy = run.settings.policy.setup.sensed - ideal
    after_misses = after_false_alarms + (0 if run.header.has_truth else busy * errors.pmd)
    return [ideal, after_false_alarms, after_misses, after_misses]
