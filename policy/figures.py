"""Net throughput and interference, which depend on the slot layout.

Theory, simulations and runs all use these definitions.
"""

from collections.abc import Sequence

from policy.unslotted import SlotLayout


def net_throughput(weighted_throughput: float, layout: SlotLayout) -> float:
    """Compute the net throughput: the share of all time in which data is delivered.

    It is the throughput times the share of a slot that is transmit time. If the throughput is
    weighted by the channels' data rates, so is the result.

    >>> net_throughput(0.5, SlotLayout(slot_ms=10, sense_ms=1, send_ms=7))
    0.35
    """
    return weighted_throughput * layout.data_share


def interference(overlap: float, layout: SlotLayout, idle_shares: Sequence[float]) -> float:
    """Compute the share of the primary users' airtime that suffers interference, over all channels.

    `overlap` is the number of collisions per slot. Each collision is weighted by the share of the
    transmit time in which the primary user was active.
    """
    airtime = sum(1 - share for share in idle_shares)
    return min(overlap * layout.data_share / airtime, 1.0) if airtime else 0.0
