"""Whole runs on the virtual RTL-SDR. It runs in real time, so a busy machine may lose slots."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from emulator import AirServer, RtlHardware, VirtualRtlSdr
from sdr_app import Scenario, open_rig, run
from sdr_app.experiments.survey import run_survey
from sdr_app.mac.calibration import calibration_blocks
from sdr_app.radios.emulated.air import air_for
from sensing import mean_power
from tests.support import in_thread, read_log, sdr_app, started, wait_for_slots

pytestmark = pytest.mark.slow

AIR = Scenario(
    sample_rate_hz=200e3, samples=512, snr_db=25, seed=1, emulator={"clock": "real-time"}
)
FAR = AIR.replace(frequencies_hz=(433.92e6, 868.3e6, 915e6), slot_ms=300, gain_db=29.7)
NEAR = AIR.replace(frequency_hz=868e6, spacing_hz=400e3, channels=4, slot_ms=40)


@contextmanager
def dongle_with_truth(scenario, hardware=None):
    """Yields the dongle, and the scenario for a run that is scored on it."""
    server = AirServer(air_for(scenario))
    with in_thread(server), VirtualRtlSdr(server.medium, hardware=hardware) as dongle:
        yield dongle, scenario.replace(radio=f"rtl_tcp:{dongle.address}", truth=server.address)


def stale_captures(folder):
    """Primary users are 25 dB up, so even 1% of wrong samples would add 6 dB to an idle slot."""
    sensed = [row for row in read_log(folder) if row["status"] == "ok"]
    expected = {"1": -40, "0": -15}
    return sum(abs(float(row["power_dbfs"]) - expected[row["true_idle"]]) > 2.5 for row in sensed)


def test_hopping_with_real_blocks_and_tuning_times_no_capture_is_stale(tmp_path):
    with dongle_with_truth(FAR) as (_, scenario):
        summary = run(scenario.replace(slots=100, calibration_slots=50), tmp_path)
    assert summary.lost_slots < 50
    assert summary.detector.pfa + summary.detector.pmd < 0.04
    assert stale_captures(summary.folder) == 0
    assert summary.timing.retune_median_ms > 50


def test_parked_it_never_retunes_and_slots_may_be_shorter_than_a_block(tmp_path):
    with dongle_with_truth(NEAR) as (dongle, scenario), ThreadPoolExecutor() as pool:
        scenario = scenario.replace(slots=250, calibration_slots=50, sensed_channels=2, gain_db=30)
        running = pool.submit(run, scenario, tmp_path)
        wait_for_slots(tmp_path, 60)
        dongle.drop_link()
        summary = running.result()
    assert "one stream of 2.4 MS/s at 868.5 MHz" in " ".join(summary.notes)
    assert (summary.ending, summary.scenario.gain_db) == ("completed", 29.7)
    assert summary.lost_by_status["radio_error"] > 0
    statuses = [row["status"] for row in read_log(tmp_path)]
    assert "ok" in statuses[statuses.index("radio_error") :]
    assert stale_captures(tmp_path) == 0


def test_parked_no_block_of_calibration_spans_two_slots():
    """Eight captures one after another would take longer than a slot, and every slot differs."""
    air = NEAR.replace(channels=8, spacing_hz=240e3, samples=1024, p01=1, p11=0)
    with (
        dongle_with_truth(air) as (_, scenario),
        open_rig(scenario.replace(calibration_slots=50)) as rig,
    ):
        levels_dbfs = [
            10 * np.log10(mean_power(block.samples)) for block in calibration_blocks(rig)
        ]
    assert np.mean([-32 < level < -17 for level in levels_dbfs]) < 0.03
    assert np.mean([level > -17 for level in levels_dbfs]) == pytest.approx(0.5, abs=0.1)


def test_a_slot_that_holds_the_hop_is_chosen_or_demanded():
    with dongle_with_truth(FAR, hardware=RtlHardware(0.03, 65_536)) as (_, scenario):
        scenario = scenario.replace(truth=None)
        with open_rig(scenario.replace(slot_ms=None)) as rig:
            assert rig.settings.slot_s > 1.5 * (0.03 + 65_536 / 2.4e6)
            assert f"the slot was set to {rig.scenario.slot_ms:g} ms" in " ".join(rig.notes)
        for wrong, words in [
            ({"slot_ms": 60}, r"too long for a slot of 60 ms\. Give --slot-ms \d+"),
            ({"sensed_channels": 2}, "only if all the channels fit in one capture"),
            ({"pluto": {"sync": "air"}}, "only if all the channels fit in one capture"),
        ]:
            with pytest.raises(ValueError, match=words), open_rig(scenario.replace(**wrong)):
                pass


def test_a_survey_sees_every_channel_of_a_parked_radio_in_every_slot(tmp_path):
    air = NEAR.replace(p01=(0.9, 0.9, 0.1, 0.1), p11=(0.9, 0.9, 0.1, 0.1), slot_ms=20)
    with dongle_with_truth(air) as (_, scenario):
        scenario = scenario.replace(truth=None, p01=None, p11=None, slots=200)
        survey = run_survey(scenario.radio, scenario.replace(calibration_slots=100), tmp_path / "s")
    assert [channel.idle_share > 0.5 for channel in survey.channels] == [True, True, False, False]
    assert len({channel.observations for channel in survey.channels}) == 1


def test_doctor_measures_the_dongle_that_emulate_serves_and_finds_a_gain_too_low():
    flags = ("--rtl-tcp", "127.0.0.1:0", "--frequency", "868M", "--channels", 1, "--json")
    flags += ("--sample-rate", "200k")
    with started("emulate", *flags) as emulator:
        radio = f"rtl_tcp:{json.loads(emulator.stdout.readline())['rtl_tcp']}"
        done = sdr_app("doctor", "--radio", radio, *flags[2:], "--gain-db", 0)
    found = json.loads(done.stdout)["radio"]
    assert "quantisation noise" in found["problems"][0]
    assert (done.returncode, found["suggested"]) == (1, {"slot_ms": 20, "gain_db": 10})


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"frequency_hz": 2405e6}, "cannot tune to 2405 MHz.*24 to 1766 MHz"),
        ({"sample_rate_hz": 4e6}, "4 MHz wide.*Lower --sample-rate"),
        ({"free_running": {"sample_rate_hz": 500e3}}, "cannot sample at 500,000"),
        ({"radio": "rtl_tcp:"}, "does not name one server"),
        ({"radio": "rtl_tcp:1234"}, "does not name one server"),
        ({"radio": "soapy:serial=1"}, "names no driver"),
    ],
)
def test_what_the_radio_would_silently_get_wrong_is_refused(settings, words):
    with VirtualRtlSdr(air_for(FAR)) as dongle:
        scenario = Scenario(radio=f"rtl_tcp:{dongle.address}", frequency_hz=433e6)
        with pytest.raises(ValueError, match=words), open_rig(scenario.replace(**settings)):
            pass


def test_without_soapy_there_is_one_clear_message(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import ctypes.util\nctypes.util.find_library = lambda name: None"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = sdr_app("run", "--radio", "soapy:driver=sdrapptest", cwd=tmp_path, env=environment)
    (message,) = done.stderr.splitlines()
    assert "SoapySDR is not installed. To fix: " in message
    assert done.returncode == 1
