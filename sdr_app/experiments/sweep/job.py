"""Run the points of a sweep that are not finished yet."""

from concurrent.futures import BrokenExecutor, CancelledError, Executor, as_completed
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path

from sdr_app.analysis.simulation import SimulationJob
from sdr_app.analysis.simulation_summary import SimulationSummary
from sdr_app.analysis.sweep_result import SweepResult
from sdr_app.errors import ScenarioError
from sdr_app.experiments.sweep.earlier import as_run_earlier
from sdr_app.experiments.sweep.effect import check_keys_matter
from sdr_app.experiments.sweep.grid import Point, points_of
from sdr_app.experiments.sweep.runs import RunJob
from sdr_app.experiments.sweep.store import SweepFolder, is_sweep, own_policies, with_seed
from sdr_app.experiments.sweep.workers import dask_workers, local_workers
from sdr_app.own_code import source
from sdr_app.progress import Progress, shown_in_notebooks
from sdr_app.reports.figures.export import save_picture
from sdr_app.reports.figures.sweep import sweep_plots
from sdr_app.reports.pages import sweep_page
from sdr_app.runlog.files import write_whole
from sdr_app.runlog.run_folder import REPORT
from sdr_app.scenario import Scenario


@shown_in_notebooks
def run_sweep(
    scenario: Scenario,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Run every point of the scenario's grid, or resume the sweep that is already in `out`.

    Every point has the same seed, so all policies meet the same traffic. A result does not depend
    on which worker computed it, or in what order. With `sweep.runs`, each point is a run on the
    scenario's radio, and the points run one at a time.

    Args:
        scenario: A scenario with the grid in its `sweep` section.
        out: A new folder, or the folder of a sweep to resume. Default: a new folder under ./runs.
        workers: The number of processes that run simulations. Default: one for each core.
        scheduler: The address of a Dask cluster to use instead of local processes.
        progress: An object that the sweep keeps up to date, for another thread to read.
    """
    progress = progress or Progress()
    scenario = with_seed(scenario, out)
    points = points_of(scenario)
    if not is_sweep(out):  # A resumed sweep is not refused. Its notes name settings with no effect.
        check_keys_matter(points)
    with _workers(scenario, workers, scheduler) as pool:
        sent = [n for n in own_policies(points) if scheduler or source.is_only_here(n)]
        packed = {name: source.pack(name) for name in sent if pool}
        store = SweepFolder(out, scenario, points, check_sources=True)
        progress.begin("Sweeping", len(points), done=(resumed := len(store.results)))
        try:
            _run_points(points, pool, packed, store, progress)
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


def _workers(
    scenario: Scenario, count: int | None, scheduler: str | None
) -> AbstractContextManager[Executor | None]:
    if not (scenario.sweep and scenario.sweep.runs):
        return dask_workers(scheduler) if scheduler else local_workers(count)
    if scheduler or (count or 1) > 1:
        raise ScenarioError(
            "With --runs, all points of the sweep use the same radio, so they cannot run in "
            "parallel. Remove --workers and --scheduler."
        )
    return nullcontext()


def _run_points(
    points: list[Point],
    pool: Executor | None,
    packed: dict[str, bytes],
    store: SweepFolder,
    progress: Progress,
) -> None:
    """Run the points of the sweep that are not finished yet.

    `packed` contains the code of each custom policy that the worker processes cannot import. That
    code is sent to the workers with each point.
    """
    try:
        futures = {}
        for index, point in enumerate(points):
            if index in store.results:
                continue
            if isinstance(job := point.experiment, RunJob):
                job = job if store.subtracts_guards else as_run_earlier(job)
                if not store.repeats_runs:
                    job = replace(job, scenario=job.scenario.replace(replicas=None))
                store.add(index, job.run(store.path, index))
                progress.done += 1
            elif pool:
                job = replace(job, packed_policy=packed.get(job.scenario.policy))
                futures[pool.submit(SimulationJob.run, job)] = index
        for future in as_completed(futures):
            store.add(futures[future], future.result())
            progress.done += 1
    except (BrokenExecutor, CancelledError, ImportError, MemoryError) as error:
        raise OSError(f"A worker failed ({error!r}).") from None


def save_simulation(job: SimulationJob, result: SimulationSummary, out: str | Path) -> Path:
    """Save one simulation as a sweep with one point, so that `report` can make its figures."""
    scenario = with_seed(
        job.scenario.replace(sweep={"vary": {"policy": [job.scenario.policy]}}), None
    )
    store = SweepFolder(out, scenario, points_of(scenario), check_sources=True)
    store.add(0, result)
    return _write_results(store, 0).folder


def _write_results(store: SweepFolder, resumed: int) -> SweepResult:
    store.write_table()
    result = store.result(resumed)
    write_whole(store.path / REPORT, sweep_page(result))
    for plot in sweep_plots(result):
        save_picture(plot, store.path / f"{plot.name}.png")
    return result
