"""Parts that tests share."""

import math
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from emulator import AirConfig, AirServer

ROOT = Path(__file__).parent.parent
PUBLIC_DATA = ROOT.parent / "shared" / "data"


def public_capture(name):
    """A public recording that is not ours to ship. docs/contributing.md says where it is from."""
    if not (PUBLIC_DATA / name).exists():
        pytest.skip(f"needs the public capture {name} in {PUBLIC_DATA}")
    return PUBLIC_DATA / name


def air_config(channels=4, p01=0.2, p11=0.8, seed=1, **settings):
    frequencies = tuple(2405e6 + 5e6 * channel for channel in range(channels))
    return AirConfig(frequencies, (p01,) * channels, (p11,) * channels, seed, **settings)


@contextmanager
def in_thread(server):
    stop = threading.Event()
    thread = threading.Thread(target=server.serve, args=(stop,))
    thread.start()
    try:
        yield server
    finally:
        stop.set()
        thread.join()


@contextmanager
def serving(config):
    """A real server on a free loopback port. Yields its address."""
    with in_thread(AirServer(config)) as server:
        yield server.address


def assert_share(hits, trials, expected, sigmas=4):
    standard_error = math.sqrt(expected * (1 - expected) / trials)
    assert abs(hits / trials - expected) <= sigmas * standard_error
