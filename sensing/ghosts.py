"""Effects of the receiver on a wide capture: filter roll-off, and leakage from strong signals.

A ghost is power on one channel that is caused by a strong signal on another. It may be an I/Q
image, the transmitter's spectral skirts, phase noise or intermodulation. One test finds them all:
the channel's power rises and falls just when the strong signal's does, and is far weaker.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.special import bdtrc

from sensing.blanking import Powers
from sensing.calibration import Calibration, ChannelCalibration, Histogram
from sensing.calibration.ranges import ranged
from sensing.common_rise import with_common_rise
from sensing.energy import decibels
from sensing.radio import Samples

BLANK_DBFS = -300.0
"""The power, in dBFS, that is recorded for a block that is all zeros or NaN."""
_BINS, _FRAMES = 128, 64  # Each spectrum averages this many frames, so it is accurate to 0.5 dB.
_FLAT_SHARE = 0.4  # The share of a filter's width that is flat.
_MOST_ROLL_OFF_DB = 6.0  # A larger fall is the edge of a signal that is centred on the LO.
_WEAKEST_REJECTION = 30  # 15 dB. Real receivers' images are 20 to 60 dB down.
_FEWEST_MOMENTS = 8
# A low quantile, so that the channel's own primary user may be on most of the time.
_QUIETER = 0.25
_MOST_SWITCHES = 0.6
_LEAST_RISE = 1.12  # 0.5 dB.
_BY_CHANCE = 1e-3  # It is small because each channel is tested against many sources.
_NEARLY_LOUDEST = 10  # A source that is 10 dB below its peak may leave no measurable ghost.
_MOST_SOURCES = 32
_GHOST_SPREAD = 4  # The power ratio of a ghost's loudest blocks to its quieter ones.
_LEAST_GHOST_SHARE = 0.03  # A share of the time. A rarer ghost changes no result.


def roll_off_db(
    samples: Samples, offsets: Sequence[float], width: float, filter_width: float
) -> list[float]:
    """Measure how many dB the noise in each channel lies below the noise in the band's middle.

    Offsets and widths are shares of the sample rate. A filter's response is the same on both sides
    of the LO, and only falls towards the edges. Signals are removed from the spectrum in three
    steps. Only the quietest moments are used. Of each two frequencies on opposite sides of the LO,
    the weaker is kept. Last, the spectrum is not allowed to rise from the centre outwards.
    """
    if not (count := len(samples) // (_FRAMES * _BINS)):
        return [0.0] * len(offsets)
    frames = samples[: count * _FRAMES * _BINS].reshape(count, _FRAMES, _BINS)
    spectra = np.mean(np.abs(fft.fft(frames * np.hanning(_BINS))) ** 2, axis=1)
    quiet_db = 10 * np.log10(np.quantile(spectra, 0.1, axis=0) + 1e-30)
    outwards = np.arange(_BINS // 2)
    lower_db = np.minimum(quiet_db[outwards], quiet_db[-outwards])
    flat = max(1, round(_FLAT_SHARE * filter_width / 2 * _BINS))
    lower_db[:flat] = np.median(lower_db[:flat])
    falls_db = np.maximum(np.minimum.accumulate(lower_db) - lower_db[0], -_MOST_ROLL_OFF_DB)
    across = np.abs(np.add.outer(offsets, np.linspace(-width / 2, width / 2, 16)))
    gains = 10 ** (np.interp(across * _BINS, outwards, falls_db) / 10)
    return list(map(float, -10 * np.log10(gains.mean(axis=1))))


def mirror_pairs(offsets_hz: Sequence[float], width_hz: float) -> list[tuple[int, int]]:
    """List the pairs (source, mirror) in which one channel's I/Q image falls on another channel.

    >>> mirror_pairs([-3.0, -1.0, 1.0], 1.0)
    [(1, 2), (2, 1)]
    """
    overlaps = np.abs(np.add.outer(offsets_hz, offsets_hz)) < width_hz * (1 - 1e-4)
    return [
        (source, mirror) for source, mirror in np.argwhere(overlaps).tolist() if source != mirror
    ]


def with_ghosts(
    calibration: Calibration,
    powers_dbfs: Powers,
    mirrors: Collection[tuple[int, int]] = (),
) -> Calibration:
    """Warn about each channel that has a weak signal just when another channel has a strong one.

    The weak signal may be leakage from the strong one, and then the channel was really idle. So
    the channel's idle share is later reported as a range that covers both cases.

    `powers_dbfs` has a row for each moment and a column for each channel. `mirrors` lists the pairs
    of channels in which one channel receives the I/Q image of the other.
    """
    fits, powers = list(calibration.channels), 10 ** (powers_dbfs / 10)
    if len(powers) < _FEWEST_MOMENTS:
        return calibration
    strongest = np.argsort(-np.sort(powers, axis=0)[-_FEWEST_MOMENTS], kind="stable")
    for channel, fit in enumerate(calibration.channels):
        if np.mean(powers_dbfs[:, channel] >= fit.threshold_dbfs) < _LEAST_GHOST_SHARE:
            continue
        sources = [int(each) for each in strongest[:_MOST_SOURCES] if each != channel]
        ghosts = {
            source: _ghost_power(
                fit, powers[:, channel], powers[:, source], (source, channel) in mirrors
            )
            for source in sources
        }
        # Intermodulation needs two signals at once, and follows the weaker one.
        if len(sources) > 1:
            weaker_of_two = np.sort(powers[:, sources], axis=1)[:, -2]
            of_two = _ghost_power(fit, powers[:, channel], weaker_of_two, is_mirror=False)
            if of_two > max(ghosts.values()):
                ghosts[sources[0]] = of_two
        if any(ghosts.values()):
            source = next(each for each in sources if ghosts[each])  # The rest may be ghosts too.
            is_image = (source, channel) in mirrors
            fits[channel] = _haunted(
                fit, powers_dbfs[:, channel], max(ghosts.values()), source, is_image
            )
    return replace(calibration, channels=with_common_rise(tuple(fits), powers_dbfs))


def _ghost_power(fit: ChannelCalibration, own: Powers, source: Powers, is_mirror: bool) -> float:
    """Estimate the highest power that leaks from `source` into a channel. It is 0 if none does."""
    noise, threshold = (10 ** (dbfs / 10) for dbfs in (fit.noise_dbfs, fit.threshold_dbfs))
    loudest = np.partition(source, -_FEWEST_MOMENTS)[-_FEWEST_MOMENTS]
    is_strong = source > max(_WEAKEST_REJECTION * threshold, loudest / _NEARLY_LOUDEST)
    if np.count_nonzero(is_strong) < _FEWEST_MOMENTS:
        return 0.0
    # A source that is always on never switches, so any weak carrier would look like its ghost.
    if is_mirror and is_strong.all():
        noise = 0.0  # The level that calibration treated as noise may be the image itself.
    elif not _switches_with(own, own < threshold, source, is_strong):
        return 0.0
    share = float(np.quantile((own[is_strong] - noise) / source[is_strong], _QUIETER))
    if not 0 < share < 1 / _WEAKEST_REJECTION:
        return 0.0
    return share * float(np.quantile(source[is_strong], 0.9))


def _switches_with(
    own: Powers, is_idle: NDArray[np.bool_], source: Powers, is_strong: NDArray[np.bool_]
) -> bool:
    """Check whether a channel's power usually rises and falls when the source switches on and off.

    Two primary users whose long transmissions overlap by chance do not begin and end together. If a
    channel's level often jumps anyway, as in fading, more switches are needed to show a link.
    """
    # While the channel's own primary user is on, its signal hides any ghost.
    comes_on = is_idle[:-1] & is_strong[1:] & (source[1:] > _WEAKEST_REJECTION * source[:-1])
    goes_off = is_idle[1:] & is_strong[:-1] & (source[:-1] > _WEAKEST_REJECTION * source[1:])
    changes = own[1:] / own[:-1]
    rises = np.r_[changes[comes_on], 1 / changes[goes_off]]
    matches = np.count_nonzero(rises > _LEAST_RISE)
    if matches <= _MOST_SWITCHES * len(rises):
        return False
    usual_share = np.mean(np.abs(np.log(changes)) > np.log(_LEAST_RISE)) / 2
    return bool(bdtrc(matches - 1, len(rises), usual_share) < _BY_CHANCE)


def _haunted(
    fit: ChannelCalibration, levels_db: Powers, ghost_power: float, source: int, is_image: bool
) -> ChannelCalibration:
    """Add a warning about leakage to a channel's calibration, if it affects many blocks.

    The channel's highest reasonable threshold is also raised above the leaked power.
    """
    before = fit.threshold_range
    over_ghost_dbfs = decibels(10 ** (fit.threshold_dbfs / 10) + _GHOST_SPREAD * ghost_power)
    is_ghost = (levels_db >= fit.threshold_dbfs) & (levels_db < over_ghost_dbfs)
    if is_ghost.mean() < _LEAST_GHOST_SHARE or is_ghost.sum() < _FEWEST_MOMENTS:
        return fit
    lenient_dbfs = max(over_ghost_dbfs, fit.threshold_dbfs + before.lenient_db)
    fit = ranged(fit, fit.threshold_dbfs - before.strict_db, lenient_dbfs, levels_db)
    fit = fit.with_trusted_threshold()  # The ghost explains any other threshold warning.
    fit = replace(fit, histogram=fit.histogram or Histogram.of(levels_db[levels_db > BLANK_DBFS]))
    if is_image:
        return replace(fit, doubts=(*fit.doubts, "image"), image_of=source)
    return replace(fit, doubts=(*fit.doubts, "ghost"), ghost_of=source)
