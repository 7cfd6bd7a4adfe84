"""What `doctor` finds out about a radio."""

import math
from dataclasses import dataclass, field

from sdr_app.mac.timing.clock import shortest_slot_s
from sensing.radios.delays import CaptureDelays

MARGIN = 1.5
"""A suggested time is this many times the one that was measured."""


@dataclass(frozen=True)
class Measurement:
    """A radio's timing and levels, its problems, and the settings that would suit it."""

    radio: str
    retune_median_ms: float
    retune_p99_ms: float
    hop_median_ms: float
    """A whole step: retune and capture."""
    hop_p99_ms: float
    noise_dbfs: list[float | None]
    """For each channel, the level that a tenth of its captures stay under."""
    clipped_share: float
    """Of captures."""
    shortest_slot_ms: float
    stale_blocks: int | None = None
    """With our queue of one block. Anything but 0 means that hopping is unsafe on this radio."""
    stock_stale_blocks: int | None = None
    settling_us: float | None = None
    problems: list[str] = field(default_factory=list)
    suggested: dict[str, object] = field(default_factory=dict)
    slot_basis: str = "1.5 times the time that 99% of hops stay under"
    """Why the shortest slot is what it is."""
    overhead_ms: float | None = None
    """The part of a slot that carries no data: a hop, with the margin. For `--overhead-ms`."""
    warnings: list[str] = field(default_factory=list)
    """What must be read first, though the radio may be sound: that it heard nothing, say."""
    notes: tuple[str, ...] = ()
    """How it was set up."""
    shortest_listening_slot_ms: float | None = None
    """One in which it senses, and then listens for 1 ms."""
    shortest_sending_slot_ms: float | None = None
    """With a receiver like itself. None for a radio that cannot send on these channels."""
    delays: CaptureDelays | None = None
    """For a radio whose every capture crosses a connection of its own."""
    gain_db: float | None = None
    """The gain at which it was measured."""
    suggested_gain_db: float | None = None


def suggested_slot_ms(hop_s: float) -> float:
    """Choose a slot that holds this hop with the margin, rounded up to half a millisecond."""
    return math.ceil(2000 * shortest_slot_s(MARGIN * hop_s)) / 2
