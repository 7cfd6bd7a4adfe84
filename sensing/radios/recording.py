"""A recording, replayed as a radio."""

import os
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from sensing.errors import RecordingError
from sensing.files import Recording
from sensing.radio import Samples
from sensing.recorded_band import RecordedBand

_PIECE_SAMPLES = 2**18
MAX_BLOCK = 2**24
"""The largest number of recorded samples that one slot may use."""


class RecordingRadio:
    """Replays a recording as a radio, with its band split into `channels` equal sub-bands.

    The lowest sub-band comes first. Each capture returns the next slot. The recording's DC spike is
    removed here, so a detector does not need to remove DC. I/Q images are removed too, where they
    can be measured.

    Args:
        recording: The recording, as `open_recording` returns it.
        channels: How many sub-bands to split the recording into.
        samples: The length of a block of one sub-band. A slot uses `channels` times as many samples
            of the recording.
        slot_s: Seconds from one slot to the next. Default: the blocks follow without a gap.
        picks: The sub-bands to use as channels. Default: all.
    """

    def __init__(
        self,
        recording: Recording,
        channels: int,
        samples: int,
        slot_s: float | None = None,
        picks: Sequence[int] | None = None,
    ) -> None:
        self._recording = recording
        self._block = samples * channels
        rate_hz = recording.sample_rate_hz
        if self._block > MAX_BLOCK:
            raise RecordingError(
                f"Each slot would use {self._block:,} samples of the recording (`samples` "
                f"times `channels`), which is over the limit of {MAX_BLOCK:,}. Lower `samples` "
                "or `channels`."
            )
        self._stride = self._block if slot_s is None else round(slot_s * rate_hz)
        if self._stride < self._block:
            raise RecordingError(
                f"With {channels} sub-bands, a block of {samples} samples lasts "
                f"{1000 * self._block / rate_hz:g} ms, which is longer than a slot. Raise "
                "`slot_ms` or lower `samples`."
            )
        self.slot_s = self._stride / rate_hz
        self.slots = max(0, (recording.length - self._block) // self._stride + 1)
        self.frequencies_hz = tuple(
            recording.frequency_hz + (channel + 0.5 - channels / 2) * rate_hz / channels
            for channel in picks or range(channels)
        )
        self.clipped_share = 0.0
        self.retune_s = 0.0
        self.band = RecordedBand(recording, self._block, samples)
        self._slot = 0

    def seek(self, slot: int) -> None:
        """Move to `slot`, so that the next capture returns that slot's samples."""
        self._slot = slot

    def capture(self, frequency_hz: float) -> Samples:
        """Cut one sub-band out of the next slot."""
        return self.capture_many([frequency_hz])[0]

    def capture_many(self, frequencies_hz: Sequence[float]) -> list[Samples]:
        """Cut several sub-bands out of the next slot."""
        if not 0 <= self._slot < self.slots:
            raise RecordingError(f"The recording has {self.slots} slots, and no slot {self._slot}.")
        offsets = [self._offset(frequency_hz) for frequency_hz in frequencies_hz]
        start = self._slot * self._stride
        block = self._recording.read(start, self._block)
        self.clipped_share = self._recording.sample_type.clipped_share(block)
        self._slot += 1
        return list(self.band.cells(np.array([start]), offsets)[0])

    def later_blocks(self, delays: Sequence[int], frequency_hz: float) -> Samples:
        """Cut a sub-band out of further blocks of the slot that was last captured.

        `delays` gives the start of each block, in samples from the start of that slot.
        """
        starts = (self._slot - 1) * self._stride + np.array(delays)
        return self.band.cells(starts, [self._offset(frequency_hz)])[:, 0]

    def following(self, count: int) -> Samples:
        """Read `count` samples of the whole band, from the start of the slot last captured."""
        return self._recording.read((self._slot - 1) * self._stride, count)

    def cut(self, blocks: Samples, frequency_hz: float) -> Samples:
        """Cut a sub-band out of each row of whole-band samples, as `following` returns them."""
        return self.band.cutter.tapered(blocks, [self._offset(frequency_hz)])[..., 0, :]

    def powers(self, slots: int, blanked: Collection[int] = ()) -> Iterator[NDArray[np.float32]]:
        """Measure every channel's power in the first `slots` slots.

        The result comes in pieces, each with a row for each slot. On the `blanked` channels,
        impulses are left out of the power.
        """
        rows = max(1, _PIECE_SAMPLES // self._block)
        offsets = [self._offset(frequency_hz) for frequency_hz in self.frequencies_hz]

        def piece(first: int) -> NDArray[np.float32]:
            starts = np.arange(first, min(first + rows, slots)) * self._stride
            return self.band.powers(starts, offsets, blanked)

        # numpy and the FFT release Python's lock, so threads do use the cores.
        firsts = iter(range(0, slots, rows))
        with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
            while some := list(islice(firsts, 32)):
                yield np.vstack(list(pool.map(piece, some)))

    def close(self) -> None:
        """Do nothing, since the recording belongs to the caller."""

    def _offset(self, frequency_hz: float) -> float:
        offset = (frequency_hz - self._recording.frequency_hz) / self._recording.sample_rate_hz
        if not abs(offset) < 0.5:
            raise RecordingError(f"{frequency_hz:,.0f} Hz is outside the recorded band.")
        return offset
