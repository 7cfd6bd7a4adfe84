"""Divide the gap between the ideal and the measured throughput among its causes.

The gap only describes a run and does not affect the verdict, so it uses the error rates that the
run measured. The causes are switched on one at a time, and each is charged with the throughput that
it removes. This includes the cost of the wrong hops that an error causes: exactly for round robin,
and roughly for other policies.
"""

from contextlib import suppress
from functools import cache
from itertools import pairwise

from policy import PERFECT, Correlation, GilbertElliott, ModelError, SensingErrors
from policy.band import IDEAL_LINK, PacketLoss
from policy.theory import Basis, Prediction, steady_state
from policy.theory.prediction import QUICK_LIMIT
from policy.unslotted import slotted
from sdr_app.analysis.verdict.evidence import Evidence
from sdr_app.analysis.verdict.prediction import (
    basis_of,
    collision_loss,
    loss_is_excused,
    predicted_errors,
)
from sdr_app.analysis.verdict.result import Gap
from sdr_app.plan.channel_model import ChannelModel

_FEWEST_ERRORS = 0.005  # At lower error rates, two simulations differ mostly by chance.


def divide_gap(run: Evidence, model: ChannelModel, prediction: Prediction) -> Gap:
    """Compute how much throughput each cause, such as false alarms, cost the run.

    The parts add up to the ideal throughput minus the measured throughput.
    """
    stats, errors = run.stats, _error_rates(run, model)
    levels = _levels_by_simulation(run, model, prediction, errors)
    if (rule := run.plan.policy.fixed_rule) and not run.plan.air.beyond_theory:
        with suppress(ModelError):  # A detector that is always wrong may leave no steady state.
            levels = _levels_by_theory(run, model, rule, errors)
    if model.keeps_to_slots and stats.watched:
        # In this model no primary user returns during a slot, so take that cost from the log.
        lost = stats.returns.total() / stats.watched.total()
        levels[1:] = [level * (1 - lost) for level in levels[1:]]
    packets, kept = stats.packets, 1 - stats.lost.total() / stats.slots
    if packets.delivered:
        kept *= 1 - packets.lost_in_search / packets.sent
    levels = [prediction.ideal, *levels, levels[-1] * kept]

    causes = (
        "wrong_rule",
        "returning_users",
        "false_alarms",
        "misses",
        "packet_loss",
        "lost_slots",
    )
    parts = {cause: a - b for cause, (a, b) in zip(causes, pairwise(levels), strict=True)}
    rest = levels[-1] - stats.rewards / stats.slots
    is_chance = prediction.low <= prediction.throughput - rest <= prediction.high
    return Gap(**parts, **{"chance" if is_chance else "unexplained": rest})


def _error_rates(run: Evidence, model: ChannelModel) -> SensingErrors:
    """Return the detector's error rates: measured with ground truth, or else as predicted."""
    if run.header.has_truth:
        (false_alarms, idle), (missed, busy) = run.stats.errors(True), run.stats.errors(False)
        return SensingErrors(false_alarms / max(idle, 1), missed / max(busy, 1))
    return predicted_errors(model, run.header)[0]


def _levels_by_theory(
    run: Evidence, model: ChannelModel, rule: Correlation, errors: SensingErrors
) -> list[float]:
    """Compute five throughputs by exact theory, adding one more cause of loss each time.

    In order, the causes are: the round robin rule that the run used, primary users that return
    during the slot, false alarms, missed detections and packet loss.
    """
    transmits = run.header.transmits
    basis: Basis = "truth" if transmits else basis_of(run.header)

    @cache
    def throughput_with(
        channels: tuple[GilbertElliott, ...], errors: SensingErrors, loss: PacketLoss
    ) -> float:
        return steady_state(
            channels,
            errors,
            rule,
            basis=basis,
            exact_limit=QUICK_LIMIT,
            move_on=run.plan.feedback.move_on,
            loss=loss,
        ).throughput

    in_collisions = on_the_link = IDEAL_LINK
    if transmits:
        loss = run.stats.packets.loss("nothing")
        loss = float(not run.stats.packets.delivered) if loss is None else loss
        in_collisions = PacketLoss(0, collision_loss(run.stats))
        on_the_link = PacketLoss(loss, collision_loss(run.stats))
    channels = model.channels
    return [
        throughput_with(tuple(map(slotted, channels)), PERFECT, in_collisions),
        throughput_with(channels, PERFECT, in_collisions),
        throughput_with(channels, SensingErrors(errors.pfa), in_collisions),
        throughput_with(channels, errors, in_collisions),
        throughput_with(channels, errors, on_the_link),
    ]


def _levels_by_simulation(
    run: Evidence, model: ChannelModel, prediction: Prediction, errors: SensingErrors
) -> list[float]:
    """Estimate from simulations how the throughput falls as each cause of loss is added.

    The five values have the same meaning as those of `_levels_by_theory`. The direct cost of the
    detector's errors is the slots in which they happen. The simulation may show a further cost,
    which is divided between false alarms and missed detections in proportion to their rates. If
    primary users return during slots, all of the further cost is attributed to them instead.
    """
    ideal, stats = prediction.ideal, run.stats
    simulated, _ = predicted_errors(model, run.header)
    gain_by_miss = 0 if basis_of(run.header) == "truth" else run.plan.policy.setup.sensed - ideal
    by_false_alarms, by_misses = ideal * errors.pfa, -gain_by_miss * errors.pmd
    kept = 1 - stats.lost.total() / stats.slots if loss_is_excused(stats) else 1
    counted = ideal * simulated.pfa - gain_by_miss * simulated.pmd
    beyond = ideal - prediction.throughput / kept - counted
    rates, with_returns = simulated.pfa + simulated.pmd, ideal
    if not model.keeps_to_slots:
        with_returns -= beyond
    elif rates > _FEWEST_ERRORS:
        by_false_alarms += beyond * simulated.pfa / rates
        by_misses += beyond * simulated.pmd / rates
    with_errors = with_returns - by_false_alarms - by_misses
    return [ideal, with_returns, with_returns - by_false_alarms, with_errors, with_errors]
