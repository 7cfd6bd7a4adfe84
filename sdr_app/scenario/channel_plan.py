"""Defaults for a radio that is tuned from channel to channel."""

from itertools import pairwise

from sdr_app.errors import ScenarioError
from sdr_app.scenario import Scenario

DEFAULT_CHANNELS = 8
DEFAULT_MODEL = {"p01": 0.2, "p11": 0.8}
DEFAULT_SAMPLES = 1024
DEFAULT_PFA = 0.01
DEFAULT_SLOT_MS = 10.0
REAL_TIME_SLOTS = 2_000
DEFAULT_RATE_HZ = 4e6
_FIRST_HZ, _SPACING_HZ = 2405e6, 5e6


def check_pfa(scenario: Scenario) -> None:
    if scenario.pfa is not None and not 1e-12 <= scenario.pfa <= 0.5:
        raise ScenarioError(f"pfa is {scenario.pfa}: a detector is calibrated for 1e-12 to 0.5.")


def with_plan(scenario: Scenario) -> tuple[Scenario, tuple[float, ...]]:
    """Fill in the channels, where they lie and how wide they are. Also gives their centres."""
    count = scenario.stated_channels or DEFAULT_CHANNELS
    if scenario.frequencies_hz:
        centres_hz = scenario.frequencies_hz[:count]
    else:
        first_hz = _FIRST_HZ if scenario.frequency_hz is None else scenario.frequency_hz
        spacing_hz = scenario.spacing_hz or max(_SPACING_HZ, scenario.sample_rate_hz or 0)
        scenario = scenario.replace(frequency_hz=first_hz, spacing_hz=spacing_hz)
        centres_hz = tuple(first_hz + channel * spacing_hz for channel in range(count))

    closest_hz = closest_spacing_hz(centres_hz)
    rate_hz = scenario.sample_rate_hz or min(DEFAULT_RATE_HZ, closest_hz)
    if rate_hz > closest_hz * (1 + 1e-7):
        raise ScenarioError(
            f"At a sample rate of {rate_hz:,.0f} Hz, channels {closest_hz:,.0f} Hz apart would "
            "hear each other. Lower --sample-rate or space the channels wider."
        )
    return scenario.replace(channels=count, sample_rate_hz=rate_hz), centres_hz


def closest_spacing_hz(centres_hz: tuple[float, ...]) -> float:
    return min((b - a for a, b in pairwise(sorted(centres_hz))), default=float("inf"))
