"""The progress of a job, such as a run. The job updates it, and another thread displays it."""

import inspect
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import wraps
from importlib import import_module
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")
_NOTEBOOK_FRAME_S = 0.25
_PACE_S, _PACE_STEPS = 10.0, 100  # The least time, and the fewest steps, that show a new pace.

_Mark = tuple[float, int]
"""A time in seconds, and the number of steps that were done by then."""


@dataclass
class Progress:
    """The current stage of a job, and how much of that stage is done.

    The job writes these fields. Read them from another thread.
    """

    stage: str = "Starting"
    """The name of the current stage, such as "Running"."""
    done: int = 0
    """The number of steps of this stage that are finished.

    A step is a slot of a run, a block of samples, or one combination of settings in a sweep.
    """
    total: int | None = None
    """The number of steps in this stage, or None if that is unknown.

    A calibration stage may finish before it reaches this number.
    """
    channels: list[int] = field(default_factory=list)
    """The channels that a run sensed in its latest slot. The list is empty in other stages."""
    last_idle: list[bool | None] = field(default_factory=list)
    """A run's latest decision on each channel: True for idle, False for busy, None for unknown."""
    rewards: int = 0
    """The number of successful slots so far in a run."""
    lost: int = 0
    """The number of lost slots so far in a run."""
    predicted: float | None = None
    """The throughput that theory predicts for a run, or None if there is no prediction yet."""
    activity: str = field(default="", init=False)
    """What the job is doing at this moment. If set, it is shown instead of the stage and count."""

    _marks: tuple[_Mark, _Mark] = field(
        default=((0.0, 0), (0.0, 0)), init=False, repr=False, compare=False
    )
    """Two earlier records of (time, steps done), from which the job's speed is estimated.

    The speed is measured from the older record to the present. The newer record later replaces the
    older one, so that the estimate stays recent.
    """
    _may_end_early: bool = field(default=False, init=False, repr=False, compare=False)

    def begin(self, stage: str, total: int | None = None, done: int = 0) -> None:
        """Start a new stage.

        Args:
            stage: The name of the stage.
            total: The number of steps in the stage, if that is known.
            done: The number of steps that are already finished, if the stage is being resumed.
        """
        self.stage, self.done, self.total, self.channels = stage, done, total, []
        start = time.perf_counter(), done
        self.activity, self._marks = "", (start, start)

    @contextmanager
    def may_end_early(self) -> Iterator[None]:
        """Inside this `with` block, treat each stage's total as an upper limit.

        The time that is left is then shown as "at most ... left".
        """
        self._may_end_early = True
        try:
            yield
        finally:
            self._may_end_early = False

    @property
    def left_s(self) -> float | None:
        """The estimated time in seconds until the stage finishes, at its recent speed.

        It is None if the total is unknown, or if no step has finished since the stage began.
        """
        now_s, done, total = time.perf_counter(), self.done, self.total
        older, newer = marks = self._marks
        is_due = now_s - newer[0] >= _PACE_S and done - newer[1] >= _PACE_STEPS
        if is_due and self._marks is marks:  # The job's thread may have begun another stage.
            self._marks = newer, (now_s, done)
            older = newer
        then_s, done_then = older
        if not (then_s and total and done > done_then):
            return None
        return (now_s - then_s) / (done - done_then) * max(0, total - done)

    def in_words(self) -> str:
        """Return one line with the stage, the count of steps and the time that is left."""
        count = f" {self.done:,} of {self.total:,}" if self.total else ""
        text, left_s = self.activity or self.stage + count, self.left_s
        if not left_s or left_s <= 1:
            return text
        return f"{text}, {'at most ' * self._may_end_early}{_duration(left_s)} left"


def shown_in_notebooks(job: Callable[_P, _T]) -> Callable[_P, _T]:
    """Make a job show its progress in Jupyter, unless the caller passes a `progress` object."""

    @wraps(job)
    def shown(*args: _P.args, **keywords: _P.kwargs) -> _T:
        call = inspect.signature(job).bind(*args, **keywords)
        if "ipykernel" not in sys.modules or call.arguments.get("progress"):
            return job(*args, **keywords)
        with _notebook_view() as call.arguments["progress"]:
            return job(*call.args, **call.kwargs)

    return shown


@contextmanager
def _notebook_view() -> Iterator[Progress]:
    progress, finished = Progress(), threading.Event()
    line = import_module("IPython.display").DisplayHandle()

    def show() -> None:
        while not finished.wait(_NOTEBOOK_FRAME_S):
            line.update({"text/plain": progress.in_words()}, raw=True)

    line.display({"text/plain": ""}, raw=True)
    (thread := threading.Thread(target=show, daemon=True)).start()
    try:
        yield progress
    finally:
        finished.set()
        thread.join()
        line.update({"text/plain": ""}, raw=True)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
