"""Write a run's current stage and latest spectrum to now.json, for `sdr-app watch` to show.

A separate thread rewrites the file regularly, even if `watch` is not running.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sdr_app.mac.network import Network
from sdr_app.progress import Progress
from sdr_app.runlog.files import write_whole
from sdr_app.runlog.now_file import NOW, Now
from sensing.spectrogram import spectrum_db

BEAT_S = 0.4
_BINS = 96


@contextmanager
def heartbeat(
    folder: Path, progress: Progress, network: Network, remove_dc: bool
) -> Iterator[None]:
    """Rewrite now.json regularly while the `with` block runs, and then remove the file."""
    finished = threading.Event()

    def beat() -> None:
        while not finished.wait(BEAT_S):
            with suppress(OSError):  # The run does not depend on this file.
                write_whole(folder / NOW, _now(progress, network, remove_dc).model_dump_json())

    (thread := threading.Thread(target=beat, daemon=True)).start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
        with suppress(OSError):
            (folder / NOW).unlink()


def _now(progress: Progress, network: Network, remove_dc: bool) -> Now:
    now = Now(stage=progress.in_words())
    if network.stations:
        station = network.first_radio
        now.floor_steps = list(station.detector.floor_steps)
        if latest := station.latest:
            now.channel, now.spectrum_db = latest[0], spectrum_db(latest[1], _BINS, remove_dc)
    return now
