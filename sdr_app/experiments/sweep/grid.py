"""From a scenario's `sweep` section to its points."""

import math
import re
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import product

from sdr_app.analysis.simulation import SimulationJob, prepare
from sdr_app.errors import ScenarioError
from sdr_app.scenario import Scenario, SweepSection
from sdr_app.scenario.traffic import trace_of

MAX_POINTS = 10_000
KEYS = (
    *("policy", "correlation", "channels", "sensed_channels", "p01", "p11"),
    *("pfa", "pmd", "snr_db", "samples", "slot_ms", "slots", "users", "jammer"),
)
_RANGE = re.compile(r"(-?\d{1,9})\s*\.\.\s*(-?\d{1,9})(?:\s*(?:\.\.|by)\s*([1-9]\d{0,8}))?")


@dataclass(frozen=True)
class Point:
    """One simulation of a sweep."""

    labels: dict[str, str]
    """The settings that tell it from the other points."""
    experiment: SimulationJob


def points_of(scenario: Scenario, try_policies: bool = True) -> list[Point]:
    """Combine each case with every value of the varied settings, and check all the points."""
    grid = scenario.sweep or SweepSection()
    cases = grid.cases or ({},)
    vary = {key: _values(key, text) for key, text in grid.vary.items()}
    keys = list(dict.fromkeys([*(key for case in cases for key in case), *vary]))
    if not keys:
        raise ScenarioError(
            "There is nothing to sweep. Give a list, such as --policy ucb,adaptive or "
            "--vary channels=2..8, or a preset such as saturation."
        )
    for key in keys:
        if key not in KEYS:
            close = get_close_matches(key, KEYS, n=1) or KEYS
            raise ScenarioError(f"A sweep cannot vary {key!r}. Try {', '.join(close)}.")
    if (size := len(cases) * math.prod(map(len, vary.values()))) > MAX_POINTS:
        raise ScenarioError(f"The grid has {size:,} points; the limit is {MAX_POINTS:,}. Thin it.")

    whole_file = scenario.replace(channels=None) if "channels" in keys else scenario
    trace = trace_of(whole_file) if scenario.traffic else None
    points = []
    for case, values in product(cases, product(*vary.values())):
        settings = case | dict(zip(vary, values, strict=True))
        try:
            here = scenario.replace(sweep=None, **settings)
            experiment = prepare(here, trace or trace_of(here), try_policies)
        except ValueError as error:
            where = ", ".join(f"{key} {value}" for key, value in settings.items())
            raise ScenarioError(f"At {where}: {error}") from None
        labels = {key: _label(getattr(experiment.scenario, key)) for key in keys}
        points.append(Point(labels, experiment))
    return points


def _values(key: str, given: object) -> list[object]:
    """Expand a list, a comma list, or whole numbers as `2..8` or `1000..9000 by 500`."""
    items = given if isinstance(given, list | tuple) else str(given).split(",")
    values: list[object] = []
    for item in items:
        if match := _RANGE.fullmatch(str(item).strip()):
            numbers = range(int(match[1]), int(match[2]) + 1, int(match[3] or 1))
            if not 0 < len(numbers) <= MAX_POINTS - len(values):
                raise ScenarioError(
                    f"{key} is {item}: give low..high, with 1 to {MAX_POINTS:,} values."
                )
            values += numbers
        else:
            values.append(item)
    if not values:
        raise ScenarioError(f"The sweep gives no values for {key}. List some.")
    return values


def _label(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_label, value))
    return f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value)
