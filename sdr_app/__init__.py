"""A cognitive-radio testbed: sense, hop, log, and compare with theory."""

from importlib import import_module
from typing import TYPE_CHECKING

from sdr_app.errors import FolderError, ScenarioError
from sdr_app.progress import Progress
from sdr_app.shadowing import check_not_shadowed
from sdr_app.version import __version__ as __version__

if TYPE_CHECKING:
    from sdr_app.analysis.simulation import simulate
    from sdr_app.analysis.summary import Summary
    from sdr_app.experiments.dataset import make_dataset
    from sdr_app.experiments.report import report
    from sdr_app.experiments.roc import run_roc
    from sdr_app.experiments.run import RunFailed, RunInterrupted, run
    from sdr_app.experiments.survey import SurveyFailed, SurveyInterrupted, run_survey
    from sdr_app.experiments.sweep import run_sweep
    from sdr_app.radios.opening import open_rig
    from sdr_app.radios.receiver import open_receiver
    from sdr_app.radios.rig import Rig
    from sdr_app.scenario import Scenario, load_scenario

__all__ = [
    "FolderError",
    "Progress",
    "Rig",
    "RunFailed",
    "RunInterrupted",
    "Scenario",
    "ScenarioError",
    "Summary",
    "SurveyFailed",
    "SurveyInterrupted",
    "load_scenario",
    "make_dataset",
    "open_receiver",
    "open_rig",
    "report",
    "run",
    "run_roc",
    "run_survey",
    "run_sweep",
    "simulate",
]

# These modules are imported on first use, so that `sdr-app --help` need not load numpy or scipy.
_LAZY_MODULES = {
    "analysis.simulation": ["simulate"],
    "analysis.summary": ["Summary"],
    "experiments.dataset": ["make_dataset"],
    "experiments.report": ["report"],
    "experiments.roc": ["run_roc"],
    "experiments.run": ["RunFailed", "RunInterrupted", "run"],
    "experiments.survey": ["SurveyFailed", "SurveyInterrupted", "run_survey"],
    "experiments.sweep": ["run_sweep"],
    "radios.rig": ["Rig"],
    "radios.receiver": ["open_receiver"],
    "radios.opening": ["open_rig"],
    "scenario": ["Scenario", "load_scenario"],
}

check_not_shadowed()


def __getattr__(name: str) -> object:
    for module, names in _LAZY_MODULES.items():
        if name in names:
            return getattr(import_module(f"sdr_app.{module}"), name)
    raise AttributeError(f"module 'sdr_app' has no attribute {name!r}")
