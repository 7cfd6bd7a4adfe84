"""Fit a channel plan to a free-running receiver: at what rate to sample, and where to tune."""

import math
from dataclasses import dataclass

from sdr_app.errors import ScenarioError
from sdr_app.scenario.channel_plan import USABLE_SHARE, off_centre_hz
from sdr_app.scenario.settings import Settings
from sensing.radios.free_running.receiver import Limits, at_least, in_words

_USUAL_RATE_HZ = 2.4e6  # Blocks have a fixed count of samples, so a lower rate makes hops slower.


@dataclass(frozen=True)
class Tuning:
    """The receiver's own rate, and either one LO for the whole plan or an offset for each hop."""

    sample_rate_hz: float
    parked_at_hz: float | None
    offset_hz: float = 0.0

    def lo_hz(self, frequency_hz: float) -> float:
        """Work out where the LO is while a channel is captured."""
        return frequency_hz + self.offset_hz if self.parked_at_hz is None else self.parked_at_hz


def choose_tuning(settings: Settings, limits: Limits, stated_rate_hz: float | None) -> Tuning:
    """Park the radio if one capture can hold every channel, and otherwise hop."""
    centres_hz, width_hz = settings.frequencies_hz, settings.sample_rate_hz
    off_hz = off_centre_hz(centres_hz, width_hz)
    rate_hz = _rate_for(width_hz, limits, stated_rate_hz)
    # Right off the channel if there is room, which keeps the noise near DC out of it too.
    room_hz = (USABLE_SHARE * rate_hz - width_hz) / 2
    offset_hz = round(min(max(room_hz, off_hz), 0.6 * width_hz))
    tuning = Tuning(rate_hz, centres_hz[0] + offset_hz if len(centres_hz) == 1 else None, offset_hz)

    parked_off_hz = width_hz / 16  # Or the middle channel's carrier would be taken for DC.
    needed_hz = (max(centres_hz) - min(centres_hz) + width_hz + 2 * parked_off_hz) / USABLE_SHARE
    wide_hz = stated_rate_hz or _legal(limits, max(needed_hz, rate_hz))
    is_sustained = wide_hz and (stated_rate_hz or wide_hz <= limits.sustained_rate_hz)
    if len(centres_hz) > 1 and wide_hz and is_sustained and wide_hz >= needed_hz:
        tuning = Tuning(wide_hz, round((min(centres_hz) + max(centres_hz)) / 2 + parked_off_hz))

    for frequency_hz in centres_hz:
        lo_hz = tuning.lo_hz(frequency_hz)
        if limits.frequencies_hz and at_least(limits.frequencies_hz, lo_hz) != lo_hz:
            raise ScenarioError(
                f"This radio cannot tune to {frequency_hz / 1e6:g} MHz. Set --frequency, and keep "
                f"the channels within {in_words(limits.frequencies_hz, 'MHz')}."
            )
    return tuning


def _rate_for(width_hz: float, limits: Limits, stated_hz: float | None) -> float:
    """Choose the rate for one channel at a time."""
    rates = in_words(limits.rates_hz, "MS/s")
    if stated_hz and limits.rates_hz and at_least(limits.rates_hz, stated_hz) != stated_hz:
        raise ScenarioError(
            f"This radio cannot sample at {stated_hz:,.0f} Hz. Set free_running.sample_rate_hz "
            f"to {rates}."
        )
    rate_hz = stated_hz or _legal(limits, max(width_hz, _USUAL_RATE_HZ)) or _legal(limits, width_hz)
    if not rate_hz or rate_hz < width_hz:
        has = f"{stated_hz / 1e6:g} MS/s" if stated_hz else rates
        raise ScenarioError(
            f"The channels are {width_hz / 1e6:g} MHz wide, and this radio samples at {has}. "
            "Lower --sample-rate, which is the width that is sensed."
        )
    return rate_hz


def _legal(limits: Limits, rate_hz: float) -> float | None:
    """Find the lowest rate that the radio has, from this one rounded up to a tenth of a MS/s."""
    rounded_hz = 1e5 * math.ceil(rate_hz / 1e5 - 1e-9)
    return at_least(limits.rates_hz, rounded_hz) if limits.rates_hz else rounded_hz
