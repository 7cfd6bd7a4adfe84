"""Start the page's server for run folders or for a radio, in this process or a child process."""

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
_GIVE_WAY = 10  # The `nice` increment. The run must get a CPU core as soon as it wakes.


def run_folders(paths: Sequence[Path]) -> list[Path]:
    """Check that these are the folders of one or two runs."""
    if len(paths) > MOST_FOLDERS:
        raise ScenarioError(
            "The page can show at most two runs side by side. Give one or two folders."
        )
    folders = [RunFolder.open(path).path for path in paths]
    for folder in folders:
        if not any((folder / name).is_file() for name in (HEADER, SLOTS)):
            raise FolderError(
                f"{folder} has no {SLOTS}, so it is not a run's folder. If it contains a survey "
                f"or a sweep, open its {REPORT} in a browser instead."
            )
    return folders


@contextmanager
def serving_runs(folders: Sequence[Path], address: str) -> Iterator[PageServer]:
    """Serve the page for these runs from a thread, while the `with` block runs."""
    runs = [WatchedRun(folder) for folder in folders]

    def viewer(slot: int | None, count: int) -> dict[str, object]:
        views = [run.view(slot, count) for run in runs]
        going = [view["slots"] for view in views if view["is_running"]]
        if slot is None and going and len(views) > 1:  # Show both at the slower run's latest slot.
            views = [run.view(max(0, min(going) - 1), count) for run in runs]
        return {"runs": views}

    with _in_a_thread(PageServer(address, viewer, [f / REPORT for f in folders])) as server:
        yield server


@contextmanager
def serving_radio(scenario: Scenario, address: str) -> Iterator[tuple[str, Callable[[], None]]]:
    """Open the radio and serve its page.

    Yields the page's address, and a function that scans the channels until it is interrupted.
    """
    with open_to_watch(scenario) as rig:
        radio = WatchedRadio(rig)
        with _in_a_thread(PageServer(address, lambda *_: {"radio": radio.view()})) as server:
            yield server.url, lambda: radio.sweep_until(threading.Event())


@contextmanager
def serving_beside_a_run(folder: Path, address: str) -> Iterator[str]:
    """Serve one run from a child process that ends with this process. Yields the page's address."""
    PageServer(address, lambda *_: {}).server_close()  # Report a bad address in this process.
    settings = json.dumps([str(folder.absolute()), address])
    failure = (
        "The web server for --live did not start. To see why, run `sdr-app watch` on the folder "
        "of any run."
    )
    with child_process(serve_run, settings, failure) as url:
        yield url


def serve_run(settings: str) -> None:
    """Serve one run's page in a child process, until the parent process ends."""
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
