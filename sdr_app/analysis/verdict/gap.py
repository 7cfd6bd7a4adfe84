"""Divide the gap between the ideal throughput and the realized one among its causes.

This is a description, made after the verdict, so it uses the rates that the run measured. Causes
are switched on one at a time, and each is given the throughput that it takes away. That includes
what an error costs by sending the radio elsewhere: exactly for round robin, and roughly otherwise.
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
from sdr_app.analysis.verdict.prediction import collision_loss, loss_is_excused, predicted_errors
from sdr_app.scenario.channel_model import ChannelModel

_FEWEST_ERRORS = 0.005  # With fewer, two simulations differ mostly by chance.


def divide_gap(run: Evidence, model: ChannelModel, prediction: Prediction) -> Gap:
    """Work out what each cause cost. The parts add up to the ideal less the realized throughput."""
    stats, errors = run.stats, _error_rates(run, model)
    levels = _levels_by_simulation(run, model, prediction, errors)
    if rule := run.settings.policy.fixed_rule:
        with suppress(ModelError):  # A detector that always errs may leave no steady state.
            levels = _levels_by_theory(run, model, rule, errors)
    packets, kept = stats.packets, 1 - stats.lost.total() / stats.slots
    if packets.delivered:
        kept *= 1 - packets.lost_in_search / packets.sent
    levels = [prediction.ideal, *levels, levels[-1] * kept]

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
    return predicted_errors(model, run.header)[0]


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
        loss, when_collided = run.stats.packets.loss("nothing"), collision_loss(run.stats)
        loss = float(not run.stats.packets.delivered) if loss is None else loss
        with_misses = acknowledgement_errors(errors, 0, when_collided)
        with_loss = acknowledgement_errors(errors, loss, when_collided)
    return list(map(earned, (PERFECT, SensingErrors(errors.pfa), with_misses, with_loss)))


def _levels_by_simulation(
    run: Evidence, model: ChannelModel, prediction: Prediction, errors: SensingErrors
) -> list[float]:
    """Give the same four throughputs, from the two simulations that the prediction has made.

    Errors cost their own slots, which can be counted. What the simulated ones cost beyond that is
    shared between false alarms and misses as their rates are.
    """
    ideal, stats = prediction.ideal, run.stats
    simulated, _ = predicted_errors(model, run.header)
    gain_by_miss = 0 if run.header.has_truth else run.settings.policy.setup.sensed - ideal
    by_false_alarms, by_misses = ideal * errors.pfa, -gain_by_miss * errors.pmd
    if (rates := simulated.pfa + simulated.pmd) > _FEWEST_ERRORS:
        kept = 1 - stats.lost.total() / stats.slots if loss_is_excused(stats) else 1
        counted = ideal * simulated.pfa - gain_by_miss * simulated.pmd
        beyond = ideal - prediction.throughput / kept - counted
        by_false_alarms += beyond * simulated.pfa / rates
        by_misses += beyond * simulated.pmd / rates
    return [ideal, ideal - by_false_alarms, *[ideal - by_false_alarms - by_misses] * 2]
