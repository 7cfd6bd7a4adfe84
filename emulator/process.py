"""A server in a process of its own, which cannot outlive its parent.

The child reads its settings from stdin, prints its address, and serves until stdin closes. The
kernel closes that pipe however the parent ends, kill -9 included.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from emulator.air import Air
from emulator.config import AirConfig
from emulator.errors import LinkError
from emulator.server import AirServer

_STARTUP_S = 60


def emulator_process(config: AirConfig) -> AbstractContextManager[str]:
    """Serve `config` on a free loopback port for the length of the block. Yields the address.

    Args:
        config: The air.
    """
    Air(config)  # A bad config is the caller's error, so it is raised here and not in the child.
    failure = "The emulator did not start. Run `sdr-app emulate` to see why."
    return child_process(serve_air, config.to_json(), failure)


def serve_air(settings: str) -> None:
    server = AirServer(AirConfig.from_json(settings))
    server.serve(announce(server.address))


@contextmanager
def child_process(serve: Callable[[str], None], settings: str, failure: str) -> Iterator[str]:
    """Run `serve(settings)` in a child. Yields the address that it gives to `announce`."""
    code = (
        # Ctrl-C is for the parent, which has a log to finish first. Windows sends it to both.
        "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)\n"
        f"import sys; from {serve.__module__} import {serve.__name__} as serve\n"
        "if line := sys.stdin.readline(): serve(line)"
    )
    with subprocess.Popen(
        # -P and the parent's path: import what the parent did, not a namesake in this directory.
        [sys.executable, "-P", "-c", code],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    ) as child:
        assert child.stdin is not None
        assert child.stdout is not None
        watchdog = threading.Timer(_STARTUP_S, child.kill)
        watchdog.start()
        try:
            with suppress(BrokenPipeError):
                child.stdin.write(settings.encode() + b"\n")
            address = child.stdout.readline().decode().strip()
            watchdog.cancel()
            if not address:
                raise LinkError(failure)
            yield address
        finally:
            watchdog.cancel()
            child.kill()


def announce(address: str) -> threading.Event:
    """In the child: tell the parent where it serves. The event is set once the parent is gone."""
    orphaned = threading.Event()

    def await_parents_end() -> None:
        sys.stdin.read()
        orphaned.set()

    threading.Thread(target=await_parents_end, daemon=True).start()
    with suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), f"{address}\n".encode())
    return orphaned
