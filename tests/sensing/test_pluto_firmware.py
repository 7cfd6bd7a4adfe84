"""Healthy Plutos whose firmware differs, and the tones that any of them sends to calibrate."""

from dataclasses import replace
from importlib import metadata

import pytest

from sensing import RadioError, SensingError, TransmitSettings, pluto_transmitter, silence
from tests.sensing.test_pluto import CHANNELS_HZ, is_pure_noise, radio_on, virtual
from tests.sensing.test_used_pluto import IDLE_HZ, LIVE_AIR, other_program, state_of
from tests.support import need_pyadi

SENDING = TransmitSettings(-10, CHANNELS_HZ[:3], 64)


def calib_mode(pluto):
    with other_program(pluto) as sdr:
        return sdr._ctrl.attrs["calib_mode"].value.split()[0]


@pytest.mark.parametrize(("mode", "count"), [("auto", 4), ("manual", 4), ("manual_tx_quad", 0)])
def test_a_stock_script_that_only_sets_the_receiver_up_sends_tones(mode, count):
    with virtual(calib_mode=mode) as pluto, other_program(pluto) as sdr:
        sdr.sample_rate = 4e6  # The rate, and then the FIR.
        sdr.rx_rf_bandwidth = sdr.tx_rf_bandwidth = 4_000_000
        assert pluto.tx_calibrations == [2_450_000_000] * count


@pytest.mark.parametrize("mode", ["auto", "manual", "manual_tx_quad"])
def test_sensing_sends_no_tone_and_leaves_the_mode_as_it_was(mode):
    with virtual(calib_mode=mode) as pluto:
        with radio_on(pluto, sample_rate_hz=1e6) as radio:
            assert is_pure_noise(radio.capture(IDLE_HZ))
        assert (pluto.tx_calibrations, calib_mode(pluto)) == ([], mode)


@pytest.mark.parametrize("only_sends", [False, True])
@pytest.mark.parametrize(
    ("mode", "calibrations"), [("auto", [CHANNELS_HZ[2]]), ("manual_tx_quad", [])]
)
def test_to_send_it_calibrates_once_within_the_plan_unless_the_firmware_says_never(
    only_sends, mode, calibrations, caplog
):
    with virtual(LIVE_AIR, calib_mode=mode) as pluto:
        if only_sends:
            opened = pluto_transmitter(pluto.uri, 4e6, SENDING)
        else:
            opened = radio_on(pluto, transmit=SENDING)
        with opened:
            pass
        silence(pluto.uri)
        assert (pluto.tx_calibrations, calib_mode(pluto)) == (calibrations, mode)
    assert ("was not calibrated" in caplog.text) == (not calibrations)


def test_a_reader_that_outlives_the_sender_on_its_radio_sends_no_tone_either():
    with virtual(LIVE_AIR) as pluto:
        with pluto_transmitter(pluto.uri, 4e6, SENDING):
            reader = radio_on(pluto, loopback=True)
        with reader:
            pass
        assert (len(pluto.tx_calibrations), calib_mode(pluto)) == (1, "auto")


def test_a_firmware_that_cannot_hold_its_tones_back_is_used_with_a_note():
    with virtual(calib_mode=None) as pluto:
        with radio_on(pluto) as radio:
            assert "calibration tones" in radio.notes[0]
        assert calib_mode(pluto) == "auto"


@pytest.mark.virtual_only
@pytest.mark.parametrize("transmit", [None, SENDING])
def test_a_firmware_that_frees_its_buffers_late_is_not_taken_for_busy(transmit, caplog):
    with virtual(freeing_s=0.08) as pluto:
        with radio_on(pluto, transmit=transmit) as radio:
            assert is_pure_noise(radio.capture(IDLE_HZ))
        assert set(pluto.kernel_blocks.values()) == {4}
    assert "may still have sdr-app's settings" not in caplog.text


@pytest.mark.slow
def test_a_change_of_rate_may_take_longer_than_a_capture_may(caplog):
    with virtual(LIVE_AIR, rate_change_s=2.2) as pluto:
        before = state_of(pluto)
        with radio_on(pluto, timeout_s=2):
            assert pluto.settings.sample_rate_hz == 4e6
        assert (state_of(pluto), caplog.text) == (before, "")


def test_a_rate_that_is_refused_is_named_and_the_radio_is_put_back(caplog):
    with virtual(refused_rates_hz=(4_000_000,)) as pluto:
        before = state_of(pluto)
        with pytest.raises(SensingError, match="refuses a sample rate of 4,000,000 Hz"):
            radio_on(pluto)
        assert (state_of(pluto), calib_mode(pluto), caplog.text) == (before, "auto", "")


def test_a_rate_that_cannot_be_put_back_is_told_and_the_rest_still_is(caplog):
    with virtual(refused_rates_hz=(30_720_000,)) as pluto:
        with radio_on(pluto):
            pass
        assert (pluto.settings.tx_powered_down, calib_mode(pluto)) == (False, "auto")
    assert "may still have sdr-app's settings" in caplog.text


def test_two_receivers_on_a_fast_bus_sample_at_the_full_rate():
    air = replace(LIVE_AIR, clock="lock-step")
    with virtual(air, two_receivers=True, lvds=True) as pluto, radio_on(pluto, sample_rate_hz=40e6):
        assert pluto.settings.sample_rate_hz == 40e6


@pytest.fixture
def pyadi_called(monkeypatch):
    need_pyadi()

    def call_it(version, real=metadata.version):
        monkeypatch.setattr(
            metadata, "version", lambda name: version if name == "pyadi-iio" else real(name)
        )

    return call_it


@pytest.mark.parametrize("version", ["0.0.22", "0.0.100", "1.0.0rc1"])
def test_a_newer_pyadi_is_used_with_a_note(pyadi_called, version):
    pyadi_called(version)
    with virtual() as pluto, radio_on(pluto) as radio:
        assert f"pyadi-iio {version} is newer" in radio.notes[0]


def test_a_pyadi_that_is_too_old_or_lacks_what_we_use_is_refused(pyadi_called, monkeypatch):
    with virtual() as pluto:
        monkeypatch.setattr(need_pyadi(), "Pluto", object)
        pyadi_called("0.0.22")
        with pytest.raises(RadioError, match=r"0\.0\.22 has no _ctx\. To fix"):
            radio_on(pluto)
        pyadi_called("0.0.2")
        with pytest.raises(RadioError, match=r"0\.0\.2 is not supported"):
            radio_on(pluto)
