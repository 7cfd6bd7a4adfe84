"""Check that each swept setting has an effect on the results."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sdr_app.errors import ScenarioError
from sdr_app.experiments.sweep.grid import Point
from sdr_app.experiments.sweep.runs import RunJob
from sdr_app.jobs import Job
from sdr_app.radios.registry import kind_of
from sdr_app.scenario.catalogue import SETTINGS
from sdr_app.scenario.declaration import Need, Situation
from sdr_app.scenario.unused import unmet_need


def check_keys_matter(points: list[Point]) -> None:
    """Raise an error if a swept setting is one that no point of the sweep would use."""
    situations = list(map(_situation, points))
    for key in (key for key in points[0].labels if key in SETTINGS):
        needs = [_unmet_in_a_sweep(key, here) for here in situations]
        if needs[0] and all(needs):
            raise ScenarioError(
                f"Sweeping {key} would change nothing. {needs[0].otherwise}".format(key=key)
            )


def notes_on_idle_keys(labels: list[dict[str, str]], rows: list[dict[str, Any]]) -> Iterator[str]:
    """Yield a note for each swept setting that had no effect on the results.

    A setting had no effect if changing only that setting never changed the throughput, the net
    throughput or the collisions.
    """
    for key in labels[0]:
        lines: defaultdict[tuple[str, ...], dict[str, object]] = defaultdict(dict)
        for label, row in zip(labels, rows, strict=True):
            others = tuple(value for other, value in label.items() if other != key)
            lines[others][label[key]] = row["throughput"], row["collisions"], row["net_throughput"]
        compared = [line for line in lines.values() if len(line) > 1]
        if compared and all(len(set(line.values())) == 1 for line in compared):
            yield f"Every value of {key} gave the same throughput and collisions."


def _situation(point: Point) -> Situation:
    scenario = point.experiment.scenario
    if isinstance(point.experiment, RunJob):
        return Situation(Job.RUN, scenario, kind_of(scenario.radio).capabilities)
    return Situation(Job.SIMULATE, scenario)


def _unmet_in_a_sweep(key: str, here: Situation) -> Need | None:
    extra = SETTINGS[key].to_sweep
    return extra if extra and not extra.is_met(here) else unmet_need(key, here)
