"""What differs on Windows and macOS, simulated: the clocks, Ctrl-C, and where libraries lie."""

import ctypes.util
import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from emulator.timebase import RealTime
from tests.support import (
    SDR_APP,
    air_config,
    missing,
    pluto_with_truth,
    read_log,
    sdr_app,
    wait_for_slots,
)

pytestmark = pytest.mark.slow

COARSE_CLOCKS = """
import time

for name in ("monotonic", "time"):
    fine, fine_ns = getattr(time, name), getattr(time, f"{name}_ns")
    setattr(time, name, lambda fine=fine: fine() // 0.0156 * 0.0156)
    setattr(time, f"{name}_ns", lambda fine=fine_ns: fine() // 15_600_000 * 15_600_000)
"""
NO_SESSIONS = """
import subprocess

start = subprocess.Popen.__init__
subprocess.Popen.__init__ = lambda *a, **k: start(*a, **k | {"start_new_session": False})
"""
CTRL_C_IN_AN_IMPORT = """
import signal, sys

signal.signal(2, signal.default_int_handler)  # A job in the background inherits it as ignored.
sys.addaudithook(
    lambda event, names: event == "import" and names[0] == "typer" and signal.raise_signal(2)
)
"""


def customised(folder, code):
    (folder / "sitecustomize.py").write_text(code)
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}}


def test_with_coarse_clocks_every_decision_on_a_pluto_is_still_of_its_own_slot(tmp_path):
    """A busy machine may lose slots, so those are not counted."""
    with pluto_with_truth(air_config(snr_db=25, clock="real-time")) as (_, where):
        flags = ("--radio", where["radio"], "--truth", where["truth"], "--slots", 600)
        sdr_app("run", *flags, "--out", "out", **customised(tmp_path, COARSE_CLOCKS))
    sensed = [row for row in read_log(tmp_path / "out") if row["status"] == "ok"]
    wrong = sum(row["sensed_idle"] != row["true_idle"] for row in sensed)
    assert wrong < 0.04 * len(sensed)


def test_the_system_clocks_grid_is_found_between_its_ticks(monkeypatch):
    now_ns = [1_000_000_007_300_000]

    def coarse_ns():
        now_ns[0] += 1000
        return now_ns[0] // 15_600_000 * 15_600_000

    monkeypatch.setattr(time, "time_ns", coarse_ns)
    monkeypatch.setattr(time, "perf_counter", lambda: now_ns[0] / 1e9 - 999_999.123)
    into_slot_s = RealTime.on_system_grid(0.01).now_s()
    assert into_slot_s == pytest.approx(now_ns[0] % 10_000_000 / 1e9, abs=2e-6)


def test_a_ctrl_c_that_reaches_the_emulator_too_prints_no_traceback(tmp_path):
    command = [*SDR_APP, "run", "--clock", "real-time", "--slots", "1000000", "--out", "out"]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    options = customised(tmp_path, NO_SESSIONS)
    with subprocess.Popen(command, process_group=0, **pipes, **options) as job:
        wait_for_slots(tmp_path / "out", 10)
        job.send_signal(signal.SIGSTOP)  # So that it cannot end the emulator before that reacts.
        os.killpg(job.pid, signal.SIGINT)
        time.sleep(1)
        job.send_signal(signal.SIGCONT)
        errors = job.communicate(timeout=120)[1]
    assert (job.returncode, "Traceback" in errors) == (130, False)


def test_a_ctrl_c_during_the_first_imports_prints_none_either(tmp_path):
    assert sdr_app("--version", **customised(tmp_path, CTRL_C_IN_AN_IMPORT)).returncode == 130


def path_of(library):
    if not (name := ctypes.util.find_library(library)):
        missing(f"needs lib{library}")
    ctypes.CDLL(name)
    return re.search(rf"/\S*{re.escape(name)}\S*", Path("/proc/self/maps").read_text())[0]


def test_a_library_that_python_cannot_find_is_loaded_from_the_path_that_is_given(tmp_path):
    options = customised(tmp_path, "import ctypes.util; ctypes.util.find_library = lambda _: None")
    options["env"] |= {
        "SDR_APP_LIBIIO_LIBRARY": path_of("iio"),
        "SDR_APP_SOAPYSDR_LIBRARY": path_of("SoapySDR"),
    }
    with pluto_with_truth(air_config()) as (_, where):
        flags = ("--radio", where["radio"], "--truth", where["truth"], "--slots", 10)
        assert sdr_app("run", *flags, **options).returncode == 0
    assert json.loads(sdr_app("doctor", "--json", **options).stdout)["checks"][-1]["ok"]
    options["env"]["SDR_APP_SOAPYSDR_LIBRARY"] = "nowhere.dll"
    found = json.loads(sdr_app("doctor", "--json", **options).stdout)["checks"][-1]
    assert "SDR_APP_SOAPYSDR_LIBRARY is set to nowhere.dll, which is not a file" in found["detail"]
