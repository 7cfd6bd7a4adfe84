"""One channel at a time from a radio that is wider than it, and is tuned beside it."""

from collections.abc import Sequence

from sensing.cells import CellCutter
from sensing.radio import Radio, Samples
from sensing.subbands import Subbands


class OffCentreRadio:
    """Tunes `radio` to `offset_hz` above each channel, and cuts the channel out of its capture.

    `radio` takes `length` samples at `sample_rate_hz`, and each channel gets `samples` of them.
    If it `is_offset`, it tunes that far above a frequency by itself.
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
        """That of the last wide capture."""
        return self._radio.clipped_share

    @property
    def retune_s(self) -> float:
        """That of the last wide capture."""
        return self._radio.retune_s

    def capture(self, frequency_hz: float) -> Samples:
        """Take a wide capture, and cut the channel out of it with the DC spike removed."""
        return self.cut(self._radio.capture(frequency_hz + self._offset_hz), frequency_hz)

    def cut(self, blocks: Samples, frequency_hz: float) -> Samples:
        """Cut the channel that it is tuned beside out of wide samples, or of each row of them."""
        return self._subbands.samples(self._subbands.spectrum(blocks), self._offset)

    def cut_cells(self, capture: Samples, starts: Sequence[int], frequency_hz: float) -> Samples:
        """Cut that channel out of the blocks at `starts` of one long, wide capture."""
        return self._cells.cut(capture, starts, self._offset)

    def close(self) -> None:
        """Release the wide radio."""
        self._radio.close()
