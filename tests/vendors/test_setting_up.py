"""What is really set on each radio, and what is said when it is deaf, slow or gone."""

import json
import time
from contextlib import closing

import pytest

from sdr_app import open_rig
from sensing import CaptureLost, SensingError
from sensing.radio import patiently
from sensing.radios.free_running.makers import rtl_gains
from sensing.radios.soapy.receiver import SoapyReceiver
from tests.support import sdr_app
from tests.vendors.bench import AIR, bench, unscored

PLAN = AIR.replace(frequency_hz=868e6, spacing_hz=400e3, channels=2, slot_ms=40)
FLAGS = ("--frequency", "868M", "--spacing", "400k", "--channels", 2, "--sample-rate", "200k")


@pytest.mark.parametrize(
    ("driver", "gains_db"),
    [("hackrf", range(0, 103, 3)), ("rtlsdr", [31, *(gain.db for gain in rtl_gains("R820T"))])],
)
def test_the_gain_that_is_logged_is_the_one_that_the_chips_have(driver, gains_db):
    with bench(driver, PLAN) as (board, scenario):
        for gain_db in gains_db:
            arguments = scenario.radio.removeprefix("soapy:")
            with closing(SoapyReceiver(arguments, gain_db, None)) as receiver:
                receiver.start(2.4e6 if driver == "rtlsdr" else 8e6, 868e6, 2e6)
                while not len(receiver.read().samples):
                    pass
            assert board.gain_db(board.settings) == receiver.gain.db
            assert receiver.gain.db == pytest.approx(gain_db, abs=1.5)
        assert not any(settings.amplifier for _, settings in board.history)


def test_a_hackrfs_amplifier_is_on_only_when_asked_for_and_too_much_gain_is_refused():
    with bench("hackrf", PLAN) as (board, scenario):
        with open_rig(scenario.replace(gain_db=60, free_running={"amplifier": True})) as rig:
            assert "a gain of 60 dB (LNA 32, VGA 28, AMP 14)" in " ".join(rig.notes)
            assert board.gain_db(board.settings) == 74
        with open_rig(scenario):  # The last program left it on.
            assert board.gain_db(board.settings) == 30
        with (
            pytest.raises(SensingError, match="from 0 to 102"),
            open_rig(scenario.replace(gain_db=116)),
        ):
            pass


@pytest.mark.parametrize("is_deaf", [True, False])
def test_doctor_and_survey_say_first_if_nothing_shows_that_the_radio_hears(tmp_path, is_deaf):
    with bench("rtl_tcp", PLAN, unlocked_tunes=range(10**6 * is_deaf)) as (_, scenario):
        radio, stated = scenario.radio, ("--slot-ms", 20, "--slots", 300)
        doctor = sdr_app("doctor", "--radio", radio, *FLAGS)
        if is_deaf:
            sdr_app("doctor", "--radio", radio, *FLAGS, "--save-noise-reference", tmp_path / "n")
            stated += ("--noise-reference", tmp_path / "n")
        survey = sdr_app("survey", radio, *FLAGS, *stated, "--out", tmp_path / "s")
    for done in (doctor, survey):
        assert done.returncode == 0, done.stderr
        assert done.stdout.startswith("Warning: No signal was detected on any channel") == is_deaf
        assert ("RTL-SDR Blog V4" in " ".join(done.stdout.split())) == is_deaf
    assert ("or the radio receives no signal" in survey.stdout) == is_deaf


def test_doctor_suggests_no_gain_that_the_radio_lacks():
    with bench("rtlsdr", PLAN.replace(emulator={"clock": "real-time", "noise_dbfs": -80})) as (
        _,
        scenario,
    ):
        done = sdr_app("doctor", "--radio", scenario.radio, *FLAGS, "--gain-db", 44, "--json")
    assert json.loads(done.stdout)["radio"]["suggested"]["gain_db"] == 49.6


def test_a_noise_reference_holds_only_for_the_set_up_that_it_was_measured_with(tmp_path):
    path = tmp_path / "load.json"
    with bench("hackrf", PLAN.replace(p01=1, p11=1)) as (_, scenario):
        sdr_app("doctor", "--radio", scenario.radio, *FLAGS, "--save-noise-reference", path)
        scenario = unscored(scenario).replace(noise_reference=str(path))
        with open_rig(scenario) as rig:
            assert (len(rig.reference_dbfs), rig.first_warning) == (2, None)
        amplified = scenario.replace(free_running={"amplifier": True})
        with pytest.raises(ValueError, match=r"AMP 0.*, and not .*AMP 14"), open_rig(amplified):
            pass
        path.write_text(json.dumps(json.loads(path.read_text()) | {"setup": None}))
        with open_rig(amplified) as rig:
            assert "does not record how the radio was tuned" in rig.header().setup_warning


def test_a_rate_at_which_an_rtl_sdr_drops_samples_is_warned_of_first(tmp_path):
    (tmp_path / "s.yaml").write_text("free_running: {sample_rate_hz: 2.56M}\nslots: 20")
    with bench("rtlsdr", PLAN) as (_, scenario):
        done = sdr_app("run", "s.yaml", "--radio", scenario.radio, *FLAGS, cwd=tmp_path)
    assert done.stdout.startswith("Warning: At 2.56 MS/s this radio or the computer may drop")


@pytest.mark.parametrize("driver", ["rtl_tcp", "rtlsdr", "hackrf"])
def test_a_radio_that_is_unplugged_loses_captures_and_mends_when_it_is_back(driver):
    def capture_for_long(radio):
        for _ in range(10**5):
            radio.capture(868e6)

    with bench(driver, PLAN) as (board, scenario), open_rig(scenario) as rig:
        board.is_unplugged = True
        with pytest.raises(CaptureLost):
            capture_for_long(rig.radio)
        board.is_unplugged = False
        assert len(patiently(lambda: rig.radio.capture(868e6))) == 512


@pytest.mark.parametrize(("driver", "rate_hz"), [("rtlsdr", 2.4e6), ("hackrf", 8e6)])
def test_a_reader_that_falls_behind_is_told_of_the_overflow(driver, rate_hz):
    def read_slowly(receiver):
        for _ in range(30):
            time.sleep(1)
            receiver.read()

    with (
        bench(driver, PLAN) as (_, scenario),
        closing(SoapyReceiver(scenario.radio.removeprefix("soapy:"), None, None)) as receiver,
    ):
        receiver.start(rate_hz, 868e6, 2e6)
        with pytest.raises(OSError, match="overflows"):
            read_slowly(receiver)
