"""How long a slot should be, where primary users ignore it.

A short slot spends most of its time on overhead, and a long one is seldom left alone to its end.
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

_MOST_IDENTICAL, _MOST_UNEQUAL = 12, 8  # In the search. More channels hardly move the best slot.
_MOST_ROUNDS = 8
_SHORTEST_SEND = 1e-4  # Of the overhead, or of the mean idle time if that is less.


@dataclass(frozen=True)
class SlotPlan:
    """A slot's length, how much of it to send for, and what a policy then earns and costs."""

    slot_ms: float
    send_ms: float
    policy: str
    throughput: float
    net_throughput: float
    """The share of all time that carries data."""
    interference: float
    """The band's mean: the share of all the primary users' airtime that is hit."""
    worst_interference: float | None = None
    """The same share for the user who is hit worst. None in a plan of an earlier release."""
    worst_channel: int | None = None
    worst_interference_interval: tuple[float, float] | None = None
    """Its 99% interval, if it is from a replay."""


def best_slot(
    channels: Sequence[UnslottedChannel],
    overhead_ms: float,
    errors: SensingErrors = PERFECT,
    *,
    move_on: MoveOn = "sensing",
    max_interference: float | None = None,
) -> SlotPlan:
    """Find the slot in which round robin carries most data, if `overhead_ms` of it carry none.

    The channels' own layout gives the time of sensing and the gap, which the overhead includes.

    Args:
        channels: A model for each channel.
        overhead_ms: The part of each slot that carries no data, in milliseconds.
        errors: The detector's probabilities of false alarm and of missed detection.
        move_on: What the policy observes: the decision ("sensing"), or whether the slot earned
            ("success").
        max_interference: The largest share of any one primary user's airtime that may be hit.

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
        raise ModelError("With no overhead the best slot has no length. Give one over 0.")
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

    # The search is on a few channels, each of which is hit more often than one among all. So its
    # limit is scaled to match, anew at each length, until the plan for all of them just holds.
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
        raise ModelError("No slot holds that limit on interference. Raise it, or lower pmd.")
    return held
