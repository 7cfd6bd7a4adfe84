"""Convert unslotted traffic into an outcome for each slot and channel.

The traffic comes from a finely sampled trace, or is drawn at random. Both are turned into the
cumulative busy time. Its increase over the sensing time, or over the transmit time, shows whether
the primary user was active then, and for how long. None of the theory's formulas is used here.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policy.errors import ModelError
from policy.protocol import Flags, Floats
from policy.slot_by_slot import SlotBySlot
from policy.unslotted import SlotLayout, UnslottedChannel

TIMED_SLOT = np.dtype([("idle", np.bool_), ("overlap", np.float32)])
"""The state of one unslotted channel in one slot.

`idle` is whether the channel is idle for the whole sensing time. `overlap` is the share of the
transmit time in which it is busy.
"""
TimedSlots = NDArray[Any]

# A sensing time of 0 is treated as this share of a slot, so that it still covers one instant.
_INSTANT = 1e-6
_SWITCHES_AT_ONCE = 2**17
_MOST_SWITCHES_A_SLOT = 2000


def slots_in(rows: int, row_ms: float, layout: SlotLayout) -> int:
    """Count the slots that fit in a trace of `rows` rows."""
    return max(0, math.floor((rows * row_ms - layout.used_ms) / layout.slot_ms + 1e-6) + 1)


def holds_whole_rows(layout: SlotLayout, row_ms: float) -> bool:
    """Check whether the slot length is a whole multiple of the duration of one row of a trace."""
    rows = layout.slot_ms / row_ms
    return math.isclose(rows, round(rows), rel_tol=1e-6)


def between_row_edges(layout: SlotLayout, row_ms: float) -> SlotLayout:
    """Adjust a slot layout to the time resolution of a trace, for use in theory.

    A trace has one row every `row_ms` milliseconds, and a channel can change state only between
    rows. Theory assumes that it can change at any instant. So the end of sensing, and the start and
    end of transmission, are each moved back to the start of the row that they fall in. The slot
    itself must begin at the start of a row.

    >>> between_row_edges(SlotLayout(10, sense_ms=0.25, send_ms=7.75), row_ms=1)
    SlotLayout(slot_ms=10, sense_ms=0, send_ms=7, gap_ms=0)
    """
    last_sensed = max(math.ceil(layout.sense_ms / row_ms - 1e-6) - 1, 0)
    first_sent = math.floor(layout.send_from_ms / row_ms + 1e-6)
    last_sent = max(math.ceil(layout.used_ms / row_ms - 1e-6) - 1, first_sent)
    rows = last_sensed, last_sent - first_sent, first_sent - last_sensed
    return SlotLayout(layout.slot_ms, *(count * row_ms for count in rows))


def cut_into_slots(
    idle: Flags, row_ms: float, layout: SlotLayout, starts_ms: Floats, are_blocks: bool = False
) -> TimedSlots:
    """Cut a trace into slots that begin at `starts_ms`, and return each channel's state in each.

    The result has the shape of `starts_ms`, plus an axis for the channels.

    If the slot length is a whole number of the trace's rows, each slot is moved back to the start
    of a row. `are_blocks` means that each row was measured from one block of samples. Every slot
    longer than a row is then moved back too, because a radio would capture its block at that time.

    >>> idle = np.array([[True], [True], [False], [True]])
    >>> cut_into_slots(idle, 1, SlotLayout(4, sense_ms=1, send_ms=2), np.zeros(1)).tolist()
    [[(True, 0.5)]]
    """
    begins_with_a_row = layout.slot_ms > row_ms and (are_blocks or holds_whole_rows(layout, row_ms))
    starts = np.floor(starts_ms / row_ms + 1e-6) if begins_with_a_row else starts_ms / row_ms
    edges = np.round(starts[..., None] + edges_ms(layout) / row_ms, 7)
    edges[..., 1] = np.maximum(edges[..., 1], edges[..., 0] + _INSTANT)
    row = np.minimum(edges.astype(np.intp), len(idle) - 1)
    into_row = np.minimum(edges - row, 1)
    slots = np.empty((*starts.shape, idle.shape[1]), TIMED_SLOT)
    for channel, is_busy in enumerate(~idle.T):
        busy_before = np.cumsum(is_busy) - is_busy
        busy_so_far = busy_before[row] + is_busy[row] * into_row
        slots[..., channel] = slots_met(busy_so_far, layout.send_ms / row_ms)
    return slots


def exponential_air(
    channels: Sequence[UnslottedChannel], replicas: int, rng: np.random.Generator
) -> SlotBySlot:
    """Generate the slots of every channel and replica, starting in the steady state."""
    return SlotBySlot(_ExponentialAir(channels, replicas, rng).draw)


class _ExponentialAir:
    def __init__(
        self, channels: Sequence[UnslottedChannel], replicas: int, rng: np.random.Generator
    ) -> None:
        self._layout = layout = channels[0].layout
        means_ms = np.array([(channel.mean_busy_ms, channel.mean_idle_ms) for channel in channels])
        self._means = means = np.tile(means_ms / layout.slot_ms, (replicas, 1))
        self._switches_a_slot = switches_per_slot(channels)
        self._slots = max(1, round(_SWITCHES_AT_ONCE / len(means) / (1 + self._switches_a_slot)))
        edges = np.arange(self._slots)[:, None] + edges_ms(layout) / layout.slot_ms
        # The timelines of all channels and replicas are placed end to end, so that one
        # interpolation covers them all.
        self._origins = (self._slots + 1) * np.arange(len(means))[:, None]
        self._asked = self._origins[..., None] + edges
        self._rng = rng
        self._idle = rng.random(len(means)) < means[:, 1] / means.sum(axis=1)

    def draw(self) -> TimedSlots:
        """Generate the channels' states for the next slots. The result has a row for each slot."""
        means, slots = self._means, self._slots
        times, was_idle = _timelines(means, self._idle, slots, self._switches_a_slot, self._rng)
        self._idle = was_idle[np.arange(len(means)), np.argmax(times >= slots, axis=1)]
        times = np.hstack([np.zeros((len(means), 1)), np.minimum(times, slots)])
        busy = np.diff(times) * ~was_idle
        busy_so_far = np.hstack([np.zeros((len(means), 1)), busy.cumsum(axis=1)])
        at_edges = np.interp(self._asked, (self._origins + times).ravel(), busy_so_far.ravel())
        return slots_met(at_edges, self._layout.data_share).T


