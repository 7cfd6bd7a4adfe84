"""Group the runs that differ only in their seeds, and average their throughputs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from policy.simulation import interval_of
from sdr_app.analysis.pairing import PairedDifference, paired_difference
from sdr_app.analysis.summary import Summary
from sdr_app.reports.setting_names import shortened

Differences = Mapping[str, Sequence[str | None]]
"""For each setting that is not the same in all the runs, its value in each run."""
_MOST_NAMED = 3


@dataclass(frozen=True)
class RunGroup:
    """A group of runs that have the same settings, except for the seed."""

    label: str
    runs: list[int]
    """The index of each of the group's runs in the list of compared runs, counted from 0."""
    seeds: list[int | None]
    throughputs: list[float]
    """The throughput of each run in the group.

    If the channels have data rates (`rates`), each successful slot is weighted by its channel's
    rate.
    """
    throughput: float | None
    interval: tuple[float, float] | None
    """The 99% confidence interval of the group's mean throughput. None if it is not known.

    If the runs all had the same traffic, the interval is as wide as that of a single run.
    """


def groups_of(summaries: Sequence[Summary], differing: Differences) -> list[RunGroup]:
    """Group the runs that differ only in their seeds.

    A run that did not complete is put in a group of its own.
    """
    keys = [key for key in differing if key != "seed"]
    members: dict[tuple[object, ...], list[int]] = {}
    for place, summary in enumerate(summaries):
        apart = place if summary.ending != "completed" else None
        members.setdefault((apart, *(differing[key][place] for key in keys)), []).append(place)
    return [
        _pooled(label_of(places[0], keys, differing) or "all runs", places, summaries)
        for places in members.values()
    ]


def worth(summary: Summary) -> float | None:
    """Return a run's throughput, weighted by the channels' data rates if it has `rates`."""
    return summary.weighted_throughput if summary.scenario.rates else summary.throughput


def label_of(place: int, keys: Sequence[str], differing: Differences) -> str:
    """Name a run by the first three of the settings that distinguish it from the other runs."""
    named = [f"{key} {shortened(differing[key][place] or 'not set', 24)}" for key in keys]
    return ", ".join(named[:_MOST_NAMED]) + ", ..." * (len(named) > _MOST_NAMED)


def _pooled(label: str, places: list[int], summaries: Sequence[Summary]) -> RunGroup:
    runs = [summaries[place] for place in places]
    throughputs = [value for value in map(worth, runs) if value is not None]
    mean = fmean(throughputs) if throughputs else None
    interval = None if runs[0].scenario.rates else runs[0].throughput_interval
    if mean is not None and len(runs) == len(throughputs) > 1 and _met_new_traffic(runs):
        interval = interval_of(np.array(throughputs), mean, math.inf)
    elif interval and mean is not None:
        shift = mean - throughputs[0]
        interval = interval[0] + shift, interval[1] + shift
    return RunGroup(label, places, [run.scenario.seed for run in runs], throughputs, mean, interval)


def _met_new_traffic(runs: list[Summary]) -> bool:
    """Check whether each of these runs had different traffic.

    A traffic file or a recording is the same in every run. An emulator's traffic is the same only
    in runs that have the same seed.
    """
    if runs[0].scenario.traffic or runs[0].readings or runs[0].is_replay:
        return False
    return not runs[0].has_truth or len({run.scenario.seed for run in runs}) == len(runs)


def group_differences(
    groups: list[RunGroup], summaries: Sequence[Summary]
) -> list[PairedDifference]:
    """Compute the difference in throughput between each group of runs and the first group.

    Runs that have the same seed are compared in pairs. A group is left out unless it has at least
    two seeds in common with the first group, and its runs had different traffic.
    """

    def by_seed(group: RunGroup) -> dict[int | None, float]:
        is_fit = _met_new_traffic([summaries[place] for place in group.runs])
        return dict(zip(group.seeds, group.throughputs, strict=False)) if is_fit else {}

    first, found = by_seed(groups[0]), []
    for place, own in enumerate(map(by_seed, groups[1:]), start=1):
        shared = [seed for seed in own if seed in first]
        if ends := paired_difference([own[s] for s in shared], [first[s] for s in shared]):
            found.append(PairedDifference(place, 0, *ends))
    return found
