"""Choose a slot length by replaying a band with slots of many lengths.

A replay is used because real idle times are far from exponential, so a model would mislead.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from policy import Setup, Simulation, SlotLayout, figures, policy_named, simulate
from policy.interference import ChannelInterference
from policy.protocol import Flags, Floats
from policy.simulator import BATCHES
from policy.theory import SlotPlan
from policy.timed_slots import TimedSlots, cut_into_slots, slots_in
from sdr_app.plan.air.trace import fit_rows

# One policy that hops and one that never does. Other policies' best slots are near theirs.
_POLICIES = ("round-robin", "fixed")
_STEP = 1.25  # The ratio between one transmit time that is tried and the next.
_FINE_STEPS = 6  # The number of finer steps on each side of the best transmit time.
_FEWEST_SLOTS = 50
_STRETCHES, _STRETCH_SLOTS, _MOST_CELLS = 20, 500, 2**22


@dataclass(frozen=True)
class FineBand:
    """The idle or busy state of every channel, at time steps that are shorter than a slot.

    Each time step is one row of `idle`, and lasts `row_ms`.
    """

    idle: Flags
    row_ms: float
    sense_ms: float
    """The sensing time of a slot, in ms."""
    smear_ms: float = 0.0
    """The time within each row during which the channel was measured, in ms.

    It is 0 if each row gives the state at a single instant.
    """
    is_simultaneous: bool = True
    """False if the channels were measured one after another."""
    empty_channels: frozenset[int] = frozenset()
    """The channels that probably have no primary user.

    They were sensed busy so rarely that false alarms can explain it.
    """
    least_overhead_ms: float = 0.0
    """The time that the surveying radio needs in every slot to hop and to sense, in ms."""
    fetch_share: float = 0.0
    """The extra time that the radio needs to transfer samples, per ms of transmit time."""

    @cached_property
    def idle_shares(self) -> list[float]:
        """The share of all time in which each channel is idle."""
        return [float(share) for share in self.idle.mean(axis=0)]

    def harm(self, run: Simulation, layout: SlotLayout) -> ChannelInterference:
        """Compute the interference to each primary user in a replay of this band."""
        has_user = [channel not in self.empty_channels for channel in range(self.idle.shape[1])]
        return ChannelInterference.of(run.channel_overlaps * has_user, layout, self.idle_shares)

    def slots(self, layout: SlotLayout, starts_ms: Floats | None = None) -> TimedSlots:
        """Cut the band into slots that begin at `starts_ms`, or else into consecutive slots."""
        if starts_ms is None:
            starts_ms = layout.slot_ms * np.arange(self.slots_held(layout), dtype=float)
        return cut_into_slots(
            self.idle, self.row_ms, layout, starts_ms, are_blocks=self.smear_ms > 0
        )

    def slots_held(self, layout: SlotLayout) -> int:
        """Count how many slots with this layout fit in the time that the band was measured for."""
        return slots_in(len(self.idle), self.row_ms, layout)


def replay_slot_lengths(
    band: FineBand, overhead_ms: float, gap_ms: float, setup: Setup, limit: float | None
) -> list[SlotPlan]:
    """Replay a wide range of slot lengths, and then finer steps around the best length.

    The best length is chosen among those whose interference is within `limit`.
    """

    def send_ms_in(slot_ms: float) -> float:
        return min(
            slot_ms - overhead_ms, (slot_ms - band.least_overhead_ms) / (1 + band.fetch_share)
        )

    longest_ms = send_ms_in(len(band.idle) * band.row_ms / _FEWEST_SLOTS)
    shortest_ms = max(band.row_ms, overhead_ms / 100)
    if longest_ms < shortest_ms:
        return []
    tried: dict[float, list[SlotPlan]] = {}
    model = fit_rows(band.idle, band.row_ms, SlotLayout(band.row_ms))
    setup = replace(setup, correlation="positive", model=tuple(model))

    def replay(send_ms: float) -> float:
        """Replay the band with one transmit time, and return the best policy's throughput.

        If the channels have data rates (`rates`), each successful slot is weighted by its channel's
        rate.
        """
        spent_ms = max(overhead_ms, band.least_overhead_ms + band.fetch_share * send_ms)
        # A slot is a whole number of rows.
        rows = math.ceil((spent_ms + send_ms) / band.row_ms - 1e-6)
        slot_ms = round(rows * band.row_ms, 9)
        layout = SlotLayout(slot_ms, band.sense_ms, round(send_ms_in(slot_ms), 9), gap_ms)
        if slot_ms not in tried:
            air = _stretches(band, layout)
            tried[slot_ms] = [_replayed(name, setup, band, layout, air) for name in _POLICIES]
        return max(each.net_throughput for each in tried[slot_ms]) / layout.data_share

    steps = 1 + int(math.log(longest_ms / shortest_ms, _STEP))
    for send_ms in shortest_ms * _STEP ** np.arange(steps):
        best_net = max((plan.net_throughput for each in tried.values() for plan in each), default=0)
        if replay(send_ms) < best_net / 3:  # Longer slots would succeed even less often.
            break
    if best := best_of([plan for each in tried.values() for plan in each], limit):
        for factor in _STEP ** np.linspace(-1, 1, 2 * _FINE_STEPS + 1):
            replay(min(max(best.send_ms * factor, shortest_ms), longest_ms))
    return [plan for slot_ms in sorted(tried) for plan in tried[slot_ms]]


def best_of(plans: list[SlotPlan], limit: float | None) -> SlotPlan | None:
    """Choose the slot plan (a slot length and a policy) with the highest net throughput.

    Only plans whose interference is within `limit` on every channel are considered. A later run
    will have different traffic, so a plan is preferred if the whole 99% confidence interval of its
    interference is within the limit. Return None if no plan is within the limit.
    """
    allowed = [plan for plan in plans if limit is None or (plan.worst_interference or 0) <= limit]
    surely = [
        plan
        for plan in allowed
        if limit is None or max(plan.worst_interference_interval or [0]) <= limit
    ]
    return max(surely or allowed, key=lambda plan: plan.net_throughput, default=None)


def _stretches(band: FineBand, layout: SlotLayout) -> TimedSlots:
    """Cut periods of time from all through the measurement, to be simulated in parallel.

    In a short band the stretches overlap. Each then begins at a different moment within a slot, so
    that no slot length wins just because of where its edges fall.
    """
    held = band.slots_held(layout)
    most = _MOST_CELLS // (_STRETCHES * band.idle.shape[1])
    length = max(BATCHES, min(held - 1, _STRETCH_SLOTS, most))
    if held <= _STRETCHES * length:  # Cut equal parts, each at several phases.
        parts = max(1, (held - 1) // length)
        length, phases = (held - 1) // parts, max(1, _STRETCHES // parts)
        firsts = (length * np.arange(parts)[:, None] + np.arange(phases) / phases).ravel()
    else:
        firsts = np.linspace(0, held - length - 1, _STRETCHES)
    return band.slots(layout, layout.slot_ms * (np.arange(length)[:, None] + firsts))


def _replayed(
    name: str, setup: Setup, band: FineBand, layout: SlotLayout, air: TimedSlots
) -> SlotPlan:
    slots, stretches, _ = air.shape
    run = simulate(policy_named(name), setup, air, slots=slots, replicas=stretches, seed=0)
    return SlotPlan(
        layout.slot_ms,
        layout.send_ms,
        name,
        run.throughput,
        net_throughput=figures.net_throughput(run.weighted_throughput, layout),
        interference=figures.interference(run.overlap, layout, band.idle_shares),
        **band.harm(run, layout).as_figures(),
    )
