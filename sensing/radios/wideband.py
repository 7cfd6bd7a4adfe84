"""Wideband mode: cut several channels out of one capture that covers all of them."""

from collections.abc import Sequence

from sensing.cells import CellCutter
from sensing.radio import Radio, Samples
from sensing.subbands import Subbands


class WidebandRadio:
    """Senses channels that all lie inside one capture of another radio.

    Channels are cut out digitally, with the DC spike removed.

    Args:
        radio: The wide radio. Each of its captures has `factor` times `samples` samples.
        centre_hz: The frequency that the wide radio stays tuned to, in Hz.
        sample_rate_hz: The wide radio's rate, in complex samples per second.
        factor: The width of the wide radio's band, in channel widths.
        samples: The length of a block of one channel.
    """

    def __init__(
        self, radio: Radio, centre_hz: float, sample_rate_hz: float, factor: float, samples: int
    ) -> None:
        self._radio = radio
        self._centre_hz = centre_hz
        self._sample_rate_hz = sample_rate_hz
        self._subbands = Subbands(round(factor * samples), samples)
        self._cells = CellCutter(round(factor * samples), samples)

    @property
    def clipped_share(self) -> float:
        """The share of clipped I and Q values in the last wide capture."""
        return self._radio.clipped_share

    @property
    def retune_s(self) -> float:
        """The seconds that the last wide capture spent on tuning."""
        return self._radio.retune_s

    def capture(self, frequency_hz: float) -> Samples:
        """Take a wide capture, and cut one channel out of it."""
        return self.capture_many([frequency_hz])[0]

    def capture_many(self, frequencies_hz: Sequence[float]) -> list[Samples]:
        """Take a wide capture, and cut several channels out of it."""
        spectrum = self._subbands.spectrum(self._radio.capture(self._centre_hz))
        offsets = ((hz - self._centre_hz) / self._sample_rate_hz for hz in frequencies_hz)
        return [self._subbands.samples(spectrum, offset) for offset in offsets]

    def cut(self, blocks: Samples, frequency_hz: float) -> Samples:
        """Cut a channel out of each row of wide samples."""
        offset = (frequency_hz - self._centre_hz) / self._sample_rate_hz
        return self._subbands.samples(self._subbands.spectrum(blocks), offset)

    def cut_cells(self, capture: Samples, starts: Sequence[int], frequency_hz: float) -> Samples:
        """Cut a channel out of each block of a long wideband capture.

        `starts` gives the index of each block's first sample.
        """
        offset = (frequency_hz - self._centre_hz) / self._sample_rate_hz
        return self._cells.cut(capture, starts, offset)

    def close(self) -> None:
        """Release the wide radio."""
        self._radio.close()
