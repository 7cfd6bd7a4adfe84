"""What `doctor` finds out about a radio."""

import math
from dataclasses import dataclass, field

from sdr_app.mac.timing.clock import shortest_slot_s
from sensing.radios.delays import CaptureDelays

MARGIN = 1.5
"""The safety factor by which `doctor` multiplies a measured time to get a suggested time."""


@dataclass(frozen=True)
class Measurement:
    """What `doctor` found: a radio's timing, power levels and problems, and suggested settings."""

    radio: str
    """A short description of the radio."""
    retune_median_ms: float
    """The median time of a retune, in ms."""
    retune_p99_ms: float
    """The 99th percentile of the time of a retune, in ms."""
    hop_median_ms: float
    """The median time of a hop (a retune and a capture), in ms."""
    hop_p99_ms: float
    """The 99th percentile of the time of a hop, in ms."""
    noise_dbfs: list[float | None]
    """The 10th percentile of each channel's power, in dBFS. None if that power is zero."""
    clipped_share: float
    """The share of the captures that overloaded the converter, from 0 to 1."""
    shortest_slot_ms: float
    """The shortest slot that is advised for sensing alone, in ms."""
    stale_blocks: int | None = None
    """The number of blocks of old (stale) samples that arrive after a change of gain.

    It is measured with the driver's queue set to one block, as sdr-app sets it. Any number above 0
    means that hopping is unreliable on this radio. None if it was not measured.
    """
    stock_stale_blocks: int | None = None
    """The number of blocks of old (stale) samples when the driver's queue has its default length.

    Programs that keep that default get this many. None if it was not measured.
    """
    settling_us: float | None = None
    """The radio's settling time after a hop, in microseconds. None if not measured."""
    problems: list[str] = field(default_factory=list)
    """A message for each problem that was found."""
    suggested: dict[str, object] = field(default_factory=dict)
    """The scenario settings that would suit this radio, by key."""
    slot_basis: str = "1.5 times the 99th percentile of the hop time"
    """How `shortest_slot_ms` was chosen, in words."""
    overhead_ms: float | None = None
    """The suggested `--overhead-ms`: the time of a slow hop with a margin, in ms.

    This is the part of a slot that carries no data. None if it was not measured.
    """
    warnings: list[str] = field(default_factory=list)
    """Warnings that need not mean a faulty radio, such as that no signal was detected."""
    notes: tuple[str, ...] = ()
    """Notes on how the radio was set up."""
    shortest_listening_slot_ms: float | None = None
    """The shortest slot, in ms, that has room to sense and then to listen for 1 ms.

    Listening detects a primary user that returns in the transmit time. None if it was not computed.
    """
    shortest_sending_slot_ms: float | None = None
    """The shortest slot, in ms, in which this radio can sense and then deliver a packet.

    The receiver is assumed to have the same delays as this radio. None if the radio cannot transmit
    on these channels, or its delays were not measured.
    """
    delays: CaptureDelays | None = None
    """How long the radio takes to retune and to deliver a capture.

    None unless each capture is requested separately from the radio, as it is on a Pluto.
    """
    gain_db: float | None = None
    """The receive gain during the measurement, in dB. None if the radio has no gain to set."""
    suggested_gain_db: float | None = None
    """The suggested receive gain, in dB. None if there is no suggestion."""


def suggested_slot_ms(hop_s: float) -> float:
    """Suggest a slot length, in ms, for a radio whose hop takes `hop_s` seconds.

    The slot has room for 1.5 times the hop and for the guard times. It is rounded up to 0.5 ms.
    """
    return math.ceil(2000 * shortest_slot_s(MARGIN * hop_s)) / 2
