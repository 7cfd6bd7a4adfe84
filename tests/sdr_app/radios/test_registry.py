"""Radios by their scheme: ours, and one that another package adds."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest

from sdr_app import Scenario, ScenarioError, open_rig
from sdr_app.radios.recording import RECORDING
from sdr_app.radios.registry import KINDS, kind_of
from tests.support import ROOT, sdr_app

(EXAMPLE,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/radios.md").read_text(), re.DOTALL)
(ENTRY_POINT,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/radios.md").read_text(), re.DOTALL)
PROJECT = f"""
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "noise-radio"
version = "1"

{ENTRY_POINT}broken = "noise_radio:NOT_THERE"

[tool.hatch.build.targets.wheel]
include = ["noise_radio.py"]
"""


@pytest.fixture(scope="module")
def with_plugin(tmp_path_factory):
    """The manual's example, built and installed by pip. Gives `sdr_app` with that on its path."""
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    (source / "noise_radio.py").write_text(EXAMPLE)
    (source / "pyproject.toml").write_text(PROJECT)
    offline = ["--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    install = [sys.executable, "-m", "pip", "install", *offline, "--target", site, source]
    subprocess.run(install, check=True)
    options = {"cwd": source, "env": os.environ | {"PYTHONPATH": str(site)}}
    return lambda line: sdr_app(*line.split(), **options)


@pytest.mark.slow
def test_another_packages_radio_runs_and_is_surveyed_and_measured(with_plugin):
    brief = "--channels 2 --slots 50 --calibration-slots 60 --json"
    summary = json.loads(with_plugin(f"run --radio noise:-55 {brief}").stdout)
    assert (summary["radio"], summary["slots"]) == ("noise at -55 dBFS", 50)
    floors = [channel["noise_dbfs"] for channel in summary["calibration"]["channels"]]
    assert floors == pytest.approx([-55, -55], abs=0.2)
    assert json.loads(with_plugin(f"survey NOISE:-55 {brief}").stdout)["slots"] == 50
    measured = json.loads(with_plugin("doctor --radio noise:-55 --channels 1 --json").stdout)
    assert measured["radio"]["noise_dbfs"] == pytest.approx([-55.2], abs=0.2)


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("run --radio noise:-55 --transmit", 2, "noise:-55 cannot transmit packets"),
        ("run --radio noise:-55 --sensed-channels 2", 2, "only one channel per slot"),
        ("run --radio noise:-55 --slot-ms 0.1", 2, "Raise --slot-ms"),
        ("receive --radio noise:-55", 2, "cannot receive packets"),
        ("run --radio noise", 2, "--radio takes noise:DBFS"),
        ("run --radio nosie:-55", 2, "soapy:driver=NAME, broken, noise or a recording's path"),
        ("run --radio broken:1", 1, "Cannot load the radio broken from noise_radio:NOT_THERE"),
    ],
)
@pytest.mark.slow
def test_what_it_does_not_state_is_refused(with_plugin, line, code, words):
    done = with_plugin(line)
    assert words in done.stderr
    assert done.returncode == code


def test_a_scheme_is_told_from_a_file_of_the_same_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pluto").touch()
    radios = ["Emulator", "TCP://127.0.0.1:1", "pluto:ip:127.0.0.1:1"]
    radios += ["rtl_tcp:127.0.0.1:1", "soapy:driver=ours", "pluto", "x.cu8"]
    assert list(map(kind_of, radios)) == [*KINDS.values(), RECORDING, RECORDING]


def test_a_recording_says_what_it_cannot_use_or_do(tmp_path):
    np.random.default_rng(1).normal(size=2**16).astype("f4").tofile(path := tmp_path / "1G_1M.cf32")
    scenario = Scenario(radio=str(path), frequencies_hz=[1, 2], truth="tcp://x:1", traffic="t.csv")
    with open_rig(scenario) as rig:
        assert rig.frequencies_hz == (0.99975e9, 1.00025e9)
        unused = [note for note in rig.notes if "ignored" in note]
        for note, setting in zip(unused, ["--truth", "frequencies", "--traffic"], strict=True):
            assert setting in note
    with pytest.raises(ScenarioError, match="cannot transmit packets"), open_rig(scenario, True):
        pass


def test_doctor_refuses_the_recording_of_a_run():
    done = sdr_app("doctor", "--radio", ROOT / "tests/stored/v1/recorded/recording.sigmf-meta")
    assert "no timing to measure" in done.stderr
    assert done.returncode == 2
