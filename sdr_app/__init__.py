"""A cognitive-radio testbed: sense, hop, log, and compare with theory."""

from importlib import import_module
from typing import TYPE_CHECKING

from sdr_app.errors import FolderError, RunFailed, RunInterrupted, ScenarioError
from sdr_app.progress import Progress

if TYPE_CHECKING:
    from sdr_app.job import run
    from sdr_app.link.receiving import open_receiver
    from sdr_app.reporting import report
    from sdr_app.rigs.opening import open_rig
    from sdr_app.rigs.rig import Rig
    from sdr_app.scenario import Scenario, load_scenario
    from sdr_app.simulating import simulate
    from sdr_app.summary import Summary
    from sdr_app.survey import run_survey
    from sdr_app.sweep import run_sweep

__version__ = "0.1.0"

__all__ = [
    "FolderError",
    "Progress",
    "Rig",
    "RunFailed",
    "RunInterrupted",
    "Scenario",
    "ScenarioError",
    "Summary",
    "load_scenario",
    "open_receiver",
    "open_rig",
    "report",
    "run",
    "run_survey",
    "run_sweep",
    "simulate",
]

# These load numpy and scipy, which `sdr-app --help` should not wait for.
_HOMES = {
    "Rig": "rigs.rig",
    "Scenario": "scenario",
    "Summary": "summary",
    "load_scenario": "scenario",
    "open_receiver": "link.receiving",
    "open_rig": "rigs.opening",
    "report": "reporting",
    "run": "job",
    "run_survey": "survey",
    "run_sweep": "sweep",
    "simulate": "simulating",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sdr_app' has no attribute {name!r}")
    return getattr(import_module(f"sdr_app.{_HOMES[name]}"), name)
