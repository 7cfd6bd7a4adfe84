"""A sweep's point that is a whole run on a radio, with a folder and a verdict of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from policy.protocol import Flags
from sdr_app.errors import ScenarioError
from sdr_app.experiments.run import run
from sdr_app.jobs import Job
from sdr_app.plan.detector import statistic_named
from sdr_app.plan.policy import policy_factory
from sdr_app.progress import Progress
from sdr_app.radios.registry import kind_of
from sdr_app.reports.verdict_text import first_warning
from sdr_app.scenario import Scenario
from sdr_app.scenario.flat import flat_settings
from sdr_app.scenario.radio_name import is_own_emulator
from sdr_app.scenario.unused import notes_on_settings
from sdr_app.tables import Trace
from sensing.files.reading import Reading


@dataclass(frozen=True)
class RunResult:
    """A run's row in a sweep's table. Its folder has the rest."""

    throughput: float | None
    low: float | None
    high: float | None
    """The 99% interval of the mean, from the run alone."""
    basis: str
    verdict: str
    theory: float | None
    """The prediction, if that is from exact theory."""
    predicted: float | None
    collisions: float | None
    false_alarms: float | None
    misses: float | None
    lost_slots: int
    slots: int
    seed: int | None
    net_throughput: float | None
    """As in the run's summary: None if the radio cannot tell which slots earned."""
    run: str
    """Its folder, within the sweep's."""
    warning: str | None
    data_share: float = 1.0
    """Of a slot, spent sending."""
    weighted_throughput: float | None = None
    """With `rates`."""
    notes: Sequence[str] = ()
    """On the settings that the run had no use for."""


@dataclass(frozen=True)
class RunJob:
    """A run that has been checked as far as it can be without its radio."""

    scenario: Scenario
    traffic: Flags | None
    readings: tuple[Reading, ...]
    varied: tuple[str, ...]
    notes: tuple[str, ...] = ()

    def run(self, sweep_folder: Path, index: int) -> RunResult:
        """Run into a new folder under the sweep's. One that was cut short earlier is left as is."""
        names = (f"runs/{index:04d}" + f"_{attempt}" * (attempt > 1) for attempt in count(1))
        name = next(each for each in names if not (sweep_folder / each).exists())
        summary = run(self.scenario, sweep_folder / name, Progress())
        asked, used = flat_settings(self.scenario), flat_settings(summary.scenario)
        if overridden := [
            key for key in self.varied if asked.get(key) not in (None, "none", used.get(key))
        ]:
            raise ScenarioError(
                f"This radio decides {overridden[0]} itself, so that cannot be swept."
            )
        capabilities = kind_of(self.scenario.radio).capabilities
        theory = summary.theory
        low, high = summary.throughput_interval or (None, None)
        return RunResult(
            summary.throughput,
            low,
            high,
            basis=summary.throughput_basis,
            verdict=theory.verdict,
            theory=theory.predicted if theory.method == "exact" else None,
            predicted=theory.predicted,
            collisions=summary.collisions,
            false_alarms=summary.detector.pfa,
            misses=summary.detector.pmd,
            lost_slots=summary.lost_slots,
            slots=summary.slots,
            seed=summary.scenario.seed,
            net_throughput=summary.net_throughput,
            run=name,
            warning=first_warning(summary),
            data_share=summary.plan.slot.data_share,
            weighted_throughput=summary.weighted_throughput,
            notes=notes_on_settings(self.scenario, Job.RUN, capabilities),
        )


def prepare_run(
    scenario: Scenario, trace: Trace | None, varied: tuple[str, ...], try_policy: bool
) -> RunJob:
    """Check the policy and the detector, so that neither fails a sweep halfway."""
    if try_policy:
        policy_factory(scenario.policy, scenario.policy_args or {})
    if try_policy and not scenario.senses_energy:
        statistic_named(scenario.detector, scenario.detector_args)
    if not is_own_emulator(scenario.radio):
        scenario = scenario.replace(snr_db=None)  # It would stand in the caption, and mean nothing.
    elif not (scenario.traffic or scenario.pattern):
        channels = scenario.channel_count
        scenario = scenario.with_defaults(channels=channels).with_default_model()
    return RunJob(scenario, trace.idle if trace else None, trace.readings if trace else (), varied)
