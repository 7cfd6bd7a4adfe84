"""A sweep's folder: its scenario, a journal of finished points, and the table made from them."""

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

from sdr_app.analysis.simulation import SimulationSummary
from sdr_app.analysis.sweep_result import SweepResult
from sdr_app.errors import FolderError, ScenarioError
from sdr_app.experiments.sweep.grid import Point, points_of
from sdr_app.runlog.files import append_whole, claim_folder, write_whole
from sdr_app.runlog.run_folder import SCENARIO
from sdr_app.scenario import Scenario, load_scenario
from sdr_app.scenario.text_files import open_text

JOURNAL, TABLE, PLOT = "points.jsonl", "sweep.csv", "sweep.png"
_SHARING_FIELDS = [field.name for field in fields(SimulationSummary) if field.default is None]


def is_sweep(path: str | Path | None) -> bool:
    """Tell whether a path is a sweep's folder."""
    return path is not None and (Path(path) / JOURNAL).is_file()


def with_seed(scenario: Scenario, out: str | Path | None) -> Scenario:
    """Give the scenario a seed if it has none. A sweep that is resumed keeps the one it drew."""
    seed = load_scenario(out).seed if is_sweep(out) else secrets.randbits(32)
    traffic = scenario.traffic and str(Path(scenario.traffic).expanduser().absolute())
    return scenario.with_defaults(seed=seed).replace(traffic=traffic)


class SweepFolder:
    """Makes a sweep's folder, or reads the finished points of one that is there."""

    def __init__(self, out: str | Path | None, scenario: Scenario, points: list[Point]) -> None:
        self.results: dict[int, SimulationSummary] = {}
        self._points = points
        self._keys = [_fingerprint(point) for point in points]
        if out is None or not is_sweep(out):
            self.path = claim_folder(out, SCENARIO, scenario.to_yaml())
            (self.path / JOURNAL).touch()
            return
        self.path = Path(out)
        finished = dict(self._read_journal())
        if finished.keys() - set(self._keys) or load_scenario(out).seed != scenario.seed:
            raise FolderError(
                f"{out} holds another sweep, or its trace has changed. Give a new folder to --out, "
                f"or resume that one with `sdr-app sweep {out}`."
            )
        write_whole(self.path / SCENARIO, scenario.to_yaml())
        self.results = {i: finished[key] for i, key in enumerate(self._keys) if key in finished}

    def add(self, index: int, result: SimulationSummary) -> None:
        """Append a finished point to the journal."""
        entry = json.dumps({"point": self._keys[index], "result": asdict(result)})
        append_whole(self.path / JOURNAL, f"\n{entry}")  # A new line, even after a power cut.
        self.results[index] = result

    def rows(self) -> list[dict[str, Any]]:
        """List the finished points in the grid's order, whatever order they finished in."""
        finished = sorted(self.results.items())
        rows = [self._points[index].labels | asdict(result) for index, result in finished]
        unused = [name for name in _SHARING_FIELDS if all(row[name] is None for row in rows)]
        return [{name: row[name] for name in row if name not in unused} for row in rows]

    def result(self, resumed: int = 0) -> SweepResult:
        """Gather the finished points, and pick the best."""
        if not (rows := self.rows()):
            raise FolderError(f"No point is finished yet. Resume with `sdr-app sweep {self.path}`.")
        all_notes = [note for point in self._points for note in point.experiment.notes]
        notes = list(dict.fromkeys(all_notes))
        if missing := len(self._points) - len(rows):
            notes.append(f"{missing} points are still to do: `sdr-app sweep {self.path}` resumes.")
        best = max(rows, key=lambda row: row["net_throughput"])
        first = self._points[0]
        readings = first.experiment.readings
        return SweepResult(self.path, list(first.labels), rows, best, resumed, notes, readings)

    def write_table(self) -> None:
        """Write sweep.csv, if any point is finished."""
        if rows := self.rows():
            text = io.StringIO()
            writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
            write_whole(self.path / TABLE, text.getvalue())

    def _read_journal(self) -> list[tuple[str, SimulationSummary]]:
        entries = []
        for line in (self.path / JOURNAL).read_bytes().splitlines():
            with suppress(ValueError, TypeError, KeyError):  # A damaged point is simply run again.
                entry = json.loads(line)
                entries.append((str(entry["point"]), SimulationSummary(**entry["result"])))
        return entries


def _cell(value: object) -> object:
    return " ".join(map(str, value)) if isinstance(value, list | tuple) else value


def read_sweep(folder: Path) -> SweepResult:
    """Read the points that are finished. No policy is loaded, so none of its code runs."""
    scenario = load_scenario(folder)
    try:
        return SweepFolder(folder, scenario, points_of(scenario, try_policies=False)).result()
    except (FolderError, ScenarioError) as error:
        if not (scenario.traffic and (stored := _stored_result(folder, error))):
            raise
        return stored


def _stored_result(folder: Path, cause: Exception) -> SweepResult | None:
    """Read sweep.csv, for a sweep whose trace is gone, has changed, or is now read differently."""
    types: dict[str, Callable[[str], object]] = {
        field.name: int if field.type is int else float for field in fields(SimulationSummary)
    }
    types["user_throughputs"] = lambda cell: list(map(float, cell.split()))
    note = (
        "These are the stored results. Their trace no longer reads as it did, so run the sweep "
        f"again before you trust them. {cause}"
    )
    with (
        suppress(OSError, ValueError, KeyError, IndexError, csv.Error),
        open_text(folder / TABLE) as file,
    ):
        rows: list[dict[str, Any]] = [
            {k: (types[k](v) if v else None) if k in types else v for k, v in row.items()}
            for row in csv.DictReader(file)
        ]
        columns = list(rows[0])
        best = max(rows, key=lambda row: row["net_throughput"] or 0)
        return SweepResult(folder, columns[: columns.index("throughput")], rows, best, 0, [note])
    return None


def _fingerprint(point: Point) -> str:
    """Hash all that a result depends on: the settings that are given, and the trace.

    Stored journals hold these hashes, so what goes into one must never change.
    """
    experiment = point.experiment
    settings = experiment.scenario.model_dump(
        mode="json", exclude_defaults=True, exclude={"traffic", "fitted_to"}
    )
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
    if isinstance(experiment.traffic, np.ndarray):
        digest.update(np.packbits(experiment.traffic).tobytes())
    return digest.hexdigest()[:16]
