"""A run's settings: what they may be, and how they are read from YAML and flags."""

from sdr_app.scenario.loading import load_scenario, preset_names
from sdr_app.scenario.model import EmulatorSettings, Scenario

__all__ = ["EmulatorSettings", "Scenario", "load_scenario", "preset_names"]
