"""Choose the sample rate and the LO frequencies with which a receiver covers the channels."""

import math
from dataclasses import dataclass

import numpy as np

from sdr_app.errors import ScenarioError
from sdr_app.scenario.channel_plan import closest_spacing_hz
from sdr_app.scenario.settings import Settings
from sensing.radios.free_running.receiver import Limits, at_least, in_words

_USUAL_RATE_HZ = 2.4e6  # Blocks have a fixed count of samples, so a lower rate makes hops slower.
# The smallest LO offset, as a share of the channel width. A carrier nearer to the LO would be
# mistaken for DC.
_OFF_CENTRE = 1 / 16
# The largest LO offset, as a share of the channel width. It also keeps the noise near DC out of the
# channel.
_BESIDE = 0.6


@dataclass(frozen=True)
class Tuning:
    """The receiver's sample rate, and either a fixed LO or an LO offset for each hop."""

    sample_rate_hz: float
    band_hz: float
    """The width of the band, centred on the LO, that contains the channels."""
    parked_at_hz: float | None
    """The fixed LO frequency in wideband mode. None if the radio hops."""
    offset_hz: float = 0.0

    def lo_hz(self, frequency_hz: float) -> float:
        """Return the LO frequency, in Hz, that is used to capture the channel at `frequency_hz`."""
        return frequency_hz + self.offset_hz if self.parked_at_hz is None else self.parked_at_hz


def choose_tuning(settings: Settings, limits: Limits, stated_rate_hz: float | None) -> Tuning:
    """Choose wideband mode if one capture can contain every channel, and otherwise hopping."""
    centres_hz, width_hz = settings.frequencies_hz, settings.sample_rate_hz
    rate_hz = _rate_for(width_hz, limits, stated_rate_hz)
    tuning = _beside_each(centres_hz, width_hz, rate_hz, limits.advice.clean_share)
    if len(centres_hz) > 1:
        highest_hz = stated_rate_hz or limits.advice.highest_rate_hz
        tuning = _parked(centres_hz, width_hz, limits, rate_hz, highest_hz) or tuning

    for frequency_hz in centres_hz:
        if not _can_tune(limits, tuning.lo_hz(frequency_hz)):
            raise ScenarioError(
                f"This radio cannot tune to {frequency_hz / 1e6:g} MHz. Set --frequency, and keep "
                f"the channels within {in_words(limits.frequencies_hz, 'MHz')}."
            )
    return tuning


def _beside_each(
    centres_hz: tuple[float, ...], width_hz: float, rate_hz: float, share: float
) -> Tuning:
    """Choose an LO offset that moves each channel away from DC.

    The offset is limited by the passband, and by the need to keep a neighbour's I/Q image off the
    channel.
    """
    room_hz = (min(share * rate_hz, closest_spacing_hz(centres_hz)) - width_hz) / 2
    offset_hz = round(min(max(room_hz, _OFF_CENTRE * width_hz), _BESIDE * width_hz))
    parked_at_hz = centres_hz[0] + offset_hz if len(centres_hz) == 1 else None
    return Tuning(rate_hz, width_hz + 2 * offset_hz, parked_at_hz, offset_hz)


def _parked(
    centres_hz: tuple[float, ...],
    width_hz: float,
    limits: Limits,
    lowest_hz: float,
    highest_hz: float,
) -> Tuning | None:
    """Choose a fixed LO frequency and a sample rate for wideband mode.

    An LO frequency at which no channel's I/Q image falls on another channel is tried first. If that
    does not work, the middle of the band is tried. Returns None if the channels do not fit in one
    capture.
    """
    middle_hz, advice = (min(centres_hz) + max(centres_hz)) / 2, limits.advice
    for lo_hz, share in (
        (_clear_of_images_hz(centres_hz, width_hz), advice.clean_share),
        (middle_hz + _OFF_CENTRE * width_hz, advice.usable_share),
    ):
        band_hz = 2 * max(abs(hz - lo_hz) for hz in centres_hz) + width_hz
        for wanted_hz in (min(band_hz / advice.clean_share, highest_hz), band_hz / share):
            is_stated = lowest_hz == highest_hz
            rate_hz = lowest_hz if is_stated else _legal(limits, max(wanted_hz, lowest_hz)) or 0
            fits = band_hz <= share * rate_hz * (1 + 1e-9) and rate_hz <= highest_hz
            if fits and _can_tune(limits, lo_hz):
                return Tuning(rate_hz, band_hz, round(lo_hz))
    return None


def _clear_of_images_hz(centres_hz: tuple[float, ...], width_hz: float) -> float:
    """Find an LO frequency at which no channel's I/Q image falls on another channel.

    Of all such frequencies, the one nearest the middle of the band is returned. One channel's image
    falls on another if the LO is within half a channel width of the midpoint between them.
    """
    centres = np.array(centres_hz)
    midpoints = np.unique(np.add.outer(centres, centres)[np.triu_indices(len(centres), 1)]) / 2
    barred = [(midpoints, width_hz / 2), (centres, _OFF_CENTRE * width_hz)]
    edges = np.concatenate([at + side * reach for at, reach in barred for side in (-1, 1)])
    middle_hz = (centres.min() + centres.max()) / 2
    return next(
        float(lo_hz)
        for lo_hz in edges[np.argsort(np.abs(edges - middle_hz), kind="stable")]
        if all(np.abs(at - lo_hz).min() >= reach * (1 - 1e-6) for at, reach in barred)
    )


def _can_tune(limits: Limits, lo_hz: float) -> bool:
    return not limits.frequencies_hz or at_least(limits.frequencies_hz, lo_hz) == lo_hz


def _rate_for(width_hz: float, limits: Limits, stated_hz: float | None) -> float:
    """Choose the sample rate for hopping, in which the radio receives one channel at a time."""
    rates = in_words(limits.rates_hz, "MS/s")
    if stated_hz and limits.rates_hz and at_least(limits.rates_hz, stated_hz) != stated_hz:
        raise ScenarioError(
            f"This radio cannot sample at {stated_hz:,.0f} Hz. Set free_running.sample_rate_hz "
            f"to {rates}."
        )
    usual_hz = max(width_hz, _USUAL_RATE_HZ, limits.advice.lowest_rate_hz)
    rate_hz = stated_hz or _legal(limits, usual_hz) or _legal(limits, width_hz)
    if not rate_hz or rate_hz < width_hz:
        has = f"{stated_hz / 1e6:g} MS/s" if stated_hz else rates
        raise ScenarioError(
            f"The channels are {width_hz / 1e6:g} MHz wide, and this radio samples at {has}. "
            "Lower --sample-rate, which sets the width of each channel."
        )
    return rate_hz


def _legal(limits: Limits, rate_hz: float) -> float | None:
    """Return the lowest sample rate that the radio supports and that is at least `rate_hz`.

    `rate_hz` is first rounded up to a multiple of 0.1 MS/s. Returns None if the radio cannot sample
    that fast.
    """
    rounded_hz = 1e5 * math.ceil(rate_hz / 1e5 - 1e-9)
    return at_least(limits.rates_hz, rounded_hz) if limits.rates_hz else rounded_hz
