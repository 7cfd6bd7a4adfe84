"""Run what is left of a sweep."""

from concurrent.futures import BrokenExecutor, CancelledError, Executor, as_completed
from contextlib import suppress
from pathlib import Path

from sdr_app.analysis.simulation import SimulationJob
from sdr_app.analysis.sweep_result import SweepResult
from sdr_app.experiments.sweep.grid import Point, points_of
from sdr_app.experiments.sweep.store import PLOT, SweepFolder, with_seed
from sdr_app.experiments.sweep.workers import dask_workers, local_workers
from sdr_app.progress import Progress
from sdr_app.reports.figures.sweep import sweep_plots
from sdr_app.reports.pages import sweep_page
from sdr_app.runlog.files import write_whole
from sdr_app.runlog.run_folder import REPORT
from sdr_app.scenario import Scenario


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
    progress = progress or Progress()
    scenario = with_seed(scenario, out)
    points = points_of(scenario)
    with dask_workers(scheduler) if scheduler else local_workers(workers) as pool:
        store = SweepFolder(out, scenario, points)
        progress.begin("Sweeping", len(points))
        progress.done = resumed = len(store.results)
        try:
            _run_points(points, pool, store, progress)
            return _write_results(store, resumed)
        except BaseException as error:
            with suppress(OSError):
                store.write_table()
            how_to_resume = f"Resume with: sdr-app sweep {store.path}"
            if isinstance(error, KeyboardInterrupt):
                raise KeyboardInterrupt(how_to_resume) from None
            if isinstance(error, OSError):
                raise OSError(f"{error} {how_to_resume}") from None
            raise


def _run_points(
    points: list[Point], pool: Executor, store: SweepFolder, progress: Progress
) -> None:
    try:
        futures = {
            pool.submit(SimulationJob.run, point.experiment): index
            for index, point in enumerate(points)
            if index not in store.results
        }
        for future in as_completed(futures):
            store.add(futures[future], future.result())
            progress.done += 1
    except (BrokenExecutor, CancelledError, ImportError, MemoryError) as error:
        raise OSError(f"A worker failed ({error!r}).") from None


def _write_results(store: SweepFolder, resumed: int) -> SweepResult:
    store.write_table()
    result = store.result(resumed)
    write_whole(store.path / REPORT, sweep_page(result))
    for plot in sweep_plots(result):
        plot.save(store.path / PLOT, "png")
    return result
