"""Find the best slot length when the primary users are unslotted.

A short slot spends most of its time on overhead. In a long slot, the primary user usually returns
before the transmission ends.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from policy.errors import ModelError
from policy.figures import interference, net_throughput
from policy.interference import ChannelInterference
from policy.model import PERFECT, GilbertElliott, MoveOn, SensingErrors
from policy.theory.steady_state import steady_state
from policy.unslotted import UnslottedChannel

# The search uses at most this many channels, because more have little effect on the best length.
_MOST_IDENTICAL, _MOST_UNEQUAL = 12, 8
_MOST_ROUNDS = 8
# The shortest transmit time to try, as a share of the overhead or of the mean idle time, whichever
# is less.
_SHORTEST_SEND = 1e-4


@dataclass(frozen=True)
class SlotPlan:
    """A slot length and transmit time, with the throughput and interference that result."""

    slot_ms: float
    """The length of a slot, in milliseconds."""
    send_ms: float
    """The transmit time in each slot, in milliseconds."""
    policy: str
    """The name of the policy for which the throughput and the interference were computed."""
    throughput: float
    """The share of slots that succeed."""
    net_throughput: float
    """The share of all time that carries data."""
    interference: float
    """The share of the primary users' airtime that suffers interference, over the whole band."""
    worst_interference: float | None = None
    """The share of airtime that suffers interference, for the primary user that is affected most.

    None if it is unknown, as in a plan from an earlier release.
    """
    worst_channel: int | None = None
    """The channel of the primary user that is affected most.

    None if no channel is known to have interference.
    """
    worst_interference_interval: tuple[float, float] | None = None
    """The 99% confidence interval of the interference on the worst channel.

    It is None unless the result was found by replaying a trace.
    """


def best_slot(
    channels: Sequence[UnslottedChannel],
    overhead_ms: float,
    errors: SensingErrors = PERFECT,
    *,
    move_on: MoveOn = "sensing",
    max_interference: float | None = None,
) -> SlotPlan:
    """Find the slot length that gives round robin the highest net throughput.

    The sensing time and the gap are taken from the channels' layout. `overhead_ms` includes both.

    Args:
        channels: A model for each channel.
        overhead_ms: The part of each slot that carries no data, in milliseconds.
        errors: The detector's probabilities of false alarm and of missed detection.
        move_on: What the policy observes: the detector's decision ("sensing"), or whether the slot
            succeeded ("success").
        max_interference: The largest share of any primary user's airtime that may suffer
            interference. None means no limit.

    Examples:
        >>> from policy.unslotted import SlotLayout
        >>> plan = best_slot([UnslottedChannel.of(5, 1, SlotLayout(10))] * 8, overhead_ms=2)
        >>> round(plan.slot_ms, 3), round(plan.net_throughput, 4)
        (4.308, 0.2817)
    """
    from scipy.optimize import brentq, minimize_scalar

    def plan_for(log_send_ms: float, among: Sequence[UnslottedChannel]) -> SlotPlan:
        send_ms = math.exp(log_send_ms)
        layout = replace(channels[0].layout, slot_ms=overhead_ms + send_ms, send_ms=send_ms)
        layout.check_fits()
        met: list[GilbertElliott] = [channel.with_layout(layout) for channel in among]
        state = steady_state(met, errors, move_on=move_on)
        shares = [channel.idle_share for channel in among]
        return SlotPlan(
            layout.slot_ms,
            send_ms,
            "round-robin",
            state.throughput,
            net_throughput=net_throughput(state.throughput, layout),
            interference=interference(state.overlap, layout, shares),
            **ChannelInterference.of(state.channel_overlaps, layout, shares).as_figures(),
        )

    if not overhead_ms > 0:
        raise ModelError(
            f"The overhead is {overhead_ms:g} ms; give more than 0. Without overhead, a shorter "
            "slot is always better, so there is no best length."
        )
    few = channels[: _MOST_IDENTICAL if len(set(channels)) == 1 else _MOST_UNEQUAL]
    idle_ms = [channel.mean_idle_ms for channel in channels]
    shortest = math.log(_SHORTEST_SEND * min(overhead_ms, *idle_ms))
    best: float = minimize_scalar(
        lambda each: -plan_for(each, few).net_throughput,
        bounds=(shortest, math.log(max(idle_ms))),
        method="bounded",
        options={"xatol": 1e-8},
    ).x
    plan = plan_for(best, channels)
    if max_interference is None or (plan.worst_interference or 0) <= max_interference:
        return plan

    def excess(log_send_ms: float, allowed: float) -> float:
        return (plan_for(log_send_ms, few).worst_interference or 0) - allowed

    # The search uses only a few channels, so each gets more interference than it would in the whole
    # band. The limit is therefore scaled by that ratio. The ratio is computed again at each length,
    # until the plan for the whole band just meets the limit.
    held, chosen = None, best
    for _ in range(_MOST_ROUNDS):
        scale = excess(chosen, 0) / (plan.worst_interference or math.inf)
        allowed = max_interference * scale * (1 - 1e-9 if len(few) == len(channels) else 0.998)
        if excess(shortest, allowed) > 0:
            break
        chosen = brentq(excess, shortest, best, (allowed,)) if excess(best, allowed) > 0 else best
        plan = plan_for(chosen, channels)
        if (used := (plan.worst_interference or 0) / max_interference) <= 1:
            held = plan
            if used > 0.99:
                break
    if not held:
        raise ModelError(
            f"No slot length keeps the interference within the limit of {max_interference:g}. "
            "Raise the limit, or lower pmd."
        )
    return held
