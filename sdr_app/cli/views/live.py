"""Show a job's progress on stderr.

On a terminal, the display is redrawn in place. Otherwise a plain line is printed every 30 seconds.

The display is built from plain strings. A widget library would hold Python's global interpreter
lock for milliseconds, and a real-time run would then lose slots.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sdr_app.progress import Progress

FRAME_S, PLAIN_LINE_S = 0.2, 30.0
_BAR = 30


@contextmanager
def live_view() -> Iterator[Progress]:
    """Show a job's progress during the `with` block. A separate thread does the drawing."""
    progress, finished = Progress(), threading.Event()
    on_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"

    def show() -> None:
        drawn = 0
        while not finished.wait(FRAME_S if on_terminal else PLAIN_LINE_S):
            if on_terminal:
                columns = os.get_terminal_size(sys.stderr.fileno()).columns or 80
                lines = frame(progress, columns - 1)
                _write(_erase(drawn) + "".join(f"{line}\n" for line in lines))
                drawn = len(lines)
            else:
                _write("; ".join(filter(None, [progress.in_words(), _figures(progress)])) + "\n")
        _write(_erase(drawn))

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield progress
    finally:
        finished.set()
        thread.join(timeout=2)


def frame(progress: Progress, width: int) -> list[str]:
    """Return the lines of the progress display, each at most `width` characters long."""
    filled = _BAR * progress.done // progress.total if progress.total else 0
    lines = [f"[{'=' * filled:<{_BAR}}] {progress.in_words()}"]
    if here := progress.channels:
        room = max(1, (width - 30) // 3)
        first = here[0] // room * room  # The page of channels that the radio is on.
        states = progress.last_idle[first : first + room]
        marks = ({None: "?", True: ".", False: "#"}[idle] for idle in states)
        cells = (f"[{mark}]" if c in here else f" {mark} " for c, mark in enumerate(marks, first))
        lines += [f"channel {here[0]:<4} {''.join(cells)}  . idle  # busy", _figures(progress)]
    return [line[:width] for line in lines]


def _figures(progress: Progress) -> str:
    if not progress.channels:
        return ""
    theory = "" if progress.predicted is None else f", theory {progress.predicted:.3f}"
    throughput = progress.rewards / max(progress.done, 1)
    return f"throughput {throughput:.3f}{theory}, {progress.lost:,} lost slots"


def _erase(lines: int) -> str:
    return f"\x1b[{lines}F\x1b[J" if lines else ""


def _write(text: str) -> None:
    with suppress(OSError):
        sys.stderr.write(text)
        sys.stderr.flush()
