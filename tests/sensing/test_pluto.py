"""Our Pluto radio, through real pyadi-iio and libiio, against the virtual Pluto."""

import gc
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from emulator import AirConfig, PlutoHardware
from sensing import CaptureLost, PlutoRadio, PlutoSettings, RadioError, SensingError, mean_power
from tests.support import virtual_pluto, wait_until

CHANNELS_HZ = tuple(2405e6 + 5e6 * channel for channel in range(12))
IDLE = tuple(channel % 2 for channel in range(12))
AIR = AirConfig(CHANNELS_HZ, IDLE, IDLE, seed=1, snr_db=25)


def virtual(air=AIR, **hardware):
    return virtual_pluto(air, PlutoHardware(**hardware))


def radio_on(pluto, frequencies_hz=CHANNELS_HZ, **settings):
    return closing(
        PlutoRadio(PlutoSettings(pluto.uri, frequencies_hz, **{"timeout_s": 10} | settings))
    )


def is_pure_noise(samples):
    """No sample is over 5 standard deviations, which noise alone is once in 10^10."""
    return np.abs(samples - samples.mean()).max() < 0.05


def recovered(radio):
    for _ in range(600):
        try:
            return radio.capture(CHANNELS_HZ[1])
        except CaptureLost:
            time.sleep(0.05)
    raise AssertionError("the radio never came back")


@pytest.mark.parametrize("clock", ["lock-step", "real-time"])
@pytest.mark.parametrize(
    ("settings", "hardware"), [({}, {}), ({"fastlock": True}, {}), ({}, {"two_receivers": True})]
)
def test_every_sample_is_from_the_channel_asked_for(clock, settings, hardware):
    # 9 sits on the TX LO. 9, 0, 9 returns to a normally tuned channel after a fastlock recall.
    path = [9, 0, 9, 9, *np.random.default_rng(1).integers(12, size=200)]
    with virtual(replace(AIR, clock=clock), **hardware) as pluto:
        with radio_on(pluto, lo_offset_hz=250e3, **settings) as radio:
            for channel in path:
                samples = radio.capture(CHANNELS_HZ[channel])
                assert (len(samples), is_pure_noise(samples)) == (1024, IDLE[channel])
                assert abs(pluto.settings.lo_hz - CHANNELS_HZ[channel] - 250e3) <= 20
        wait_until(lambda: not pluto.open_buffers)


def test_without_the_prefix_the_old_channel_shows():
    with virtual() as pluto, radio_on(pluto, settle_s=0) as radio:
        radio.capture(CHANNELS_HZ[0])
        assert not is_pure_noise(radio.capture(CHANNELS_HZ[1]))


@pytest.mark.parametrize("fastlock", [False, True])
def test_a_hop_is_two_round_trips_and_a_stay_one(fastlock):
    with virtual() as pluto, radio_on(pluto, fastlock=fastlock) as radio:
        for frequency_hz in CHANNELS_HZ * 2:
            for expected in ({"WRITE": 1, "READBUF": 1}, {"READBUF": 1}):
                before = pluto.commands
                radio.capture(frequency_hz)
                assert pluto.commands - before == expected
                assert (radio.retune_s > 0) == ("WRITE" in expected)


def test_it_senses_with_manual_gain_and_the_transmitter_off_and_reports_clipping():
    with virtual() as pluto, radio_on(pluto, gain_db=60, sample_rate_hz=1e6) as radio:
        state = pluto.settings
        assert (state.gain_mode, state.gain_db, state.tx_powered_down) == ("manual", 60, True)
        assert mean_power(radio.capture(CHANNELS_HZ[1])) == pytest.approx(1e-2 / 4, rel=4 / 32)
        assert radio.clipped_share == 0
        radio.capture(CHANNELS_HZ[0])
        assert radio.clipped_share > 0.05


@pytest.mark.parametrize(
    ("frequencies_hz", "settings", "message"),
    [
        ((2405e6, 6500e6), {}, "cannot tune to 6500 MHz.*70 to 6000"),
        ((915e6, 5800e6), {"gain_db": 70}, "5800 MHz.*from -10 to 62"),
        ((915e6, 2405e6), {"fastlock": True}, "different gain bands"),
        ((915e6,), {"sample_rate_hz": 250e3}, "521k"),
    ],
)
def test_what_the_radio_cannot_do_is_refused_on_opening(frequencies_hz, settings, message):
    with virtual(wide_range=True) as pluto:
        with pytest.raises(SensingError, match=message):
            radio_on(pluto, frequencies_hz, **settings)
        wait_until(lambda: not pluto.open_buffers)


@pytest.mark.parametrize("uri", ["", "ip:", "usb:", "ip::30431", "ip: ", "auto"])
def test_a_uri_that_would_make_libiio_search_never_reaches_it(uri):
    with pytest.raises(SensingError, match="does not name one radio"):
        PlutoSettings(uri, CHANNELS_HZ)


@pytest.mark.virtual_only
@pytest.mark.parametrize(
    "fault",
    [
        lambda pluto: pluto.time_out_reads(3),
        lambda pluto: pluto.stall(2.5),
        lambda pluto: pluto.drop_links(absent_s=0.5),
        lambda pluto: pluto.drop_links(reboot=True),
    ],
)
@pytest.mark.slow
def test_after_a_fault_it_reconnects_and_configures_anew(fault):
    air = replace(AIR, clock="real-time")
    with virtual(air) as pluto, radio_on(pluto, timeout_s=0.5, fastlock=True) as radio:
        recovered(radio)
        fault(pluto)
        with pytest.raises(CaptureLost):
            radio.capture(CHANNELS_HZ[0])
        assert is_pure_noise(recovered(radio))
        assert (pluto.settings.gain_mode, pluto.settings.tx_powered_down) == ("manual", True)
    gc.collect()  # Where a buffer that outlived its context would crash the process.


@pytest.mark.virtual_only
def test_past_its_patience_it_gives_up_and_says_what_it_left(caplog):
    with virtual() as pluto, radio_on(pluto, patience_s=0.3) as radio:
        pluto.drop_links(absent_s=600)
        with pytest.raises(RadioError, match=r"did not come back within 0\.3 s"):
            recovered(radio)
        wait_until(lambda: not pluto.open_buffers)
    assert "may still have sdr-app's settings" in caplog.text


def test_two_receivers_halve_the_highest_rate():
    with virtual(two_receivers=True) as pluto, pytest.raises(SensingError, match=r"to 30\.72M"):
        radio_on(pluto, sample_rate_hz=40e6)
