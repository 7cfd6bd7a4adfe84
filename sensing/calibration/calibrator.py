"""Compute a `Calibration` from blocks of samples of every channel."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from sensing.calibration.channel import calibrate_channel, room_db
from sensing.calibration.doubts import DISTRUST
from sensing.calibration.histogram import Histogram, Levels
from sensing.calibration.impulses import channels_to_blank, spikes_in
from sensing.calibration.measurements import BlockMeasurements
from sensing.calibration.mixture import FEWEST_BLOCKS
from sensing.calibration.noise import ChannelNoise, find_noise, noise_among
from sensing.calibration.operating_point import MOST_MARGIN_DB, OperatingPoint
from sensing.calibration.proof import (
    own_proof,
    with_lowest_floors_proven,
    with_neighbours,
    with_slopes_in_doubt,
    without_raised_floors,
)
from sensing.calibration.ranges import with_doubts_that_matter, with_range
from sensing.calibration.readings import choose_readings
from sensing.calibration.result import Calibration, ChannelCalibration, Doubt
from sensing.errors import CalibrationError
from sensing.radio import Samples

_MOST_OVERLOADED = 0.05  # A share of the blocks. A few strong packets may clip without harm.

_Found = tuple[list[ChannelNoise | None], dict[int, float]]
"""Each channel's fitted noise, and the channels whose impulses are blanked (removed)."""