def switches_per_slot(channels: Sequence[UnslottedChannel]) -> float:
    """Return the mean number of state changes per slot on the channel that changes fastest.

    Raise a `ModelError` if there are too many to simulate in a reasonable time.
    """
    cycle_ms = min(channel.mean_idle_ms + channel.mean_busy_ms for channel in channels)
    switches = 2 * channels[0].layout.slot_ms / cycle_ms
    if switches > _MOST_SWITCHES_A_SLOT:
        raise ModelError(
            f"A channel would switch between busy and idle {switches:,.0f} times in a slot, but "
            f"the simulator's limit is {_MOST_SWITCHES_A_SLOT:,}. Check that the mean idle and "
            "busy times are in milliseconds, or shorten the slot."
        )
    return switches


def _timelines(
    means: Floats, idle: Flags, slots: int, switches_a_slot: float, rng: np.random.Generator
) -> tuple[Floats, Flags]:
    """Draw the times at which each channel changes state, until `slots` slots have passed.

    Also returns the state before each change. Exponential times are memoryless, so the next call
    needs to know only the current state.
    """
    pairs = 1 + math.ceil(0.6 * slots * switches_a_slot)
    was_idle = idle[:, None] ^ (np.arange(2 * pairs) % 2 == 1)
    scales = np.where(was_idle, means[:, 1:], means[:, :1])
    pieces = [(scales * rng.standard_exponential(scales.shape)).cumsum(axis=1)]
    while pieces[-1][:, -1].min() < slots:
        more = (scales * rng.standard_exponential(scales.shape)).cumsum(axis=1)
        pieces.append(pieces[-1][:, -1:] + more)
    return np.hstack(pieces), np.tile(was_idle, len(pieces))


def edges_ms(layout: SlotLayout) -> Floats:
    """Return four times within a slot: sensing starts and ends, transmission starts and ends."""
    sense_ms = max(layout.sense_ms, _INSTANT * layout.slot_ms)
    return np.array([0, sense_ms, layout.send_from_ms, min(layout.used_ms, layout.slot_ms)])


def slots_met(busy_so_far: Floats, send_length: float) -> TimedSlots:
    """Compute whether each channel was idle while sensed, and how busy during the transmit time.

    The last axis of `busy_so_far` has the channel's cumulative busy time at four moments: the start
    and end of sensing, and the start and end of transmission. The result has the dtype
    `TIMED_SLOT`.
    """
    slots = np.empty(busy_so_far.shape[:-1], TIMED_SLOT)
    slots["idle"] = busy_so_far[..., 1] <= busy_so_far[..., 0]
    slots["overlap"] = (busy_so_far[..., 3] - busy_so_far[..., 2]) / (send_length or 1)
    return slots
