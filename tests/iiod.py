"""ADI's own iiod, in front of a virtual Pluto.

It listens on every address and announces itself, so it runs only in a network namespace that has
nothing but loopback. test_other_peoples_pluto.py makes one, and sets IIOD in it.
"""

import os
import socket
import subprocess
from contextlib import contextmanager

IIOD = "SDR_APP_TEST_IIOD"


@contextmanager
def behind_iiod(pluto):
    """If IIOD names the daemon, `pluto.uri` leads to it for the length of the block."""
    if not (program := os.environ.get(IIOD)):
        yield pluto
        return
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "not in a namespace of its own"
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [program, "-u", pluto.uri, "-p", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as daemon:
        try:
            while not _accepts(port):
                assert daemon.poll() is None, "iiod did not start"
            pluto.uri = f"ip:127.0.0.1:{port}"
            yield pluto
        finally:
            daemon.kill()


def _accepts(port):
    with socket.socket() as probe:
        probe.bind(("127.0.0.2", 0))  # From 127.0.0.1 it could be given `port`, and meet itself.
        return probe.connect_ex(("127.0.0.1", port)) == 0
