"""Run the points of a sweep with --runs. Each point is a full run, with a folder and a verdict."""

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
    "Every replica uses the same recorded traffic, so more replicas do not make the confidence "
    "intervals narrower."
)


@dataclass(frozen=True)
class RunResult:
    """One row of a sweep's table: the result of a run, or the mean over its replicas.

    The full results are in each run's folder.
    """

    throughput: float | None
    """The mean number of successful transmissions per slot, or None if it was not measured."""
    low: float | None
    """The lower end of the throughput's 99% confidence interval, or None if there is none.

    If the replicas have different traffic, the confidence interval is estimated from the variation
    between the replicas. Otherwise it is estimated from the variation within each run.
    """
    high: float | None
    """The upper end of the throughput's 99% confidence interval, or None if there is none."""
    basis: str
    """How successful slots were counted. This is `throughput_basis` in the run's summary."""
    verdict: str
    """The verdict on whether the run agrees with theory.

    With several replicas, it is "agrees" only if all of them agree. Otherwise it is the verdict of
    the first replica that does not agree.
    """
    theory: float | None
    """The predicted throughput if it comes from exact theory, and otherwise None."""
    predicted: float | None
    """The predicted throughput, whether exact or estimated. None if there is no prediction."""
    collisions: float | None
    """The mean number of collisions with primary users per slot, or None if it is unknown."""
    false_alarms: float | None
    """The detector's false-alarm rate, or None if it is unknown."""
    misses: float | None
    """The detector's missed-detection rate, or None if it is unknown."""
    lost_slots: int
    """The number of lost slots, summed over all replicas."""
    slots: int
    """The number of slots in one run."""
    seed: int | None
    """The seed of the first replica, or None if the run recorded no seed."""
    net_throughput: float | None
    """The throughput after overhead, or None if the radio cannot know which slots succeeded."""
    run: str
    """The folder of the run that gave `verdict`, relative to the sweep's folder."""
    warning: str | None
    """The run's most serious warning that channels sensed as idle may really have been busy.

    It is None if the run has no such warning.
    """
    data_share: float = 1.0
    """The share of a slot that is spent transmitting."""
    weighted_throughput: float | None = None
    """The throughput weighted by the channels' data rates. None if the scenario has no `rates`."""
    notes: Sequence[str] = ()
    """Notes on settings that the run ignored, and a note if all replicas had the same traffic."""
    sensing_ms: float | None = None
    """The sensing time in each slot, in ms, or None if it was not recorded."""
    retune_share: float | None = None
    """The share of the slots in which the radio changed channel.

    It is None if the radio senses several channels in each slot.
    """
    interference: float | None = None
    """The share of the primary users' airtime that was interfered with, or None if unknown."""
    worst_interference: float | None = None
    """The share of the primary user's airtime that was interfered with, on the worst channel.

    It is None if the interference is unknown.
    """
    worst_channel: int | None = None
    """The channel with the most interference, or None if there is no such channel."""
    worst_interference_interval: tuple[float, float] | None = None
    """The 99% confidence interval of `worst_interference`.

    It is None if no primary user was interfered with, or if the run is very short.
    """
    max_interference: float | None = None
    """The largest share of a primary user's airtime that may be interfered with.

    It is None if no limit was set.
    """
    holds_limit: bool | None = None
    """Whether the interference stayed within `max_interference`.

    It is None if no limit was set, or if the run cannot show whether the limit was met.
    """
    replicas: int = 1
    """The number of runs that were averaged."""
    replica_throughputs: Sequence[float] | None = None
    """The throughput of each replica. If the channels have data rates, it is weighted by them.

    The replicas' seeds count up from `seed`. The list is None for a single run, and if all replicas
    had the same traffic.
    """
    weighted_low: float | None = None
    """The lower end of the 99% confidence interval of `weighted_throughput`.

    It is None unless the channels have data rates, and there are several replicas with different
    traffic.
    """
    weighted_high: float | None = None
    """The upper end of the 99% confidence interval of `weighted_throughput`.

    It is None unless the channels have data rates, and there are several replicas with different
    traffic.
    """


@dataclass(frozen=True)
class RunJob:
    """A run whose settings have been checked as far as possible without opening its radio."""

    scenario: Scenario
    traffic: Flags | None
    readings: tuple[Reading, ...]
    varied: tuple[str, ...]
    notes: tuple[str, ...] = ()

    def run(self, sweep_folder: Path, index: int) -> RunResult:
        """Run each replica with a different seed, and average the results."""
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
        """Run one replica in a new subfolder.

        If an interrupted attempt left a folder with the same name, that folder is kept, and the new
        folder gets a number at the end of its name.
        """
        names = (stem + f"_{attempt}" * (attempt > 1) for attempt in count(1))
        name = next(each for each in names if not (sweep_folder / each).exists())
        scenario = self.scenario.replace(seed=seed, replicas=None)
        summary = run(scenario, sweep_folder / name, Progress())
        asked, used = flat_settings(self.scenario), flat_settings(summary.scenario)
        if overridden := [
            key for key in self.varied if asked.get(key) not in (None, "none", used.get(key))
        ]:
            raise ScenarioError(
                f"{overridden[0]} cannot be swept on this radio, because the radio sets that "
                "value itself. Remove it from the sweep."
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
    """Average the replicas.

    The verdict and the folder come from the first replica that does not agree with theory, or from
    the first replica if all agree.
    """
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
    """Average the replicas' interference, taking the worst-affected channel of each replica.

    That channel may differ between the replicas. The limit on interference is met if the average is
    within the limit, and no replica has its whole confidence interval above the limit.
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
    """Prepare one run of a sweep, and check that its policy and its detector can be loaded.

    The check is made in advance, so that neither fails in the middle of the sweep.
    """
    if try_policy:
        policy_factory(scenario.policy, scenario.policy_args or {})
    if try_policy and not scenario.senses_energy:
        statistic_named(scenario.detector, scenario.detector_args)
    if not is_own_emulator(scenario.radio):
        # Only the built-in emulator uses `snr_db`, so keep it out of the figure's caption.
        scenario = scenario.replace(snr_db=None)
    elif not (scenario.traffic or scenario.pattern):
        channels = scenario.channel_count
        scenario = scenario.with_defaults(channels=channels).with_default_model()
    return RunJob(scenario, trace.idle if trace else None, trace.readings if trace else (), varied)
