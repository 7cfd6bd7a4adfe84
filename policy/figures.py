"""The figures that rest on a slot's layout. Theory, simulations and runs all define them here."""

from collections.abc import Sequence

from policy.unslotted import SlotLayout


def net_throughput(weighted_throughput: float, layout: SlotLayout) -> float:
    """Work out the share of all time that carries data, times its channel's rate.

    >>> net_throughput(0.5, SlotLayout(slot_ms=10, sense_ms=1, send_ms=7))
    0.35
    """
    return weighted_throughput * layout.data_share


def interference(overlap: float, layout: SlotLayout, idle_shares: Sequence[float]) -> float:
    """Work out the share of the primary users' airtime, over all channels, that is hit.

    `overlap` counts the collisions a slot, each times the share of its sending for which the
    primary user was on.
    """
    airtime = sum(1 - share for share in idle_shares)
    return min(overlap * layout.data_share / airtime, 1.0) if airtime else 0.0
