"""Run what is left of a sweep."""

from concurrent.futures import BrokenExecutor, CancelledError, as_completed
from dataclasses import dataclass
from pathlib import Path

from sdr_app.loop import Progress
from sdr_app.scenario import Scenario
from sdr_app.simulating import Experiment
from sdr_app.sweep.grid import points_of
from sdr_app.sweep.store import PLOT, SweepStore, with_seed
from sdr_app.sweep.workers import dask_workers, local_workers


@dataclass(frozen=True)
class SweepResult:
    folder: Path
    keys: list[str]
    """The settings that were varied."""
    points: list[dict[str, object]]
    """The rows of sweep.csv."""
    best: dict[str, object]
    """The point with the highest net throughput."""
    resumed: int
    """How many points an earlier attempt had finished."""
    notes: list[str]


def run_sweep(
    scenario: Scenario,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Simulate the scenario's grid into `out`, or resume the sweep that is there.

    Every point has the same seed, so policies meet the same air, and no result depends on where or
    in what order it ran. Call this from under `if __name__ == "__main__"`: it starts processes.
    """
    from sdr_app.views.sweep_plot import plot_sweep  # Workers import this module, and never plot.

    progress = progress or Progress()
    scenario = with_seed(scenario, out)
    points = points_of(scenario)
    with dask_workers(scheduler) if scheduler else local_workers(workers) as pool:
        store = SweepStore(out, scenario, points)
        progress.begin("Sweeping", len(points))
        progress.done = resumed = len(store.results)
        try:
            futures = {
                pool.submit(Experiment.run, point.experiment): index
                for index, point in enumerate(points)
                if index not in store.results
            }
            for future in as_completed(futures):
                store.add(futures[future], future.result())
                progress.done += 1
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"Resume with: sdr-app sweep {store.path}") from None
        except (BrokenExecutor, CancelledError, ImportError) as error:
            raise OSError(
                f"A worker failed ({error!r}). Resume with: sdr-app sweep {store.path}"
            ) from None
        finally:
            store.write_table()

    results = [store.results[index] for index in range(len(points))]
    plot_sweep([point.labels for point in points], results, store.path / PLOT)
    rows = store.rows()
    best = max(range(len(points)), key=lambda index: results[index].net_throughput)
    notes = dict.fromkeys(note for point in points for note in point.experiment.notes)
    return SweepResult(store.path, list(points[0].labels), rows, rows[best], resumed, list(notes))
