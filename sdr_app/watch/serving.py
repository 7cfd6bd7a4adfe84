"""Start the server for some run folders or for a radio, in this process or beside a run."""

import json
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from emulator.process import announce, child_process
from sdr_app.errors import FolderError, ScenarioError
from sdr_app.runlog import RunFolder
from sdr_app.runlog.run_folder import HEADER, REPORT, SLOTS
from sdr_app.scenario import Scenario
from sdr_app.watch.radio_view import WatchedRadio, open_to_watch
from sdr_app.watch.run_view import WatchedRun
from sdr_app.watch.server import PageServer

MOST_FOLDERS = 2
_GIVE_WAY = 10  # As `nice` counts. The run must get a core the moment that it wakes.


def run_folders(paths: Sequence[Path]) -> list[Path]:
    """Check that these are the folders of one or two runs."""
    if len(paths) > MOST_FOLDERS:
        raise ScenarioError("At most two runs fit side by side. Give one folder or two.")
    folders = [RunFolder.open(path).path for path in paths]
    for folder in folders:
        if not any((folder / name).is_file() for name in (HEADER, SLOTS)):
            raise FolderError(
                f"{folder} has no {SLOTS}, so it is not a run's folder. If it is a survey's or a "
                f"sweep's, open its {REPORT}."
            )
    return folders


@contextmanager
def serving_runs(folders: Sequence[Path], address: str) -> Iterator[PageServer]:
    """Serve these runs, from a thread, for the length of the block."""
    runs = [WatchedRun(folder) for folder in folders]

    def viewer(slot: int | None, count: int) -> dict[str, object]:
        views = [run.view(slot, count) for run in runs]
        going = [view["slots"] for view in views if view["is_running"]]
        if slot is None and going and len(views) > 1:  # In step, at the slower one's latest slot.
            views = [run.view(max(0, min(going) - 1), count) for run in runs]
        return {"runs": views}

    with _in_a_thread(PageServer(address, viewer, [f / REPORT for f in folders])) as server:
        yield server


@contextmanager
def serving_radio(scenario: Scenario, address: str) -> Iterator[tuple[str, Callable[[], None]]]:
    """Open the radio and serve it. Yields the page's address, and what sweeps until interrupted."""
    with open_to_watch(scenario) as rig:
        radio = WatchedRadio(rig)
        with _in_a_thread(PageServer(address, lambda *_: {"radio": radio.view()})) as server:
            yield server.url, lambda: radio.sweep_until(threading.Event())


@contextmanager
def serving_beside_a_run(folder: Path, address: str) -> Iterator[str]:
    """Serve one run from another process, which ends with this one. Yields the page's address."""
    PageServer(address, lambda *_: {}).server_close()  # A bad address is the caller's error.
    settings = json.dumps([str(folder.absolute()), address])
    failure = "The page's server did not start. Run `sdr-app watch` on a folder to see why."
    with child_process(serve_run, settings, failure) as url:
        yield url


def serve_run(settings: str) -> None:
    """Serve in this child process, until its parent is gone."""
    folder, address = json.loads(settings)
    give_way()
    with serving_runs([Path(folder)], address) as server:
        announce(server.url).wait()


def give_way() -> None:
    """Lower this process's priority, where the system allows."""
    with suppress(AttributeError, OSError):
        os.nice(_GIVE_WAY)


@contextmanager
def _in_a_thread(server: PageServer) -> Iterator[PageServer]:
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
