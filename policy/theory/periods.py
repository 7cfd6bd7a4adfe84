"""Transmission periods: the number of slots for which round robin stays on a channel."""

from collections.abc import Sequence

from policy.errors import ModelError
from policy.model import PERFECT, Correlation, GilbertElliott, SensingErrors, correlation_of
from policy.theory.chains import exact_chain
from policy.theory.closed_form import require_steady_state
from policy.theory.solver import SolvedChain
from policy.theory.steady_state import EXACT_LIMIT


def period_distribution(
    channels: Sequence[GilbertElliott],
    longest: int,
    errors: SensingErrors = PERFECT,
    correlation: Correlation | None = None,
) -> list[float]:
    """Compute the probability that round robin stays on a channel for 1, 2, ... `longest` slots.

    Each value is the share of all dwells that last exactly that many slots.

    Args:
        channels: A model for each channel.
        longest: The longest dwell to compute, in slots.
        errors: The detector's probabilities of false alarm and of missed detection.
        correlation: Round robin's rule, "positive" or "negative". Default: the sign of the
            channels' mean p11 - p01.

    Examples:
        >>> [round(p, 4) for p in period_distribution([GilbertElliott(0.5, 0.5)] * 3, 3)]
        [0.5, 0.25, 0.125]
    """
    require_steady_state(channels)
    correlation = correlation or correlation_of(channels)
    chain = exact_chain(channels, correlation, EXACT_LIMIT)
    if chain is None:
        raise ModelError(
            f"The distribution of transmission periods can be computed for up to {EXACT_LIMIT} "
            f"identical channels, or {EXACT_LIMIT - 6} that differ, but there are "
            f"{len(channels)}. Use fewer channels."
        )
    solved = SolvedChain(chain, errors)
    on_idle, on_busy = (solved.seen_idle, solved.never), (solved.never, solved.seen_busy)
    stay, leave = (on_idle, on_busy) if correlation == "positive" else (on_busy, on_idle)
    state = chain.step(solved.stationary, *leave)
    if (hops := chain.mass(state)) < 1e-9:
        raise ModelError(
            "With these channels, round robin never hops, so its transmission periods never end "
            "and have no distribution."
        )
    distribution = []
    for _ in range(longest):
        distribution.append(max(0.0, chain.mass(chain.step(state, *leave)) / hops))
        state = chain.step(state, *stay)
    return distribution
