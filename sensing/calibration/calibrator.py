"""From blocks of every channel to a `Calibration`."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from statistics import fmean

from sensing.calibration.channel import calibrate_channel, room_db
from sensing.calibration.measurements import BlockMeasurements
from sensing.calibration.mixture import FEWEST_BLOCKS
from sensing.calibration.noise import ChannelNoise, find_noise
from sensing.calibration.operating_point import MOST_MARGIN_DB, OperatingPoint
from sensing.calibration.proof import own_proof, with_neighbours
from sensing.calibration.result import ADVICE, Calibration, ChannelCalibration, Doubt, FloorProof
from sensing.errors import CalibrationError
from sensing.radio import Samples


class Calibrator:
    """Takes blocks from every channel, idle or busy as they come, and then fits them."""

    def __init__(self, channels: int, remove_dc: bool = True) -> None:
        self._channels, self._remove_dc = range(channels), remove_dc
        self._measured = BlockMeasurements(channels, remove_dc)
        self._blocks = 0

    def add(self, channel: int, samples: Samples, clipped_share: float = 0.0) -> None:
        """Take one block from a channel. `clipped_share` is the radio's, for that capture."""
        self._measured.add(channel, samples, clipped_share)
        self._blocks += 1

    def finish(
        self,
        pfa: float | OperatingPoint,
        reference_dbfs: Sequence[float] | None = None,
        nearly_always_idle: Collection[int] = (),
    ) -> Calibration:
        """Fit every channel's noise, and set its threshold. More blocks may be added afterwards.

        `pfa` is a false-alarm rate, or any other operating point. A floor can be proven by
        `reference_dbfs`, each channel's noise with the antenna port terminated, or by a model
        that makes its channel `nearly_always_idle`.

        Given a plain rate it blanks no impulses, so that its thresholds are for `mean_power`.
        """
        point = pfa if isinstance(pfa, OperatingPoint) else OperatingPoint(pfa)
        found: dict[int, tuple[ChannelNoise, FloorProof]] = {}
        for channel in self._channels:
            blocks = self._measured.of(channel)
            if len(blocks.power) >= FEWEST_BLOCKS:
                noise = find_noise(blocks, self._measured.block_length, may_blank=point is pfa)
                reference = reference_dbfs[channel] if reference_dbfs else None
                found[channel] = own_proof(noise, reference, point.weakest_snr_db)
        if not found:
            cause = ADVICE["zeros" if sum(self._measured.blank) else "few"]
            raise CalibrationError(f"Calibration failed on every channel: {cause}.")

        # A channel that showed no signal must still detect those that the others showed.
        rooms = {c: room for c in found if (room := room_db(found[c][0], point)) is not None}
        least_room = min(rooms.values(), default=2 * MOST_MARGIN_DB)
        fits: list[ChannelCalibration | None] = [None for _ in self._channels]
        for channel, (noise, proof) in found.items():
            fit = calibrate_channel(noise, point, rooms.get(channel, least_room))
            fits[channel] = replace(fit, floor=proof, doubts=fit.doubts + self._faults(channel))
        return self._whole(point, with_neighbours(fits, nearly_always_idle, point.weakest_snr_db))

    def _faults(self, channel: int) -> tuple[Doubt, ...]:
        overloaded = self._measured.of(channel).overloaded
        faults: dict[Doubt, bool] = {
            "clipping": overloaded.mean() > 0.05,
            "zeros": self._measured.blank[channel] > len(overloaded),
        }
        return tuple(doubt for doubt, is_present in faults.items() if is_present)

    def _whole(
        self, point: OperatingPoint, channels: tuple[ChannelCalibration, ...]
    ) -> Calibration:
        asked_pfa = point.pfa if point.rule == "pfa" else None
        return Calibration(
            asked_pfa or fmean(channel.pfa or 0 for channel in channels),
            self._remove_dc,
            channels,
            point.rule,
            blocks=self._blocks // len(channels),
            margin_db=min(channel.margin_db or 0 for channel in channels),
            weakest_snr_db=max(channel.weakest_snr_db or 0 for channel in channels),
        )
