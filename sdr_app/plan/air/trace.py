"""Traffic that was recorded or generated in advance: a table with a column for each channel."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from emulator import pack_trace
from policy import GilbertElliott, SlotLayout
from policy.estimation import fit_trace
from policy.protocol import Flags
from policy.simulator import BATCHES
from policy.slot_states import ModelOrTrace
from policy.timed_slots import cut_into_slots, slots_in
from policy.unslotted import fit_unslotted
from sdr_app.errors import ScenarioError
from sdr_app.plan.air import Air, ExponentialAir, MarkovAir, UnknownAir, air_of_chains

_RARELY = 1e-4  # Above zero, so that the chain has a steady state.
_MOST_TIMED_CELLS = 2**25  # Slots times channels.


@dataclass(frozen=True, eq=False)
class TraceAir:
    """Traffic that is replayed from a table, in which True means idle."""

    idle: Flags
    row_ms: float | None
    """The duration of a row in ms, or None if each row is one slot."""
    expected: Air = field(default_factory=UnknownAir)
    """The model that theory and the policies assume for this trace."""

    beyond_theory = "a replayed trace may not follow a Markov model"

    @property
    def keeps_to_slots(self) -> bool:
        return self.row_ms is None

    def chains(self, slot: SlotLayout) -> tuple[GilbertElliott, ...]:
        return self.expected.chains(slot)

    def for_simulator(self, slot: SlotLayout, slots: int) -> ModelOrTrace:
        if self.row_ms is None:
            return self.idle
        held = self.slots_held(slot)
        slots = min(held, slots)
        if held < BATCHES or slots * self.idle.shape[1] > _MOST_TIMED_CELLS:
            remedy = "Shorten --slot-ms" if held < BATCHES else "Lower --slots"
            raise ScenarioError(
                f"The trace lasts {len(self.idle) * self.row_ms:,g} ms, which makes {held:,} "
                f"slots of {slot.slot_ms:g} ms. That is too {'few' if held < BATCHES else 'many'} "
                f"to simulate. {remedy}, or check --row-ms."
            )
        starts_ms = slot.slot_ms * np.arange(slots, dtype=float)
        return cut_into_slots(self.idle, self.row_ms, slot, starts_ms)

    def for_emulator(self) -> dict[str, Any]:
        return self.expected.for_emulator() | {
            "trace_slots": len(self.idle),
            "trace": pack_trace(self.idle),
            "row_s": self.row_ms and self.row_ms / 1000,
        }

    def in_words(self, channel: int) -> str:
        return self.expected.in_words(channel)

    def slots_held(self, slot: SlotLayout) -> int:
        """Return the number of slots in one pass through the trace."""
        return slots_in(len(self.idle), self.row_ms, slot) if self.row_ms else len(self.idle)

    def played_in(self, slots: int, slot_ms: float) -> Self:
        """Return a copy with only the rows that the first `slots` slots overlap."""
        return replace(self, idle=self.idle[: math.ceil(slots * self._rows_in(slot_ms))])

    def at_slot_starts(self, slot_ms: float) -> Flags:
        """Return the channels' idle/busy states at the start of each slot, one row per slot.

        If a slot is shorter than a row of the trace, every row of the trace is returned once.
        """
        step = max(self._rows_in(slot_ms), 1)
        return self.idle[(np.arange(max(1, int(len(self.idle) / step))) * step).astype(np.intp)]

    def fitted(self) -> MarkovAir | ExponentialAir:
        """Fit a traffic model to each channel of the trace.

        If the rows have a duration in ms, the model is a mean idle time and a mean busy time. If
        each row is one slot, the model is p01 and p11.
        """
        idle = self.idle
        if self.row_ms:
            return air_of_chains(fit_rows(idle, self.row_ms, SlotLayout(self.row_ms)))
        # The trace repeats, so a channel that never changes state in the trace never changes at
        # all.
        fits = fit_trace(idle)
        for channel in np.flatnonzero((idle == idle[0]).all(axis=0)):
            chance = 1 - _RARELY if idle[0, channel] else _RARELY
            fits[channel] = GilbertElliott(chance, chance)
        return air_of_chains(fits)

    def _rows_in(self, slot_ms: float) -> float:
        return slot_ms / self.row_ms if self.row_ms else 1


def fit_rows(
    idle: Flags, row_ms: float, layout: SlotLayout, sense_ms: float = 0.0
) -> list[GilbertElliott]:
    """Fit exponential idle and busy times to each channel.

    A row is assumed to be marked busy if the channel was busy at any time during `sense_ms` of
    sensing.
    """
    stays = np.count_nonzero(idle[1:] & idle[:-1], axis=0)
    chances = np.count_nonzero(idle[:-1], axis=0)
    survivals = stays / np.maximum(chances, 1)
    as_measured = SlotLayout(row_ms, sense_ms)
    return [
        fit_unslotted(share, survival, row_ms, as_measured).with_layout(layout)
        for share, survival in zip(idle.mean(axis=0), survivals, strict=True)
    ]
