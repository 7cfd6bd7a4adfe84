"""The channel plan of a tunable radio: the centre frequencies and the width of its channels."""

import math
from itertools import pairwise

from sdr_app.errors import ScenarioError
from sdr_app.scenario import defaults
from sdr_app.scenario.fields import LOWEST_RADIO_HZ
from sdr_app.scenario.layout import slot_ms_of
from sdr_app.scenario.model import Scenario

USABLE_SHARE = 0.8
"""The share of a radio's bandwidth that can be used for channels.

The other 20%, at the edges, is in the roll-off of the radio's filters.
"""
# The share of a slot to sense for, on channels too narrow for the default block.
_SENSED_SHARE = 0.25


def with_band_divided(scenario: Scenario) -> Scenario:
    """Divide the frequency range `band_hz` into channels, and return the updated scenario.

    A scenario that replays a table (`traffic`) is returned unchanged, because `band_hz` then
    selects part of the table.
    """
    if not scenario.band_hz or scenario.traffic:
        return scenario
    (low_hz, high_hz), channels = scenario.band_hz, scenario.channel_count
    spacing_hz = scenario.spacing_hz or (high_hz - low_hz) / channels
    width_hz = scenario.sample_rate_hz or spacing_hz
    fitting = width_hz * _SENSED_SHARE * slot_ms_of(scenario) / 1000
    if fitting < defaults.SAMPLES:
        scenario = scenario.with_defaults(
            samples=max(defaults.FEWEST_GOOD_SAMPLES, 2 ** int(math.log2(fitting)))
        )
    if not scenario.sample_rate_hz and spacing_hz < defaults.SAMPLE_RATE_HZ and channels == 1:
        scenario = scenario.replace(sample_rate_hz=spacing_hz)
    return scenario.replace(
        band_hz=None,
        channels=channels,
        frequency_hz=low_hz + spacing_hz / 2,
        spacing_hz=spacing_hz,
        frequencies_hz=None,
    )


def with_plan(scenario: Scenario, channels: int) -> tuple[Scenario, tuple[float, ...]]:
    """Fill in the frequencies and sample rate. Return the scenario and the channel centres."""
    scenario = with_band_divided(scenario)
    if scenario.frequencies_hz:
        centres_hz = scenario.frequencies_hz[:channels]
    else:
        stated_hz = scenario.frequency_hz
        first_hz = defaults.FIRST_CHANNEL_HZ if stated_hz is None else stated_hz
        usual_hz = max(defaults.SPACING_HZ, scenario.sample_rate_hz or 0)
        spacing_hz = scenario.plan_spacing_hz or usual_hz
        # With a table, the band and the spacing divide the table, and stay unchanged.
        if not scenario.band_hz:
            scenario = scenario.with_defaults(frequency_hz=first_hz, spacing_hz=spacing_hz)
        centres_hz = tuple(first_hz + channel * spacing_hz for channel in range(channels))

    closest_hz = closest_spacing_hz(centres_hz)
    rate_hz = scenario.sample_rate_hz or min(defaults.SAMPLE_RATE_HZ, closest_hz)
    if rate_hz > closest_hz * (1 + 1e-7):
        raise ScenarioError(
            f"The sample rate is {rate_hz:,.0f} Hz, but the closest channels are only "
            f"{closest_hz:,.0f} Hz apart, so they would overlap. Lower --sample-rate, or space "
            "the channels further apart."
        )
    return scenario.with_defaults(sample_rate_hz=rate_hz), centres_hz


def check_frequencies(scenario: Scenario, rate_hz: float) -> None:
    """Refuse a frequency so low that it must be a value in MHz or GHz without its unit.

    0 is accepted, and means baseband. A few kHz is accepted if the sample rate is similarly low, as
    in acoustics.
    """
    for hz in scenario.frequencies_hz or [scenario.frequency_hz or 0]:
        if 0 < hz < min(LOWEST_RADIO_HZ, rate_hz / 40):
            meant = f"{hz:g}{'G' if hz < 10 else 'M'}"
            raise ScenarioError(
                f"The frequency is {hz:g} Hz, which no radio tunes to. Add a unit, as in {meant}."
            )


def closest_spacing_hz(centres_hz: tuple[float, ...]) -> float:
    """Find the smallest distance between two channels. It is infinite if there is only one."""
    return min((b - a for a, b in pairwise(sorted(centres_hz))), default=math.inf)


def off_centre_hz(centres_hz: tuple[float, ...], width_hz: float) -> float:
    """Return the tuning offset that keeps a carrier at a channel's centre away from DC.

    The offset is a sixteenth of the channel's width, or less if that is needed to keep the
    neighbouring channels out of the capture.
    """
    gap_hz = max(0, closest_spacing_hz(centres_hz) - width_hz)
    return float(round(min(width_hz / 16, gap_hz / 2)))
