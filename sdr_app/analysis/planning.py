"""Plan a slot's length by replaying a band at many lengths.

Real idle times are far from exponential, so a model would mislead where a replay does not.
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

_POLICIES = ("round-robin", "fixed")  # Always hopping, and never: others' best slots lie near.
_STEP = 1.25  # From one time of sending to the next.
_FINE_STEPS = 6  # On each side of the best of those.
_FEWEST_SLOTS = 50
_STRETCHES, _STRETCH_SLOTS, _MOST_CELLS = 20, 500, 2**22


@dataclass(frozen=True)
class FineBand:
    """Every channel's state in rows that are shorter than a slot."""

    idle: Flags
    row_ms: float
    sense_ms: float
    """The time of a slot's sensing."""
    smear_ms: float = 0.0
    """How much of a row was searched for a signal. It is 0 if a row is one instant's reading."""
    is_simultaneous: bool = True
    """False if the channels were heard one after another."""
    empty_channels: frozenset[int] = frozenset()
    """Those whose few busy rows are probably the detector's false alarms."""
    least_overhead_ms: float = 0.0
    """What the radio that heard it needs of any slot, to hop and to sense."""
    fetch_share: float = 0.0
    """What that radio needs besides for each ms of sending, to move so many samples."""

    @cached_property
    def idle_shares(self) -> list[float]:
        """The share of all time in which each channel is idle."""
        return [float(share) for share in self.idle.mean(axis=0)]

    def harm(self, run: Simulation, layout: SlotLayout) -> ChannelInterference:
        """Work out how a replay of this band hit each primary user."""
        has_user = [channel not in self.empty_channels for channel in range(self.idle.shape[1])]
        return ChannelInterference.of(run.channel_overlaps * has_user, layout, self.idle_shares)

    def slots(self, layout: SlotLayout, starts_ms: Floats | None = None) -> TimedSlots:
        """Find what slots meet: all that it holds from its first row, or those that begin then."""
        if starts_ms is None:
            starts_ms = layout.slot_ms * np.arange(self.slots_held(layout), dtype=float)
        return cut_into_slots(
            self.idle, self.row_ms, layout, starts_ms, are_blocks=self.smear_ms > 0
        )

    def slots_held(self, layout: SlotLayout) -> int:
        """Count the slots that it holds."""
        return slots_in(len(self.idle), self.row_ms, layout)


def replay_slot_lengths(
    band: FineBand, overhead_ms: float, gap_ms: float, setup: Setup, limit: float | None
) -> list[SlotPlan]:
    """Replay a wide range of slots, and then a fine one around the best that holds the `limit`."""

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
        """Returns the most that a slot of that length earns, with any rates."""
        spent_ms = max(overhead_ms, band.least_overhead_ms + band.fetch_share * send_ms)
        rows = math.ceil((spent_ms + send_ms) / band.row_ms - 1e-6)  # Slots hold whole rows.
        slot_ms = round(rows * band.row_ms, 9)
        layout = SlotLayout(slot_ms, band.sense_ms, round(send_ms_in(slot_ms), 9), gap_ms)
        if slot_ms not in tried:
            air = _stretches(band, layout)
            tried[slot_ms] = [_earned(name, setup, band, layout, air) for name in _POLICIES]
        return max(each.net_throughput for each in tried[slot_ms]) / layout.data_share

    steps = 1 + int(math.log(longest_ms / shortest_ms, _STEP))
    for send_ms in shortest_ms * _STEP ** np.arange(steps):
        best_net = max((plan.net_throughput for each in tried.values() for plan in each), default=0)
        if replay(send_ms) < best_net / 3:  # A longer slot only succeeds less often.
            break
    if best := best_of([plan for each in tried.values() for plan in each], limit):
        for factor in _STEP ** np.linspace(-1, 1, 2 * _FINE_STEPS + 1):
            replay(min(max(best.send_ms * factor, shortest_ms), longest_ms))
    return [plan for slot_ms in sorted(tried) for plan in tried[slot_ms]]


def best_of(plans: list[SlotPlan], limit: float | None) -> SlotPlan | None:
    """Pick the plan that carries most data, among those that hold the limit on every channel.

    A plan that holds it with all of its interval comes first: a run will meet other traffic.
    """
    allowed = [plan for plan in plans if limit is None or (plan.worst_interference or 0) <= limit]
    surely = [
        plan
        for plan in allowed
        if limit is None or max(plan.worst_interference_interval or [0]) <= limit
    ]
    return max(surely or allowed, key=lambda plan: plan.net_throughput, default=None)


def _stretches(band: FineBand, layout: SlotLayout) -> TimedSlots:
    """Cut stretches from across the band, to be played side by side.

    Those of a short band overlap. Each then begins at another moment within a slot, so that no
    length wins by the luck of where its edges fall.
    """
    held = band.slots_held(layout)
    most = _MOST_CELLS // (_STRETCHES * band.idle.shape[1])
    length = max(BATCHES, min(held - 1, _STRETCH_SLOTS, most))
    if held <= _STRETCHES * length:  # Equal parts of it all, each at several phases.
        parts = max(1, (held - 1) // length)
        length, phases = (held - 1) // parts, max(1, _STRETCHES // parts)
        firsts = (length * np.arange(parts)[:, None] + np.arange(phases) / phases).ravel()
    else:
        firsts = np.linspace(0, held - length - 1, _STRETCHES)
    return band.slots(layout, layout.slot_ms * (np.arange(length)[:, None] + firsts))


def _earned(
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
