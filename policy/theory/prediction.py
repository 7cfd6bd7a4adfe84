"""Where the throughput of one finite run should fall."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from policy.model import PERFECT, Correlation, GilbertElliott, SensingErrors
from policy.theory.steady_state import Basis, random_choice_throughput, steady_state

_Z_99 = 2.5758
_QUICK_LIMIT = 16  # Solved in a fraction of a second; past it an estimate is as good for a verdict.


@dataclass(frozen=True)
class Prediction:
    throughput: float
    low: float
    high: float
    """`low` to `high` holds 99% of healthy runs."""
    ideal: float
    """With a perfect detector, no lost slots, and the rule that suits the channels."""
    random_choice: float
    collisions: float
    method: str
    fewest_slots: int
    """A shorter run is too short for the interval's normal approximation."""


def predict_run(
    channels: Sequence[GilbertElliott],
    errors: SensingErrors,
    correlation: Correlation,
    *,
    slots: int,
    uncertainty: SensingErrors = PERFECT,
    lost_slots: int = 0,
    gaps: int = 0,
    basis: Basis = "truth",
) -> Prediction:
    """Round robin's share of rewarded slots in a run of `slots`, of which some were lost.

    `errors` are the rates that the detector should have, never those measured in the run: a broken
    radio would then agree with a prediction of its own fault. `uncertainty` holds their standard
    errors. The lost slots came in `gaps` unbroken stretches.
    """
    state = steady_state(channels, errors, correlation, basis=basis, exact_limit=_QUICK_LIMIT)
    random_choice = random_choice_throughput(channels, errors, basis=basis)
    sensed = slots - lost_slots
    spread = math.hypot(
        math.sqrt(state.variance_rate * sensed) / slots,
        state.standard_error,
        _calibration_spread(channels, errors, uncertainty, correlation, basis),
    )
    # The run's start, and each gap, leave the policy knowing less. At worst it is no better than
    # random choice for as long as the channels remember.
    memory_slots = 1 / max(1 - max(abs(channel.memory) for channel in channels), 1e-3)
    restarts = (gaps + 1) * memory_slots * (state.throughput - random_choice) / slots
    throughput = state.throughput * sensed / slots
    half_width = _Z_99 * spread + 1 / slots  # The count of rewards is a whole number.
    return Prediction(
        throughput=throughput,
        low=max(0.0, throughput - half_width - max(0.0, restarts)),
        high=min(1.0, throughput + half_width - min(0.0, restarts)),
        ideal=steady_state(channels, exact_limit=_QUICK_LIMIT).throughput,
        random_choice=random_choice,
        collisions=state.collisions * sensed / slots,
        method=state.method,
        fewest_slots=max(100, round(20 * memory_slots)),
    )


def _calibration_spread(
    channels: Sequence[GilbertElliott],
    errors: SensingErrors,
    uncertainty: SensingErrors,
    correlation: Correlation,
    basis: Basis,
) -> float:
    """How far one standard error in each rate moves the throughput.

    The two moves are added, as one threshold causes both. Eight channels give the slope closely
    enough, and exactly, where the difference of two estimates would be mostly noise.
    """

    def throughput(pfa: float, pmd: float) -> float:
        rates = SensingErrors(min(pfa, 1), min(pmd, 1))
        return steady_state(channels[:8], rates, correlation, basis=basis).throughput

    centre = throughput(errors.pfa, errors.pmd)
    by_pfa = throughput(errors.pfa + uncertainty.pfa, errors.pmd) - centre
    by_pmd = throughput(errors.pfa, errors.pmd + uncertainty.pmd) - centre
    return abs(by_pfa) + abs(by_pmd)