class Calibrator:
    """Sets each channel's threshold from blocks of its samples, which may be idle or busy."""

    def __init__(self, channels: int, remove_dc: bool = True) -> None:
        self._channels, self._remove_dc = range(channels), remove_dc
        self._measured = BlockMeasurements(channels, remove_dc)
        self._blocks = 0
        self._found: dict[tuple[bool, ...], _Found] = {}
        """A cache of the fitted noise, with and without impulse blanking.

        A ROC curve sets many thresholds from the same noise, which is then fitted only once.
        """

    def add(self, channel: int, samples: Samples, clipped_share: float = 0.0) -> None:
        """Add one block of a channel.

        `clipped_share` is the share of the I and Q values that the radio reported as clipped in
        that capture.
        """
        self._measured.add(channel, samples, clipped_share)
        self._blocks += 1
        self._found.clear()

    def finish(
        self,
        pfa: float | OperatingPoint,
        reference_dbfs: Sequence[float] | None = None,
        nearly_always_idle: Collection[int] = (),
        roll_off_db: Sequence[float] = (),
        offsets_hz: Sequence[float] = (),
    ) -> Calibration:
        """Fit every channel's noise, and set its threshold. More blocks may be added afterwards.

        `pfa` is a false-alarm rate or an `OperatingPoint`. If it is a plain rate, no impulses are
        blanked, so the thresholds can be compared with `mean_power`.

        Two arguments can confirm that a channel's lowest level is noise. `reference_dbfs` is each
        channel's noise power with the antenna port terminated. `nearly_always_idle` lists the
        channels that a traffic model says are nearly always idle.

        `roll_off_db` is how much the receiver's filter lowers each channel. Noise floors may differ
        by that much when channels are compared. `offsets_hz` is each channel's offset from the LO.
        Give it only if all channels come from one capture.
        """
        point = pfa if isinstance(pfa, OperatingPoint) else OperatingPoint(pfa)
        may_blank = isinstance(pfa, OperatingPoint)
        found, blanked = self._noise(may_blank, point.is_for_sending, bool(offsets_hz))
        if not any(found):
            doubt = DISTRUST["zeros" if any(self._measured.blank) else "few"]
            cause = doubt.phrases["cause"]
            raise CalibrationError(f"Calibration failed on every channel: {cause}. {doubt.remedy}")
        faults = [self._faults(channel) for channel in self._channels]
        channels = _fit_band(
            found, point, faults, reference_dbfs, nearly_always_idle, roll_off_db, offsets_hz
        )
        channels = tuple(
            replace(fit, pulsed_share=blanked.get(channel, 0.0))
            for channel, fit in enumerate(channels)
        )
        return _summed_up(channels, point, self._remove_dc, self._blocks // len(channels))

    def powers_dbfs(self, calibration: Calibration, blank_dbfs: float) -> Levels:
        """Return the power of every block in dBFS, with a column for each channel.

        Impulses are blanked on the channels on which `calibration` blanks them. Every channel must
        have the same number of blocks. A block of zeros or NaN gets the power `blank_dbfs`.
        """
        columns = []
        for channel, fit in enumerate(calibration.channels):
            blocks = self._measured.of(channel)
            powers = blocks.blanked_power if fit.blanks_impulses else blocks.power
            levels_dbfs = 10 * np.log10(np.maximum(powers, 10 ** (blank_dbfs / 10)))
            columns.append(np.insert(levels_dbfs, self._measured.blank[channel], blank_dbfs))
        return np.column_stack(columns)

    def _noise(self, may_blank: bool, is_for_sending: bool, is_one_capture: bool) -> _Found:
        if (key := (may_blank, is_for_sending, is_one_capture)) in self._found:
            return self._found[key]
        seen = {channel: self._measured.of(channel) for channel in self._channels}
        seen = {c: blocks for c, blocks in seen.items() if len(blocks.power) >= FEWEST_BLOCKS}
        length, blanked = self._measured.block_length, {}
        if may_blank:
            spikes = {c: spikes_in(seen[c], length) for c in seen}
            blanked = channels_to_blank(spikes, is_for_sending, is_one_capture)
        found = [
            find_noise(seen[c], length, c in blanked) if c in seen else None for c in self._channels
        ]
        self._found[key] = found, blanked
        return found, blanked

    def _faults(self, channel: int) -> tuple[Doubt, ...]:
        overloaded = self._measured.of(channel).overloaded
        faults: dict[Doubt, bool] = {
            "clipping": overloaded.sum() > _MOST_OVERLOADED * len(overloaded),
            "zeros": len(self._measured.blank[channel]) > len(overloaded),
        }
        return tuple(doubt for doubt, is_present in faults.items() if is_present)


def calibrate_levels(levels_db: Sequence[Levels], point: OperatingPoint) -> Calibration:
    """Calibrate from each channel's power levels, such as those in an RSSI log.

    At least one channel must have some levels.
    """
    found = [noise_among(10 ** (each / 10)) if len(each) else None for each in levels_db]
    channels = _fit_band(found, point, faults=[()] * len(found))
    return _summed_up(channels, point, remove_dc=False, blocks=max(map(len, levels_db)))


def _fit_band(
    found: Sequence[ChannelNoise | None],
    point: OperatingPoint,
    faults: Sequence[tuple[Doubt, ...]],
    reference_dbfs: Sequence[float] | None = None,
    nearly_always_idle: Collection[int] = (),
    roll_off_db: Sequence[float] = (),
    offsets_hz: Sequence[float] = (),
) -> tuple[ChannelCalibration, ...]:
    """Confirm each channel's noise floor and set its threshold.

    In `found`, None stands for a channel with too few usable blocks.
    """
    references: Sequence[float | None] = reference_dbfs or [None] * len(found)
    read = choose_readings({c: noise for c, noise in enumerate(found) if noise}, point)
    proven = {c: own_proof(read[c], references[c], point.weakest_snr_db) for c in read}
    # A channel that had no signal must still detect signals as weak as those on the others.
    rooms = {c: room for c in proven if (room := room_db(proven[c][0], point)) is not None}
    least_room = min(rooms.values(), default=2 * MOST_MARGIN_DB)
    fits: list[ChannelCalibration | None] = [None] * len(found)
    for channel, (noise, proof) in proven.items():
        fit = calibrate_channel(noise, point, rooms.get(channel, least_room))
        fit = with_range(fit, noise, point)
        fits[channel] = replace(fit, floor=proof, doubts=fit.doubts + faults[channel])
    fits = without_raised_floors(fits, offsets_hz)
    judged = with_neighbours(fits, nearly_always_idle, point.weakest_snr_db, roll_off_db)
    had_two_levels = any(proof == "two_levels" for _, proof in proven.values())
    if had_two_levels and all(fit.is_unknown for fit in judged):
        judged = with_lowest_floors_proven(judged)
    judged = tuple(
        with_doubts_that_matter(fit, proven[c][0], point) if c in proven else fit
        for c, fit in enumerate(with_slopes_in_doubt(judged))
    )
    return tuple(
        replace(fit, histogram=Histogram.of(seen.levels_db)) if seen and fit.is_in_doubt else fit
        for fit, seen in zip(judged, found, strict=True)
    )


def _summed_up(
    channels: tuple[ChannelCalibration, ...], point: OperatingPoint, remove_dc: bool, blocks: int
) -> Calibration:
    asked_pfa = point.pfa if point.rule == "pfa" else None
    return Calibration(
        asked_pfa or fmean(channel.pfa or 0 for channel in channels),
        remove_dc,
        channels,
        point.rule,
        blocks,
        margin_db=min(channel.margin_db or 0 for channel in channels),
        weakest_snr_db=max(channel.weakest_snr_db or 0 for channel in channels),
    )
