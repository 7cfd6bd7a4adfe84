"""A picture of a band: its power over time and frequency, shrunk to a few hundred columns.

Each cell of the picture contains the highest power in its span of time, so that a short burst stays
visible. A table or a recording fills the picture many slots at a time. A hopping radio fills it one
channel at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sensing.calibration import Calibration
from sensing.detector import Decision
from sensing.radio import BandScanner, Samples

Levels = NDArray[np.float32]

MOST_SPANS = 400
MOST_ROWS = 256
_MOST_CHANNELS_IN_DETAIL = 16
_MOST_SAMPLES_IN_DETAIL = 2**14  # A longer transform would delay a radio's next slot.
_LEAST_BINS_A_ROW = 8  # With fewer, the noise is too grainy to show a weak signal.
_MEAN_SLOTS = 200
_EVEN_SPACING = 0.01  # Spacings that differ by less than this share are drawn as equal.


@dataclass(frozen=True)
class Band:
    """The channels that a spectrogram shows."""

    floors_db: Sequence[float]
    """Each channel's noise floor, in dB."""
    thresholds_db: Sequence[float]
    """Each channel's threshold, in dB."""
    frequencies_hz: Sequence[float] | None = None
    """Each channel's centre frequency, in Hz. None if the frequencies are not known."""
    width_hz: float | None = None
    """The bandwidth of each channel's samples, in Hz. None if there are only power levels."""
    slot_s: float | None = None
    """The seconds from one slot, or one row of a table, to the next. None if not known."""

    @classmethod
    def as_calibrated(
        cls,
        calibration: Calibration,
        frequencies_hz: Sequence[float],
        width_hz: float,
        slot_s: float | None,
    ) -> "Band":
        """Make a band with the noise floors and thresholds of a radio's calibration."""
        floors_db = [fit.noise_dbfs for fit in calibration.channels]
        thresholds_db = [fit.threshold_dbfs for fit in calibration.channels]
        return cls(floors_db, thresholds_db, list(frequencies_hz), width_hz, slot_s)

    @property
    def ends_hz(self) -> tuple[float, float] | None:
        """The band's lowest and highest frequency.

        None unless the channels are adjacent, in order.
        """
        if not self.frequencies_hz:
            return None
        widths_hz = np.diff(self.frequencies_hz).tolist()
        widths_hz += [self.width_hz] if self.width_hz else []
        if not widths_hz or np.ptp(widths_hz) >= _EVEN_SPACING * min(widths_hz):
            return None
        return self.frequencies_hz[0] - widths_hz[0] / 2, self.frequencies_hz[-1] + widths_hz[0] / 2


@dataclass(frozen=True)
class Spectrogram:
    """Power levels in dB, with a row for each frequency and a column for each span of time.

    NaN marks a cell that was not measured. One channel may be spread over several rows, or several
    channels may share one row. Levels are scaled to one channel's width, so flat noise appears at
    the channel's noise floor in both cases.
    """

    band: Band
    """The channels that are shown."""
    peak_db: Levels
    """The highest power in each cell (one frequency, one span of time) of the picture, in dB."""
    is_busy: NDArray[np.bool_]
    """For each cell of the picture, whether its channel was called busy during its span of time."""
    mean_db: Levels
    """The mean power of each row, in dB.

    If a channel has several rows, the mean is over a selection of blocks from the whole
    measurement.
    """
    slots: int
    """The number of slots, or rows of an input table, that the whole picture covers."""


