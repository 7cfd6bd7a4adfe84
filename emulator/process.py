"""Run a server in a child process that always ends when its parent does.

The child reads its settings from stdin, prints its address, and serves until stdin closes. The
kernel closes that pipe however the parent ends, even by kill -9.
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
    """Run an emulator in a child process, on a free loopback port.

    Use it in a `with` statement, which yields the address. The emulator stops when the block ends.

    Args:
        config: The settings of the emulated band.
    """
    # Check the config here, so that an invalid one raises in the caller and not in the child.
    Air(config)
    failure = "The emulator did not start. Run `sdr-app emulate` to see why."
    return child_process(serve_air, config.to_json(), failure)


def serve_air(settings: str) -> None:
    server = AirServer(AirConfig.from_json(settings))
    server.serve(announce(server.address))


@contextmanager
def child_process(serve: Callable[[str], None], settings: str, failure: str) -> Iterator[str]:
    """Run the function `serve(settings)` in a child process, and yield the server's address.

    `serve` must report its address by calling `announce`.
    """
    code = (
        # The child ignores Ctrl-C, because the parent must finish its log first. Windows sends it
        # to both.
        "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)\n"
        f"import sys; from {serve.__module__} import {serve.__name__} as serve\n"
        "if line := sys.stdin.readline(): serve(line)"
    )
    with subprocess.Popen(
        # With -P and the parent's path, the child imports the same modules as the parent, and not a
        # module of the same name in the current directory.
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
    """Send the child's address to the parent. Return an event that is set when the parent ends."""
    orphaned = threading.Event()

    def await_parents_end() -> None:
        sys.stdin.read()
        orphaned.set()

    threading.Thread(target=await_parents_end, daemon=True).start()
    with suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), f"{address}\n".encode())
    return orphaned
