"""A sweep's point that is a whole run on a radio, with a folder and a verdict of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from policy.protocol import Flags
from policy.simulation import interval_of
from sdr_app.errors import ScenarioError
from sdr_app.experiments.run import run
from sdr_app.jobs import Job
from sdr_app.plan.detector import statistic_named
from sdr_app.plan.policy import policy_factory
from sdr_app.progress import Progress
from sdr_app.radios.registry import kind_of
from sdr_app.reports.verdict_text import first_doubt
from sdr_app.scenario import Scenario
from sdr_app.scenario.flat import flat_settings
from sdr_app.scenario.radio_name import is_own_emulator
from sdr_app.scenario.unused import notes_on_settings
from sdr_app.tables import Trace
from sensing.files.opening import files_named_by
from sensing.files.reading import Reading

_AS_IN_THE_SUMMARY = (
    "retune_share",
    "interference",
    "worst_interference",
    "worst_channel",
    "worst_interference_interval",
    "max_interference",
    "holds_limit",
)
_AVERAGED = (
    "throughput",
    "low",
    "high",
    "theory",
    "predicted",
    "collisions",
    "false_alarms",
    "misses",
    "net_throughput",
    "weighted_throughput",
    "retune_share",
    "interference",
)
_SAME_TRAFFIC = (
    "Every replica meets the same recorded traffic, so the intervals are as wide as one run's."
)


@dataclass(frozen=True)
class RunResult:
    """A run's row in a sweep's table, or the mean of several runs'. Their folders have the rest."""

    throughput: float | None
    low: float | None
    high: float | None
    """The 99% interval of the mean, from the run alone or else over the replicas."""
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
    sensing_ms: float | None = None
    retune_share: float | None = None
    interference: float | None = None
    worst_interference: float | None = None
    worst_channel: int | None = None
    worst_interference_interval: tuple[float, float] | None = None
    max_interference: float | None = None
    holds_limit: bool | None = None
    replicas: int = 1
    replica_throughputs: Sequence[float] | None = None
    """Each replica's, weighted by any rates. Their seeds count up from `seed`."""
    weighted_low: float | None = None
    weighted_high: float | None = None


@dataclass(frozen=True)
class RunJob:
    """A run that has been checked as far as it can be without its radio."""

    scenario: Scenario
    traffic: Flags | None
    readings: tuple[Reading, ...]
    varied: tuple[str, ...]
    notes: tuple[str, ...] = ()

    def run(self, sweep_folder: Path, index: int) -> RunResult:
        """Run each replica with a seed of its own, and pool them."""
        first_seed, replicas = self.scenario.seed or 0, self.scenario.replicas or 1
        results = [
            self._run_once(
                sweep_folder, f"runs/{index:04d}" + f"_seed{seed}" * (replicas > 1), seed
            )
            for seed in ((first_seed + replica) % 2**64 for replica in range(replicas))
        ]
        is_one_air = self.traffic is not None or bool(files_named_by(self.scenario.radio))
        return _pooled(results, is_one_air) if replicas > 1 else results[0]

    def _run_once(self, sweep_folder: Path, stem: str, seed: int) -> RunResult:
        """Run into a new folder under the sweep's. One that was cut short earlier is left as is."""
        names = (stem + f"_{attempt}" * (attempt > 1) for attempt in count(1))
        name = next(each for each in names if not (sweep_folder / each).exists())
        scenario = self.scenario.replace(seed=seed, replicas=None)
        summary = run(scenario, sweep_folder / name, Progress())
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
            warning=first_doubt(summary),
            data_share=summary.plan.slot.data_share,
            weighted_throughput=summary.weighted_throughput,
            notes=notes_on_settings(self.scenario, Job.RUN, capabilities),
            sensing_ms=summary.plan.slot.sense_ms,
            **{name: getattr(summary, name) for name in _AS_IN_THE_SUMMARY},
        )


def _pooled(results: list[RunResult], is_one_air: bool) -> RunResult:
    """Average the replicas. The verdict and the folder are those of the first not to agree."""
    first = results[0]
    shown = next((each for each in results if each.verdict != "agrees"), first)
    pooled: dict[str, Any] = {
        name: _mean([getattr(each, name) for each in results]) for name in _AVERAGED
    }
    pooled["notes"] = (*first.notes, *[_SAME_TRAFFIC] * is_one_air)
    if pooled["throughput"] is not None and not is_one_air:
        pooled["low"], pooled["high"] = _interval([each.throughput or 0 for each in results])
        worths = [each.weighted_throughput or each.throughput or 0 for each in results]
        pooled["replica_throughputs"] = worths
        if pooled["weighted_throughput"] is not None:
            pooled["weighted_low"], pooled["weighted_high"] = _interval(worths)
    return replace(
        shown,
        **_pooled_harm(results, is_one_air),
        seed=first.seed,
        replicas=len(results),
        lost_slots=sum(each.lost_slots for each in results),
        warning=next(filter(None, (each.warning for each in results)), None),
        **pooled,
    )


def _pooled_harm(results: list[RunResult], is_one_air: bool) -> dict[str, Any]:
    """Average each run's own worst, since each may have hit another user.

    The limit holds if that mean is within it, and no run is clearly over it.
    """
    worsts, limit = [each.worst_interference for each in results], results[0].max_interference
    lows = [min(each.worst_interference_interval or [0]) for each in results]
    if (mean := _mean(worsts)) is None:
        is_over = limit is not None and max(lows) > limit
        return {
            "worst_interference": None,
            "worst_interference_interval": None,
            "holds_limit": False if is_over else None,
        }
    hardest = max(results, key=lambda each: each.worst_interference or 0)
    interval = hardest.worst_interference_interval
    if interval and not is_one_air:
        interval = _interval([worst or 0 for worst in worsts])
    holds = None if limit is None else max(mean, *lows) <= limit
    is_unknown = holds and any(each.holds_limit is None for each in results)
    return {
        "worst_interference": mean,
        "worst_channel": hardest.worst_channel,
        "worst_interference_interval": interval,
        "holds_limit": None if is_unknown else holds,
    }


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if len(known) == len(values) else None


def _interval(values: list[float]) -> tuple[float, float]:
    return interval_of(np.array(values), fmean(values), math.inf)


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
