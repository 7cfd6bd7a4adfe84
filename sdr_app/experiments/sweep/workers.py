"""The workers that run a sweep's points: local processes, or a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

from sdr_app.errors import ScenarioError

_CONNECT_S = 5
_T = TypeVar("_T")


class _Pool(ProcessPoolExecutor):
    """A process pool whose workers do not import the program's main script.

    Python's spawned workers normally import that script, which could start the sweep again.
    """

    def submit(self, work: Callable[..., _T], /, *args: Any, **keywords: Any) -> Future[_T]:
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            return super().submit(work, *args, **keywords)
        finally:
            sys.modules["__main__"] = script


@contextmanager
def local_workers(count: int | None) -> Iterator[Executor]:
    """Start a pool of processes, by default one for each core."""
    others = set(multiprocessing.active_children())
    pool = _Pool(count, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()  # A point may take minutes, and a resumed sweep does it again anyway.
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_workers(address: str) -> Iterator[Executor]:
    """Connect to a Dask scheduler, and wait until it has a worker."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise ScenarioError("--scheduler needs Dask. To fix: pip install '.[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except OSError:
        raise OSError(
            f"No Dask scheduler answers at {address}. Check that it is running."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_S)
        except TimeoutError:
            raise OSError(
                f"The Dask scheduler at {address} has no workers. Start at least one with `dask "
                f"worker {address}`."
            ) from None
        yield client.get_executor(pure=False)


def _follow_parent() -> None:
    """Make a worker ignore Ctrl-C, and exit when its parent process ends for any reason."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
