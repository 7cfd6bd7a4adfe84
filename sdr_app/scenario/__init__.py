"""A run's settings: what they may be, and how they are read from YAML and flags."""

from sdr_app.scenario.loading import load_scenario, preset_names
from sdr_app.scenario.model import Scenario
from sdr_app.scenario.sections import (
    EmulatorSection,
    FreeRunningSection,
    LinkSection,
    PatternSection,
    PlutoSection,
    SweepSection,
    VirtualPlutoSection,
    VirtualRtlSection,
)

__all__ = [
    "EmulatorSection",
    "FreeRunningSection",
    "LinkSection",
    "PatternSection",
    "PlutoSection",
    "Scenario",
    "SweepSection",
    "VirtualPlutoSection",
    "VirtualRtlSection",
    "load_scenario",
    "preset_names",
]
