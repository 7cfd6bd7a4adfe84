"""Bands that are seldom or never idle, and the noise reference that settles them."""

import json

import numpy as np
import pytest

from sdr_app import Scenario, ScenarioError, run, run_survey
from tests.support import public_capture, sdr_app

pytestmark = pytest.mark.slow

WIFI, LTE = "usrp_wifi_26mbps_20M.cs16", "hackrf_lte_1815.3M_19M2.cs8"


def noise_file(path, amplitude, seed=1):
    noise = np.random.default_rng(seed).standard_normal(400_000, "f4")
    (noise * amplitude).astype("f4").tofile(path)
    return path


@pytest.fixture(scope="module")
def carrier(tmp_path_factory):
    """A noise-like signal that is always on, 20 dB over the receiver's noise."""
    return noise_file(tmp_path_factory.mktemp("band") / "carrier_100M_1M.cf32", 0.1)


@pytest.fixture(scope="module")
def reference(carrier):
    load, path = noise_file(carrier.with_name("load_100M_1M.cf32"), 0.01, 2), carrier.with_name("r")
    done = sdr_app("doctor", "--radio", load, "--channels", 2, "--save-noise-reference", path)
    assert done.returncode == 0, done.stderr
    return path


@pytest.mark.parametrize("command", [["run", "--radio"], ["survey"]], ids=["run", "survey"])
def test_an_unknown_floor_is_said_first_in_the_terminal_and_on_the_page(tmp_path, carrier, command):
    done = sdr_app(*command, carrier, "--channels", 2, "--out", tmp_path / "out")
    reading, warning, *_ = done.stdout.splitlines()
    assert reading.startswith("Read carrier")
    assert warning.startswith("Warning: The state of every channel is unknown")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "The state of every channel is unknown" in page[: page.index("<h1")]


def test_a_noise_reference_settles_a_carrier_that_is_always_on(tmp_path, carrier, reference):
    assert json.loads(reference.read_text())["noise_dbfs"] == pytest.approx([-40, -40], abs=0.2)
    settings = {"channels": 2, "noise_reference": str(reference)}
    summary = run(Scenario(radio=str(carrier), **settings), tmp_path / "run")
    assert summary.throughput == 0
    assert summary.calibration.first_warning() is None
    survey = run_survey(carrier, Scenario(**settings), out=tmp_path / "survey")
    assert [channel.idle_share for channel in survey.channels] == [0, 0]
    assert survey.warning is None


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"channels": 3}, "no channel at"), ({"channels": 2, "frequency_hz": 9e7}, "no channel at")],
)
def test_a_reference_for_other_channels_is_refused(tmp_path, carrier, reference, settings, words):
    with pytest.raises(ScenarioError, match=words):
        run(
            Scenario(radio=str(carrier), noise_reference=str(reference), **settings), tmp_path / "r"
        )


def test_a_reference_is_not_saved_from_a_port_that_hears_traffic(tmp_path):
    done = sdr_app("doctor", "--radio", "emulator", "--save-noise-reference", tmp_path / "r.json")
    assert done.returncode == 2
    assert "contains signals, clipping or unsteady noise" in done.stderr
    assert not (tmp_path / "r.json").exists()


@pytest.mark.parametrize("samples", [64, 128, 256, 512])
def test_crowded_wifi_is_seldom_idle(tmp_path, samples):
    settings = {"channels": 1, "samples": samples, "sample_rate_hz": 20e6}
    summary = run(Scenario(radio=str(public_capture(WIFI)), **settings), tmp_path / "run")
    assert summary.throughput <= 0.10


@pytest.mark.parametrize(("channels", "samples"), [(1, 256), (2, 16), (3, 512), (5, 64), (8, 256)])
def test_an_lte_carrier_is_never_idle_without_a_warning_first(tmp_path, channels, samples):
    scenario = Scenario(radio=str(public_capture(LTE)), channels=channels, samples=samples)
    assert run(scenario, tmp_path / "run").calibration.first_warning()


def test_a_scenario_plays_a_stretch_of_a_recording_as_its_noise(tmp_path):
    noise = np.random.default_rng(1).standard_normal(80_000, "f4").view(np.complex64)
    noise[20_000::100] *= 30  # Only the second half has impulses.
    noise.tofile(tmp_path / "mine.cf32")
    for stretch, blanked in {"0..20000": [], "20000..40000": [0]}.items():
        emulator = f"emulator: {{noise: mine.cf32, noise_range: {stretch}}}"
        (tmp_path / "s.yaml").write_text(f"channels: 1\nslots: 100\nseed: 1\n{emulator}\n")
        done = sdr_app("run", tmp_path / "s.yaml", "--json", "--out", tmp_path / stretch)
        channels = json.loads(done.stdout)["calibration"]["channels"]
        assert [c for c, channel in enumerate(channels) if channel["blanks_impulses"]] == blanked
    section = {"noise": str(tmp_path / "mine.cf32"), "noise_range": [0, 40_001]}
    with pytest.raises(ScenarioError, match="within the 40,000 samples"):
        run(Scenario(emulator=section), tmp_path / "long")


@pytest.mark.parametrize(
    ("name", "channels", "samples", "idle_share"),
    [(WIFI, 4, 64, 0.02), ("rtlsdr_868.950M_1M6_samples2.cu8", 8, 256, 0.99)],
)
def test_sub_bands_of_real_captures_are_read_rightly(tmp_path, name, channels, samples, idle_share):
    settings = Scenario(channels=channels, samples=samples, sample_rate_hz=1e6)
    survey = run_survey(public_capture(name), settings, out=tmp_path)
    shares = [channel.idle_share for channel in survey.channels]
    assert np.mean(shares) == pytest.approx(idle_share, abs=0.02)
