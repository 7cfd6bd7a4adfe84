"""Sense one channel at a time with a wider radio that is tuned off the channel's centre."""

from collections.abc import Sequence

from sensing.cells import CellCutter
from sensing.radio import Radio, Samples
from sensing.subbands import Subbands


class OffCentreRadio:
    """Tunes `radio` to `offset_hz` above each channel, and cuts the channel out of its capture.

    `radio` captures `length` samples at `sample_rate_hz`, and each channel gets `samples` samples.
    Tuning off centre keeps the receiver's DC spike away from the channel's centre. `is_offset`
    means that `radio` already adds the offset itself when it tunes.
    """

    def __init__(
        self,
        radio: Radio,
        offset_hz: float,
        sample_rate_hz: float,
        length: int,
        samples: int,
        is_offset: bool = False,
    ) -> None:
        self._radio, self._offset_hz = radio, 0 if is_offset else offset_hz
        self._offset = -offset_hz / sample_rate_hz
        self._subbands = Subbands(length, samples)
        self._cells = CellCutter(length, samples)

    @property
    def clipped_share(self) -> float:
        """The share of clipped I and Q values in the last wide capture."""
        return self._radio.clipped_share

    @property
    def retune_s(self) -> float:
        """The seconds that the last wide capture spent on tuning."""
        return self._radio.retune_s

    def capture(self, frequency_hz: float) -> Samples:
        """Take a wide capture, and cut the channel out of it with the DC spike removed."""
        return self.cut(self._radio.capture(frequency_hz + self._offset_hz), frequency_hz)

    def cut(self, blocks: Samples, frequency_hz: float) -> Samples:
        """Cut the current channel out of one block of wide samples, or out of each row."""
        return self._subbands.samples(self._subbands.spectrum(blocks), self._offset)

    def cut_cells(self, capture: Samples, starts: Sequence[int], frequency_hz: float) -> Samples:
        """Cut the current channel out of each block of a long wideband capture.

        `starts` gives the index of each block's first sample.
        """
        return self._cells.cut(capture, starts, self._offset)

    def close(self) -> None:
        """Release the wide radio."""
        self._radio.close()
