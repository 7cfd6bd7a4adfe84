"""Read and write a sweep's folder.

The folder contains the scenario, a journal (points.jsonl) with a line for each finished point, and
the table of results (sweep.csv).
"""

import csv
import hashlib
import io
import json
import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from sdr_app.analysis.regret import Regret
from sdr_app.analysis.simulation_summary import SERIES, SimulationSummary
from sdr_app.analysis.sweep_result import SweepResult, best_of, differences_of
from sdr_app.errors import FolderError, ScenarioError
from sdr_app.experiments.sweep import earlier
from sdr_app.experiments.sweep.effect import notes_on_idle_keys
from sdr_app.experiments.sweep.grid import Point, points_of
from sdr_app.experiments.sweep.runs import RunJob, RunResult
from sdr_app.experiments.sweep.sources import Digests, Sources, compare, policy_source
from sdr_app.runlog.files import append_whole, claim_folder, write_whole
from sdr_app.runlog.header import present_versions
from sdr_app.runlog.run_folder import SCENARIO
from sdr_app.scenario import Scenario, load_scenario
from sdr_app.scenario.flat import flat_settings
from sdr_app.scenario.provenance import fingerprint_of_file
from sdr_app.text_files import as_cell, cell_text
from sensing.files.text import open_text

JOURNAL, TABLE, REPLICAS = "points.jsonl", "sweep.csv", "replicas.csv"
_OPTIONAL_COLUMNS = [field.name for field in fields(SimulationSummary) if field.default is None]
_OPTIONAL_COLUMNS.remove("theory")
_OPTIONAL_COLUMNS.append("weighted_throughput")  # It is None in a run without rates.
_ENDS = ["worst_interference_low", "worst_interference_high"]
_Result = SimulationSummary | RunResult


def is_sweep(path: str | Path | None) -> bool:
    """Check whether a path is a sweep's folder."""
    return path is not None and (Path(path) / JOURNAL).is_file()


def with_seed(scenario: Scenario, out: str | Path | None) -> Scenario:
    """Return the scenario with a seed and absolute file paths. A resumed sweep keeps its seed."""
    seed = load_scenario(out).seed if is_sweep(out) else secrets.randbits(32)
    traffic = scenario.traffic and str(Path(scenario.traffic).expanduser().absolute())
    if scenario.sweep and scenario.sweep.runs and Path(scenario.radio).is_file():
        scenario = scenario.replace(radio=str(Path(scenario.radio).absolute()))
    return scenario.with_defaults(seed=seed).replace(traffic=traffic)


def own_policies(points: list[Point]) -> set[str]:
    """Return the names of the custom policies that the points use."""
    scenarios = (point.experiment.scenario for point in points)
    return {scenario.policy for scenario in scenarios if scenario.has_own_policy}


