"""An emulator in a process of its own, which cannot outlive its parent.

The child reads its config from stdin, prints its address, and serves until stdin closes. The kernel
closes that pipe however the parent ends, kill -9 included.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from emulator.air import Air
from emulator.config import AirConfig
from emulator.errors import LinkError
from emulator.server import AirServer

_STARTUP_S = 60


@contextmanager
def emulator_process(config: AirConfig) -> Iterator[str]:
    """Serve `config` on a free loopback port for the length of the block. Yields the address."""
    Air(config)  # A bad config is the caller's error, so it is raised here and not in the child.
    with subprocess.Popen(
        # -P and the parent's path: import what the parent did, not a namesake in this directory.
        [sys.executable, "-P", "-c", "from emulator.process import serve_parent; serve_parent()"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        start_new_session=True,  # Ctrl-C is for the parent, which has a log to finish first.
    ) as child:
        assert child.stdin is not None
        assert child.stdout is not None
        watchdog = threading.Timer(_STARTUP_S, child.kill)
        watchdog.start()
        try:
            with suppress(BrokenPipeError):
                child.stdin.write(config.to_json().encode() + b"\n")
            address = child.stdout.readline().decode().strip()
            watchdog.cancel()
            if not address:
                raise LinkError("The emulator did not start. Run `sdr-app emulate` to see why.")
            yield address
        finally:
            watchdog.cancel()
            child.kill()


def serve_parent() -> None:
    """The child's whole life."""
    line = sys.stdin.readline()
    if not line:
        return
    server = AirServer(AirConfig.from_json(line))
    orphaned = threading.Event()

    def await_parents_end() -> None:
        sys.stdin.read()
        orphaned.set()

    threading.Thread(target=await_parents_end, daemon=True).start()
    with suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), f"{server.address}\n".encode())
        server.serve(orphaned)
