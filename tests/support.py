"""Parts that tests share."""

import csv
import math
import os
import signal
import socket
import subprocess
import threading
import time
import tracemalloc
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import pytest

from emulator import AirConfig, AirServer, VirtualPluto
from sensing.radios.pluto.driver import load_pyadi
from tests.commands import SDR_APP, in_a_fork, in_a_new_interpreter
from tests.iiod import behind_iiod

ROOT = Path(__file__).parent.parent
TOOLS = ROOT / ".tools"
PUBLIC_PACKAGES = [
    "sdr_app",
    "sdr_app.envs",
    "sdr_app.radios",
    "policy",
    "policy.theory",
    "sensing",
    "sensing.modem",
    "sensing.statistics",
    "emulator",
]
_DATA_FOLDERS = [ROOT / "captures", ROOT.parent / "shared" / "data"]
PUBLIC_DATA = next(filter(Path.is_dir, _DATA_FOLDERS), _DATA_FOLDERS[0])


def public_capture(name):
    """A public recording that is not ours to ship. docs/contributing.md says where it is from."""
    if not PUBLIC_DATA.is_dir():
        pytest.skip(f"needs the public capture {name} in {PUBLIC_DATA}")
    assert (PUBLIC_DATA / name).exists(), f"{PUBLIC_DATA} is there, but has no {name}"
    return PUBLIC_DATA / name


def missing(reason):
    """For a user a missing system package is a skip. CI installs them, so there it is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def need_pyadi():
    try:
        return load_pyadi()
    except OSError as error:
        return missing(str(error))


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


@contextmanager
def virtual_pluto(air, hardware=None):
    """A virtual Pluto on loopback, which is behind the real iiod where that is being tested."""
    need_pyadi()
    with VirtualPluto(air, hardware=hardware) as pluto, behind_iiod(pluto):
        yield pluto


@contextmanager
def pluto_with_truth(config, hardware=None):
    """Yields a virtual Pluto on loopback, and the settings for a run that is scored on it."""
    need_pyadi()
    server = AirServer(config)
    with (
        in_thread(server),
        virtual_pluto(server.medium, hardware) as pluto,
    ):
        yield pluto, {"radio": f"pluto:{pluto.uri}", "truth": server.address}


def assert_share(hits, trials, expected, sigmas=4):
    standard_error = math.sqrt(expected * (1 - expected) / trials)
    assert abs(hits / trials - expected) <= sigmas * standard_error


def failed_checks(summary):
    return [check.name for check in summary.theory.checks if check.status == "fail"]


def sdr_app(*arguments, cwd=None, fresh=False, **options):
    """Run the command to its end. No outcome may show a traceback.

    It gets a new interpreter if it is to be `fresh`, or has other options of `subprocess.run`.
    """
    words = list(map(str, arguments))
    if fresh or options:
        done = in_a_new_interpreter(words, cwd=cwd, **options)
    else:
        done = in_a_fork(words, cwd)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def run_tests(python, arguments, scratch, **environment):
    """Run tests with the command `python`. Fail if one fails, and skip if one skips."""
    results = scratch / "results.xml"
    options = [f"--basetemp={scratch / 'inner'}", f"--junitxml={results}", "-pno:cacheprovider"]
    command = [*python, "-m", "pytest", "-q", *options, *arguments]
    environment = os.environ | environment
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    skips = [
        f"{case.get('name')}: {skip.get('message')}"
        for case in ElementTree.parse(results).iter("testcase")
        for skip in case.iter("skipped")
    ]
    if skips:
        pytest.skip(f"the rest passed, but it skipped {'; '.join(skips)}")


def in_a_namespace():
    """Give the start of a command that runs with no network but loopback."""
    prefix = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    if subprocess.run(["sh", "-c", '"$@" true', "sh", *prefix]).returncode:
        missing("needs `unshare -rn` and `ip`, to keep other people's servers off the network")
    return prefix


def _heed_hangups():
    """Under nohup a child would inherit an ignored SIGHUP, and rightly keep ignoring it."""
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


@contextmanager
def started(*arguments):
    command = [*SDR_APP, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, preexec_fn=_heed_hangups, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, patience_s=60):
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def read_log(folder):
    with (folder / "slots.csv").open() as file:
        return list(csv.DictReader(file))


def wait_for_slots(folder, slots=300):
    log = folder / "slots.csv"
    wait_until(lambda: log.exists() and log.read_bytes().count(b"\n") > slots)


def free_address():
    """For a server that has to be named before it can say where it is."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@contextmanager
def bounded():
    """A few bytes of input must not cost much. The limits are far above any honest use."""
    tracemalloc.start()
    start_s = time.process_time()
    try:
        yield
    finally:
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak_bytes < 2**26
    assert time.process_time() - start_s < 20
