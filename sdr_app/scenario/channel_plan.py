"""The channel plan of a radio that is tuned: where its channels lie, and how wide they are."""

import math
from itertools import pairwise

from sdr_app.errors import ScenarioError
from sdr_app.scenario import defaults
from sdr_app.scenario.model import Scenario


def with_plan(scenario: Scenario, channels: int) -> tuple[Scenario, tuple[float, ...]]:
    """Fill in the plan's frequencies and sample rate. Also returns the channels' centres."""
    if scenario.frequencies_hz:
        centres_hz = scenario.frequencies_hz[:channels]
    else:
        stated_hz = scenario.frequency_hz
        first_hz = defaults.FIRST_CHANNEL_HZ if stated_hz is None else stated_hz
        spacing_hz = scenario.spacing_hz or max(defaults.SPACING_HZ, scenario.sample_rate_hz or 0)
        scenario = scenario.replace(frequency_hz=first_hz, spacing_hz=spacing_hz)
        centres_hz = tuple(first_hz + channel * spacing_hz for channel in range(channels))

    closest_hz = closest_spacing_hz(centres_hz)
    rate_hz = scenario.sample_rate_hz or min(defaults.SAMPLE_RATE_HZ, closest_hz)
    if rate_hz > closest_hz * (1 + 1e-7):
        raise ScenarioError(
            f"At a sample rate of {rate_hz:,.0f} Hz, channels {closest_hz:,.0f} Hz apart would "
            "hear each other. Lower --sample-rate or space the channels wider."
        )
    return scenario.replace(sample_rate_hz=rate_hz), centres_hz


def closest_spacing_hz(centres_hz: tuple[float, ...]) -> float:
    """Find the smallest distance between two channels. It is infinite if there is only one."""
    return min((b - a for a, b in pairwise(sorted(centres_hz))), default=math.inf)
