"""A run's settings: what they may be, and how they are read from YAML and flags."""

from sdr_app.scenario.loading import load_scenario, preset_names
from sdr_app.scenario.model import (
    EmulatorSection,
    PlutoSection,
    Scenario,
    SweepSection,
    VirtualPlutoSection,
)

__all__ = [
    "EmulatorSection",
    "PlutoSection",
    "Scenario",
    "SweepSection",
    "VirtualPlutoSection",
    "load_scenario",
    "preset_names",
]
