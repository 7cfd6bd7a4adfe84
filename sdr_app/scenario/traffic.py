"""Load or generate a scenario's trace: the idle/busy state of each channel over time.

A trace comes from the setting `traffic` or `pattern`, and is used instead of a Markov model.
"""

import math
import secrets
from dataclasses import fields

import numpy as np

from policy.switching import switching_pattern
from sdr_app.errors import ScenarioError
from sdr_app.scenario import defaults
from sdr_app.scenario.channel_plan import closest_spacing_hz
from sdr_app.scenario.layout import slot_ms_of, usual_samples
from sdr_app.scenario.model import Scenario
from sdr_app.scenario.sections import PatternSection
from sdr_app.scenario.timed_trace import in_own_time
from sdr_app.tables import TableOptions, Trace, read_trace

_MOST_PATTERN_CELLS = 2**28


def with_pattern_seed(scenario: Scenario) -> Scenario:
    """Return the scenario with a random seed, if it has a traffic `pattern` but no seed.

    The seed is drawn before the pattern is generated, so that the seed in the results reproduces
    the pattern.
    """
    return scenario.with_defaults(seed=secrets.randbits(32)) if scenario.pattern else scenario


def trace_of(scenario: Scenario) -> Trace | None:
    """Return the trace from the scenario's `traffic` file or `pattern`, or None if it has neither.

    To generate a pattern, the scenario's `seed` must be set.
    """
    if scenario.pattern:
        return _pattern_trace(scenario, scenario.pattern)
    if not scenario.traffic:
        return None
    ones_are_idle = scenario.traffic_ones == "idle" if scenario.traffic_ones else None
    channels = scenario.picked_from if scenario.picks else scenario.stated_channels
    options = table_options(scenario)
    trace = read_trace(scenario.traffic, ones_are_idle, scenario.threshold_db, channels, options)
    return trace.picked(checked_picks(scenario, trace.idle.shape[1])) if scenario.picks else trace


def table_options(scenario: Scenario) -> TableOptions:
    """Gather what the scenario says about how to read a table."""
    return TableOptions(
        **{each.name: getattr(scenario, each.name) for each in fields(TableOptions)}
    )


def checked_picks(scenario: Scenario, channels: int) -> tuple[int, ...]:
    """Return the numbers of the file's channels that the scenario selects with `picks`.

    `channels` is the number of channels in the file. A number that is not in the file raises
    `ScenarioError`. At most `scenario.channels` numbers are returned.
    """
    picks = (scenario.picks or ())[: scenario.channels]
    if max(picks) >= channels:
        raise ScenarioError(
            f"The setting picks names channel {max(picks)}, but the file has only {channels} "
            "channels, numbered from 0. Correct picks in the scenario."
        )
    return picks


def with_trace(scenario: Scenario, read: Trace | None = None) -> tuple[Scenario, Trace | None]:
    """Return the scenario with its seed and `row_ms` filled in, and its trace if it has one.

    If the file has already been read, pass the trace as `read`, so that it is not read again.
    """
    scenario = with_pattern_seed(scenario)
    trace = read or trace_of(scenario)
    if trace and scenario.traffic and scenario.band_hz:  # The file may not fill the band.
        channels = min(scenario.stated_channels or math.inf, trace.idle.shape[1])
        scenario = scenario.replace(channels=channels)
    return in_own_time(scenario, trace) if trace and scenario.traffic else (scenario, trace)


def _pattern_trace(scenario: Scenario, pattern: PatternSection) -> Trace:
    assert scenario.seed is not None
    channels = scenario.channel_count
    slots = scenario.slots or defaults.SLOTS
    if slots > (most := _MOST_PATTERN_CELLS // max(channels, 16)):
        raise ScenarioError(f"This pattern can have at most {most:,} slots. Lower --slots.")
    idle = switching_pattern(
        channels, pattern.good, pattern.switch, slots, scenario.seed, pattern.order_seed
    )
    return Trace(idle, np.ones_like(idle))


def with_plan_of(scenario: Scenario, trace: Trace | None) -> Scenario:
    """Return the scenario with the trace's frequencies as its channel frequencies, if possible.

    The scenario is unchanged if it already gives frequencies. It is also unchanged if the trace's
    channels are too close together for the sample rate, or too narrow to be sensed within a slot.
    """
    stated = (scenario.frequencies_hz, scenario.frequency_hz, scenario.plan_spacing_hz)
    if not (trace and trace.frequencies_hz) or stated != (None, None, None):
        return scenario
    centres_hz = tuple(trace.frequencies_hz)
    closest_hz = closest_spacing_hz(centres_hz)
    rate_hz = scenario.sample_rate_hz or min(defaults.SAMPLE_RATE_HZ, closest_hz)
    samples = scenario.samples or usual_samples(scenario, rate_hz)
    enough = min(defaults.FEWEST_GOOD_SAMPLES, usual_samples(scenario, defaults.SAMPLE_RATE_HZ))
    is_quick = 1000 * samples / rate_hz <= 0.75 * slot_ms_of(scenario)
    fits = is_quick and rate_hz <= closest_hz and bool(scenario.samples or samples >= enough)
    return (
        scenario.replace(frequencies_hz=centres_hz) if fits and min(centres_hz) > 1e5 else scenario
    )