class SweepFolder:
    """Creates a sweep's folder, or reads the finished points from an existing folder.

    With `check_sources`, it imports any custom policies. It then raises an error if their code, or
    an input file, has changed since the finished points were computed.
    """

    def __init__(
        self,
        out: str | Path | None,
        scenario: Scenario,
        points: list[Point],
        check_sources: bool = False,
    ) -> None:
        self.results: dict[int, _Result] = {}
        self._sources = list(map(Sources().of, points)) if check_sources else [{} for _ in points]
        self._notes: list[str] = []
        self._points = points
        self.subtracts_guards = True
        """Whether the guard times of each slot are subtracted when net throughput is computed.

        It is False for a sweep that was begun by an earlier release, which did not subtract them.
        """
        self.repeats_runs = True
        """Whether each run is repeated `replicas` times.

        It is False for a sweep that was begun by an earlier release, which ran each point only
        once.
        """
        self._y = scenario.sweep.y if scenario.sweep else None
        self._versions: list[dict[str, str]] = []
        self._keys = [_fingerprint(point) for point in points]
        if out is None or not is_sweep(out):
            self.path = claim_folder(out, SCENARIO, scenario.to_yaml())
            (self.path / JOURNAL).touch()
            return
        self.path = Path(out)
        finished, sources = self._read_journal()
        if finished.keys() - set(self._keys) or load_scenario(out).seed != scenario.seed:
            raise FolderError(_why_not_resumed(self.path, scenario))
        self.results = {i: finished[key] for i, key in enumerate(self._keys) if key in finished}
        for index in self.results:
            self._notes += compare(sources[self._keys[index]], self._sources[index], self.path)
            job = points[index].experiment
            if not self.subtracts_guards and earlier.has_another_net(job, self.results[index]):
                self._notes.append(earlier.NOTE)
        write_whole(self.path / SCENARIO, scenario.to_yaml())

    def add(self, index: int, result: _Result) -> None:
        """Save the result of a finished point, by appending a line to points.jsonl."""
        if not self.subtracts_guards:
            result = earlier.as_counted_earlier(self._points[index].experiment, result)
        entry = json.dumps(
            {
                "point": self._keys[index],
                "sources": self._sources[index],
                "subtracts_guards": self.subtracts_guards,
                "repeats_runs": self.repeats_runs,
                "versions": present_versions(),
                "result": asdict(result),
            }
        )
        append_whole(self.path / JOURNAL, f"\n{entry}")  # A power cut may leave half a line.
        self.results[index] = result
        self._versions.append(present_versions())

    def rows(self) -> list[dict[str, Any]]:
        """List the finished points in the grid's order, whatever order they finished in."""
        finished = sorted(self.results.items())
        rows = [self._points[index].labels | _as_row(result) for index, result in finished]
        unused = [name for name in _OPTIONAL_COLUMNS if all(row.get(name) is None for row in rows)]
        unused += _ENDS * all(row[_ENDS[0]] is None for row in rows)
        return [{name: row[name] for name in row if name not in unused} for row in rows]

    def result(self, resumed: int = 0) -> SweepResult:
        """Return the sweep's result: a row for each finished point, the best point, and notes."""
        if not (rows := self.rows()):
            raise FolderError(
                f"No point is finished yet in this sweep. Resume with `sdr-app sweep {self.path}`."
            )
        all_notes = [note for point in self._points for note in point.experiment.notes]
        all_notes += [note for result in self.results.values() for note in result.notes]
        labels = [self._points[index].labels for index in sorted(self.results)]
        all_notes += [*notes_on_idle_keys(labels, rows), *self._notes, *_notes_on_runs(rows)]
        notes = list(dict.fromkeys(all_notes))
        if missing := len(self._points) - len(rows):
            notes.append(
                f"{missing} point(s) are not finished. Resume with `sdr-app sweep {self.path}`."
            )
        if self._y and all(row.get(self._y) is None for row in rows):
            notes.append(f"No point has a value of {self._y}, so the plot of that column is empty.")
        if any(each != self._versions[-1] for each in self._versions):
            notes.append(
                "The points of this sweep were not all computed with the same software versions."
            )
        keys, readings = list(self._points[0].labels), self._points[0].experiment.readings
        fixed = _fixed_settings(self._points, keys)
        results = [result for _, result in sorted(self.results.items())]
        replicas = [result.replica_throughputs for result in results]
        regret = [getattr(result, "regret", None) for result in results]
        return SweepResult(
            self.path,
            keys,
            rows,
            best_of(rows),
            resumed,
            notes,
            readings,
            fixed,
            self._y,
            replicas,
            differences_of(rows, keys, replicas),
            regret if any(regret) else [],
            self._versions[-1],
        )

    def write_table(self) -> None:
        """Write sweep.csv, with a row for each point, and replicas.csv, with a row per replica.

        A point is left out of replicas.csv if the throughputs of its replicas were not saved.
        """
        replicas = [
            self._points[index].labels | {"replica": number, "throughput": throughput}
            for index, result in sorted(self.results.items())
            for number, throughput in enumerate(result.replica_throughputs or ())
        ]
        for name, rows in ((TABLE, self.rows()), (REPLICAS, replicas)):
            if rows:
                write_whole(self.path / name, _as_csv(rows))

    def _read_journal(self) -> tuple[dict[str, _Result], dict[str, Digests]]:
        """Read each finished point's result, and the hashes of its custom code and input files."""
        results: dict[str, _Result] = {}
        sources = {}
        policies = {
            key: point.experiment.scenario.policy
            for key, point in zip(self._keys, self._points, strict=True)
        }
        for line in (self.path / JOURNAL).read_bytes().splitlines():
            with suppress(ValueError, TypeError, KeyError):  # A damaged point is simply run again.
                entry = json.loads(line)
                kind = RunResult if "verdict" in entry["result"] else SimulationSummary
                key, digests = str(entry["point"]), dict(entry.get("sources", {}))
                if entry.get("source"):  # Earlier releases hashed the policy alone.
                    digests[policy_source(policies.get(key, ""))] = entry["source"]
                results[key], sources[key] = _stored(kind, entry["result"]), digests
                self._versions.append(dict(entry.get("versions", {})))
                self.repeats_runs &= bool(entry.get("repeats_runs"))
                self.subtracts_guards &= bool(entry.get("subtracts_guards"))
        return results, sources


def _why_not_resumed(folder: Path, scenario: Scenario) -> str:
    if load_scenario(folder) != scenario:
        return (
            f"{folder} contains a different sweep. Give a new folder to --out, or resume the "
            f"existing sweep with `sdr-app sweep {folder}`."
        )
    return (
        f"The sweep in {folder} cannot be resumed, because its finished points cannot be "
        "reproduced. Either its traffic file or recording has changed, or an earlier release "
        "divided that file into slots differently. Give a new folder to --out."
    )


