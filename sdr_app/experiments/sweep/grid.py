"""Expand a scenario's `sweep` section into the points of the sweep."""

import math
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from itertools import product

from sdr_app.analysis.simulation import SimulationJob, prepare
from sdr_app.analysis.simulation_summary import SimulationSummary
from sdr_app.errors import ScenarioError
from sdr_app.experiments.sweep.runs import RunJob, RunResult, prepare_run
from sdr_app.experiments.sweep.values import MAX_POINTS, values_of
from sdr_app.jobs import Job
from sdr_app.scenario import Scenario, SweepSection
from sdr_app.scenario.catalogue import SETTINGS, value_of
from sdr_app.scenario.flat import as_text
from sdr_app.scenario.traffic import trace_of

_ARGUMENTS = {"policy": "policy_args", "detector": "detector_args"}
"""The setting that contains the parameters of a policy, and the setting for a detector.

For example, the swept key `policy.strikes` sets the parameter `strikes` in `policy_args`.
"""


@dataclass(frozen=True)
class Point:
    """One simulation or run of a sweep."""

    labels: dict[str, str]
    """The value of each swept setting at this point, as text."""
    experiment: SimulationJob | RunJob


def points_of(scenario: Scenario, try_policies: bool = True) -> list[Point]:
    """List the points of a sweep, and check the settings of each point.

    Each entry of the sweep's `cases` is combined with every combination of the values in `vary`.
    """
    grid = scenario.sweep or SweepSection()
    cases = grid.cases or ({},)
    vary = {key: values_of(key, text) for key, text in grid.vary.items()}
    keys = list(dict.fromkeys([*(key for case in cases for key in case), *vary]))
    _check_keys(keys, Job.RUN if grid.runs else Job.SIMULATE)
    _check_column(grid.y, RunResult if grid.runs else SimulationSummary)
    if (size := len(cases) * math.prod(map(len, vary.values()))) > MAX_POINTS:
        raise ScenarioError(
            f"The sweep has {size:,} points (combinations of values), but the limit is "
            f"{MAX_POINTS:,}. Sweep fewer values or fewer settings."
        )

    whole_file = scenario.replace(channels=None) if "channels" in keys else scenario
    trace = trace_of(whole_file) if scenario.traffic else None
    varies_policy = any(key.partition(".")[0] == "policy" for key in keys)
    points = []
    for case, values in product(cases, product(*vary.values())):
        settings = case | dict(zip(vary, values, strict=True))
        experiment: SimulationJob | RunJob
        try:
            here = _scenario_at(scenario, settings)
            if grid.runs:
                experiment = prepare_run(here, trace, tuple(keys), try_policies)
            else:
                experiment = replace(prepare(here, trace, try_policies), with_regret=varies_policy)
        except ValueError as error:
            where = ", ".join(f"{key} {value}" for key, value in settings.items())
            raise ScenarioError(f"At {where}: {error}") from None
        labels = {key: _label(key, experiment.scenario, settings) for key in keys}
        points.append(Point(labels, experiment))
    has_arguments = scenario.policy_args or any(key.startswith("policy.") for key in keys)
    if has_arguments and not any(point.experiment.scenario.has_own_policy for point in points):
        raise ScenarioError(
            "Policy parameters were given, but the built-in policies have none. Remove the "
            "parameters, or give a policy of your own with --policy module:Class."
        )
    are_all_energy = all(point.experiment.scenario.senses_energy for point in points)
    if any(key.startswith("detector.") for key in keys) and (are_all_energy or not grid.runs):
        raise ScenarioError(
            "To sweep a detector's parameter, give --runs, and a --detector other than energy."
        )
    return points


def _check_keys(keys: list[str], job: Job) -> None:
    allowed = [key for key, setting in SETTINGS.items() if setting.axis and job in setting.used_by]
    if not keys:
        raise ScenarioError(
            "There is nothing to sweep. Give a list, such as --policy ucb,adaptive or "
            "--vary channels=2..8, or a preset such as saturation."
        )
    for key in keys:
        if key not in allowed and not _is_argument(key):
            close = get_close_matches(key, allowed, n=1) or allowed
            raise ScenarioError(
                f"A sweep cannot vary {key!r}. Try {', '.join(close)}. If {key} is a parameter of "
                f"your own policy, write policy.{key}."
            )


def _check_column(column: str | None, kind: type[RunResult | SimulationSummary]) -> None:
    numbers = [each.name for each in fields(kind) if each.type in (int, float, float | None)]
    if column and column not in numbers:
        close = get_close_matches(column, numbers, n=1) or numbers
        raise ScenarioError(
            f"The sweep's results have no numeric column {column!r} to plot. Try "
            f"{', '.join(close)}."
        )


def _is_argument(key: str) -> bool:
    return "." in key and key.partition(".")[0] in _ARGUMENTS


def _scenario_at(scenario: Scenario, settings: dict[str, object]) -> Scenario:
    """Return the scenario for one point of the sweep.

    The built-in policies and the energy detector take no parameters. So a point that uses them
    ignores swept parameters such as `policy.strikes`.
    """
    plain = {key: value for key, value in settings.items() if not _is_argument(key)}
    for key in [key for key in plain if "." in key]:
        section, _, name = key.partition(".")
        held = getattr(scenario, section)
        plain[section] = {
            **(held.model_dump(exclude_unset=True) if held else {}),
            name: plain.pop(key),
        }
    here = scenario.replace(sweep=None, **plain)
    takes_them = {"policy": here.has_own_policy, "detector": not here.senses_energy}
    for owner, setting in _ARGUMENTS.items():
        prefix = f"{owner}."
        swept = {k.removeprefix(prefix): v for k, v in settings.items() if k.startswith(prefix)}
        arguments = {**(getattr(scenario, setting) or {}), **swept}
        here = here.replace(**{setting: arguments if arguments and takes_them[owner] else None})
    return here


def _label(key: str, scenario: Scenario, settings: dict[str, object]) -> str:
    if not _is_argument(key):
        return as_text(value_of(scenario, key))
    owner, _, name = key.partition(".")
    return as_text((getattr(scenario, _ARGUMENTS[owner]) or {}).get(name, settings.get(key)))
