"""Serve the web page of `run --live`, from before the radio opens until after the run ends."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sdr_app.runlog.files import empty_folder

LINGER_S = 10
_LAST_LOOK_S = 3


@contextmanager
def page_beside(out: Path | None, address: str | None) -> Iterator[Path]:
    """Serve the page during the `with` block, and for a while after it. Yields the run folder."""
    from sdr_app.watch.server import ANY_PORT
    from sdr_app.watch.serving import serving_beside_a_run

    was_there = bool(out and out.exists())
    folder = empty_folder(out)
    try:
        with serving_beside_a_run(folder, address or ANY_PORT) as url:
            _say(f"Watch at {url}")
            try:
                yield folder
            except BaseException:
                if any(folder.iterdir()):  # An open page can still show how the run ended.
                    threading.Event().wait(_LAST_LOOK_S)
                raise
            with suppress(KeyboardInterrupt):  # The run is over, and keeps its exit code.
                _linger(url, folder)
    finally:
        if not was_there:
            with suppress(OSError):  # Only a folder that no run has used is empty.
                folder.rmdir()


def _linger(url: str, folder: Path) -> None:
    """Keep the page open until Ctrl-C. Without a terminal, keep it open for a few seconds."""
    sys.stdout.flush()
    if sys.stdin and sys.stdin.isatty():
        _say(f"The page stays open at {url} until you press Ctrl-C.")
        threading.Event().wait()
    else:
        _say(f"The page stays open for {LINGER_S} s. `sdr-app watch {folder}` shows it again.")
        threading.Event().wait(LINGER_S)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