class SpectrogramBuilder:
    """Builds a spectrogram from levels as they are measured, in a fixed amount of memory.

    Each column covers a span of time. Whenever all the columns are full, they are merged in pairs.
    So the picture is as detailed as possible whenever the measurement ends. If `samples`, the
    length of a block, is given and there are enough rows, the spectrum within each channel is drawn
    too.
    """

    def __init__(self, band: Band, samples: int = 0, remove_dc: bool = False) -> None:
        self._band, self._remove_dc = band, remove_dc
        channels = len(band.floors_db)
        self._slots_a_span, self._spans = 1, 0
        self._peak_db = np.full((MOST_SPANS, channels), -np.inf, dtype=np.float32)
        self._peak_slots = np.zeros((MOST_SPANS, channels), dtype=np.int64)
        self._is_busy = np.zeros((MOST_SPANS, channels), dtype=np.bool_)
        self._energies, self._looks = np.zeros((2, channels))
        self._next_slot = 0

        rows = min(MOST_ROWS // channels, samples // _LEAST_BINS_A_ROW)
        has_room = channels <= _MOST_CHANNELS_IN_DETAIL and samples <= _MOST_SAMPLES_IN_DETAIL
        self._rows = rows if has_room and rows > 1 else 0
        self._peak_spectra = np.full((MOST_SPANS, channels, self._rows), np.nan, dtype=np.float32)
        self._spectra_sum = np.zeros((channels, self._rows))
        self._spectra_count = np.zeros((channels, 1))

    def add(self, slot: int, channel: int, decision: Decision, block: Samples | None) -> None:
        """Add one block of one channel. A block without a valid decision is skipped."""
        self._make_room(slot)
        if decision.status != "ok" or decision.power_dbfs is None:
            return
        cell = slot // self._slots_a_span, channel
        self._is_busy[cell] |= not decision.idle
        self._energies[channel] += 10 ** (decision.power_dbfs / 10)
        self._looks[channel] += 1
        if decision.power_dbfs <= self._peak_db[cell]:
            return
        if self._rows and block is not None:
            self._peak_spectra[cell] = spectrum = _spectra(
                block[None], self._rows, self._remove_dc
            )[0]
            if self._peak_db[cell] == -np.inf:  # A cell's first block is not chosen for its power.
                self._spectra_sum[channel] += spectrum
                self._spectra_count[channel] += 1
        self._peak_db[cell] = decision.power_dbfs

    def add_rows(self, levels_db: Levels, is_busy: NDArray[np.bool_]) -> None:
        """Add the power levels of the next slots, in dB, with a column for each channel.

        NaN means that a channel was not measured.
        """
        first = self._next_slot
        self._make_room(first + len(levels_db) - 1)
        spans = np.arange(first, self._next_slot) // self._slots_a_span
        edges = np.r_[0, np.flatnonzero(np.diff(spans)) + 1, len(spans)]
        for start, end in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
            is_seen, span = np.isfinite(levels_db[start:end]), spans[start]
            seen_db = np.where(is_seen, levels_db[start:end], -np.inf)
            self._is_busy[span] |= (is_busy[start:end] & is_seen).any(axis=0)
            self._energies += np.sum(10 ** (seen_db.astype(np.float64) / 10), axis=0)
            self._looks += is_seen.sum(axis=0)
            is_new = seen_db.max(axis=0) > self._peak_db[span]
            self._peak_db[span, is_new] = seen_db.max(axis=0)[is_new]
            self._peak_slots[span, is_new] = first + start + seen_db.argmax(axis=0)[is_new]

    def add_powers(self, powers: Levels, idle: NDArray[np.bool_], known: NDArray[np.bool_]) -> None:
        """Add the linear powers of the next slots, with their idle and known-state flags."""
        self.add_rows(10 * np.log10(np.where(known, powers, np.float32(np.nan))), ~idle)

    def read_spectra(self, recording: BandScanner) -> None:
        """Add the spectrum within each channel to the picture.

        Call this after `add_powers`. The strongest block in each span of time is read again, and
        its spectrum is measured.
        """
        if not (self._rows and self._spans):
            return
        frequencies_hz = np.array(self._band.frequencies_hz)

        def spectra(slot: int, channels: NDArray[np.intp]) -> Levels:
            recording.seek(slot)
            blocks = recording.capture_many(frequencies_hz[channels].tolist())
            return _spectra(np.array(blocks), self._rows, self._remove_dc)

        slots = np.where(np.isfinite(self._peak_db), self._peak_slots, -1)
        for slot in np.unique(slots[slots >= 0]).tolist():
            spans, channels = np.nonzero(slots == slot)
            self._peak_spectra[spans, channels] = spectra(slot, channels)
        evenly = np.unique(np.linspace(0, self._next_slot - 1, _MEAN_SLOTS).astype(int)).tolist()
        sampled = np.array([spectra(slot, np.arange(len(frequencies_hz))) for slot in evenly])
        is_sound = (np.isfinite(sampled) & (sampled > 0)).all(axis=2, keepdims=True)
        self._spectra_sum = np.where(is_sound, sampled, 0).sum(axis=0, dtype=np.float64)
        self._spectra_count = is_sound.sum(axis=0)

    def finish(self) -> Spectrogram | None:
        """Return the spectrogram so far. None if nothing was measured."""
        if not self._looks.any():
            return None
        peak_db, is_busy = self._peak_db[: self._spans], self._is_busy[: self._spans]
        with np.errstate(divide="ignore", invalid="ignore"):
            if self._spectra_count.any():
                peak_db = 10 * np.log10(self._peak_spectra[: self._spans].reshape(self._spans, -1))
                is_busy = is_busy.repeat(self._rows, axis=1)
                means = (self._spectra_sum / self._spectra_count).ravel()
            else:
                firsts = np.unique(np.arange(MOST_ROWS) * len(self._looks) // MOST_ROWS)
                peak_db = np.maximum.reduceat(peak_db, firsts, axis=1)
                is_busy = np.logical_or.reduceat(is_busy, firsts, axis=1)
                looks = np.add.reduceat(self._looks, firsts)
                means = np.add.reduceat(self._energies, firsts) / looks
            mean_db = (10 * np.log10(means)).astype(np.float32)
        peak_db = np.where(np.isfinite(peak_db), peak_db, np.float32(np.nan))
        slots = self._spans * self._slots_a_span
        return Spectrogram(self._band, peak_db.T, is_busy.T, mean_db, slots)

    def _make_room(self, slot: int) -> None:
        """Merge the picture's columns in pairs, until the picture is long enough for this slot."""
        while slot >= MOST_SPANS * self._slots_a_span:
            half, channels = MOST_SPANS // 2, np.arange(len(self._looks))
            is_later_stronger = self._peak_db[1::2] > self._peak_db[::2]
            stronger = 2 * np.arange(half)[:, None] + is_later_stronger
            for table in (self._peak_db, self._peak_slots, self._peak_spectra):
                table[:half] = table[stronger, channels]
            self._is_busy[:half] = self._is_busy[::2] | self._is_busy[1::2]
            self._peak_db[half:] = -np.inf
            self._peak_spectra[half:] = np.nan
            self._is_busy[half:] = False
            self._slots_a_span *= 2
        self._next_slot = slot + 1
        self._spans = slot // self._slots_a_span + 1


def _spectra(blocks: Samples, rows: int, remove_dc: bool) -> Levels:
    """Measure each block's power spectrum in `rows` frequency bins.

    Each bin is scaled to the power that the whole channel would have at that spectral density.
    """
    samples = blocks.shape[1]
    with np.errstate(invalid="ignore", over="ignore"):
        if remove_dc:
            blocks = blocks - blocks.mean(axis=1, keepdims=True)
        powers = fft.fftshift(np.abs(fft.fft(blocks, norm="ortho")) ** 2, axes=1)
    firsts = np.arange(rows) * samples // rows
    sums = np.add.reduceat(powers, firsts, axis=1)
    return np.asarray(sums / np.diff(firsts, append=samples), dtype=np.float32)


def spectrum_db(block: Samples, bins: int, remove_dc: bool) -> list[float]:
    """Measure one block's spectrum, rounded to 0.1 dB.

    It is scaled so that, for white noise, every bin shows the block's total power.
    """
    block = np.nan_to_num(block[:_MOST_SAMPLES_IN_DETAIL], posinf=0, neginf=0)
    rows = max(1, min(bins, len(block) // _LEAST_BINS_A_ROW))
    (powers,) = np.nan_to_num(_spectra(block[None], rows, remove_dc), posinf=0)
    return [round(level, 1) for level in (10 * np.log10(powers + 1e-20)).tolist()]
