"""The exact long-run throughput of a policy, in the cases where theory gives it."""

from contextlib import suppress
from functools import lru_cache

from policy.errors import ModelError
from policy.model import PERFECT, Correlation, GilbertElliott, MoveOn, SensingErrors, correlation_of
from policy.protocol import Setup
from policy.theory.chains import is_solvable
from policy.theory.several_sensed import several_sensed_throughput
from policy.theory.steady_state import EXACT_LIMIT, random_choice_throughput, steady_state
from policy.unslotted import unslotted_among


def exact_throughput(policy: str, setup: Setup, errors: SensingErrors) -> float | None:
    """Return the exact throughput of a built-in policy, or None if no exact theory applies.

    Exact theory covers random choice, round robin with a fixed rule, and the myopic policy in the
    cases where Theorem 1 shows that it is round robin. The setup must have a model.
    """
    if not (model := setup.model):
        return None
    with suppress(ModelError):
        if policy == "random":
            return setup.sensed * random_choice_throughput(model, errors)
        if policy == "round-robin" and setup.correlation:
            return _round_robin(model, setup.sensed, errors, setup.correlation, setup.move_on)
        are_alike = len(set(model)) == len(set(setup.rates or [1])) == 1
        if policy == "myopic" and are_alike and errors == PERFECT:
            return _round_robin(model, setup.sensed, errors, correlation_of(model), setup.move_on)
    return None


@lru_cache(64)
def _round_robin(
    model: tuple[GilbertElliott, ...],
    sensed: int,
    errors: SensingErrors,
    rule: Correlation,
    move_on: MoveOn,
) -> float | None:
    if sensed > 1:
        is_covered = len(set(model)) == 1 and errors == PERFECT and not unslotted_among(model)
        return several_sensed_throughput(model[0], len(model), sensed, rule) if is_covered else None
    if not is_solvable(model, EXACT_LIMIT):
        return None
    return steady_state(model, errors, rule, move_on=move_on).throughput
