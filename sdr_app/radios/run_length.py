"""Defaults for the length of a run."""

from sdr_app.errors import ScenarioError
from sdr_app.mac.timing.clock import shortest_slot_s
from sdr_app.scenario import Scenario
from sdr_app.scenario.channel_plan import DEFAULT_SAMPLES, REAL_TIME_SLOTS
from sdr_app.scenario.model import required


def with_run_length(scenario: Scenario, real_time: bool, settle_s: float = 0.0) -> Scenario:
    """About 8,000 blocks of calibration hold the false-alarm rate to a tenth of its value."""
    scenario = scenario.with_defaults(
        slots=REAL_TIME_SLOTS if real_time else 10_000,
        samples=DEFAULT_SAMPLES,
        calibration_slots=max(256, 8192 // (scenario.channels or 1)),
    )
    sensing_s = settle_s + required(scenario.samples) / required(scenario.sample_rate_hz)
    if real_time and 1000 * shortest_slot_s(sensing_s) > required(scenario.slot_ms):
        raise ScenarioError(
            f"{scenario.samples} samples take {1000 * sensing_s:g} ms, too long to sense clear "
            f"of the edges of a {scenario.slot_ms:g} ms slot. Raise --slot-ms or lower --samples."
        )
    return scenario