def _stored(kind: type[_Result], values: dict[str, Any]) -> _Result:
    if regret := values.get("regret"):
        values = values | {"regret": TypeAdapter(Regret).validate_python(regret)}
    return kind(**values)


def _as_row(result: _Result) -> dict[str, Any]:
    """Convert the result of one point to a row of the sweep's table.

    The notes and the long series of values are left out. The confidence interval of the worst
    interference becomes two columns, one for each end.
    """
    row = {name: value for name, value in vars(result).items() if name not in (*SERIES, "notes")}
    ends = row.pop("worst_interference_interval") or (None, None)
    return row | dict(zip(_ENDS, ends, strict=True))


def _as_csv(rows: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue()


def _fixed_settings(points: list[Point], varied: list[str]) -> dict[str, str]:
    """Find the settings that are the same at every point, for a figure's caption."""
    first, *others = (flat_settings(point.experiment.scenario) for point in points)
    unsaid = flat_settings(Scenario(emulator={}, pluto={}, link={}))
    del unsaid["policy"]
    return {
        key: value
        for key, value in first.items()
        if key not in varied
        and value != unsaid.get(key)
        and all(each.get(key) == value for each in others)
    }


def _notes_on_runs(rows: list[dict[str, Any]]) -> list[str]:
    """Return the warnings of the individual runs, and notes on how to read their results."""
    notes = [row["warning"] for row in rows if row.get("warning")]
    if any(row.get("basis") == "sensed" for row in rows):
        notes.append("The radio has no ground truth, so throughput counts the slots sensed idle.")
    if doubtful := [row["run"] for row in rows if row.get("verdict", "agrees") != "agrees"]:
        is_pooled = rows[0]["replicas"] > 1
        how_many = (
            f"{len(doubtful)} of {len(rows)} points have a run that does not agree with theory."
            if is_pooled
            else f"{len(doubtful)} of {len(rows)} runs do not agree with theory."
        )
        notes.append(
            f"{how_many} The report of each such run explains why. The first is in {doubtful[0]}, "
            "inside the sweep's folder."
        )
    return notes


def _cell(value: object) -> object:
    return as_cell(" ".join(map(str, value)) if isinstance(value, list | tuple) else value)


def read_sweep(folder: Path) -> SweepResult:
    """Read the finished points of a sweep, without importing or running any custom policy."""
    scenario = load_scenario(folder)
    try:
        return SweepFolder(folder, scenario, points_of(scenario, try_policies=False)).result()
    except (FolderError, ScenarioError) as error:
        reads_a_file = scenario.traffic or (scenario.sweep and scenario.sweep.runs)
        if not (reads_a_file and (stored := _stored_result(folder, error))):
            raise
        return stored


def _stored_result(folder: Path, cause: Exception) -> SweepResult | None:
    """Read the results from sweep.csv, when the points cannot be checked against their input.

    That happens if the input file is missing, has changed, or is interpreted differently by this
    release.
    """
    types: dict[str, Callable[[str], object]] = {
        field.name: int if field.type is int else float for field in fields(SimulationSummary)
    }
    types |= dict.fromkeys(["predicted", "false_alarms", "misses", *_ENDS], float)
    types["holds_limit"] = lambda cell: cell.lower() in ("true", "1")
    types["user_throughputs"] = lambda cell: list(map(float, cell.split()))
    note = (
        f"These results were read from {TABLE} and could not be checked. The sweep's input file "
        "is missing, has changed, or is interpreted differently by this release. Run the sweep "
        f"again before you rely on them. {cause}"
    )
    with (
        suppress(OSError, ValueError, KeyError, IndexError, csv.Error),
        open_text(folder / TABLE) as file,
    ):
        rows: list[dict[str, Any]] = [
            {
                k: (types[k](v) if v else None) if k in types else cell_text(v)
                for k, v in row.items()
            }
            for row in csv.DictReader(file)
        ]
        columns = list(rows[0])
        keys = columns[: columns.index("throughput")]
        return SweepResult(folder, keys, rows, best_of(rows), 0, [note])
    return None


def _fingerprint(point: Point) -> str:
    """Return the hash that identifies a point: a hash of its settings and its input traffic.

    Existing sweep folders store these hashes, and could not be resumed if the hashes changed. So
    the way in which the hash is computed must never change.
    """
    experiment = point.experiment
    settings = experiment.scenario.model_dump(
        mode="json", exclude_defaults=True, exclude={"traffic", "fitted_to", "model_doubt"}
    )
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
    if isinstance(experiment, RunJob):
        digest.update(f"a run of {fingerprint_of_file(experiment.scenario.radio)}".encode())
    if isinstance(experiment.traffic, np.ndarray):
        is_plain = experiment.traffic.dtype == np.bool_
        digest.update(
            (np.packbits(experiment.traffic) if is_plain else experiment.traffic).tobytes()
        )
    return digest.hexdigest()[:16]
