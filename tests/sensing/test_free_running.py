"""Free-running radios on a virtual RTL-SDR. tests/vendors has those on real SoapySDR modules."""

import socket
import struct
import time
from contextlib import closing, contextmanager, suppress
from dataclasses import replace

import numpy as np
import pytest

from emulator import Air, AirConfig, Medium, RtlHardware, VirtualRtlSdr
from emulator.rtl_sdr.dongle import Dongle
from sensing import CaptureLost, RadioError, SensingError
from sensing.radios.free_running.radio import HoppingRadio, ParkedRadio
from sensing.radios.free_running.stream import Stream, StreamSettings
from sensing.radios.rtl_tcp import RtlTcp
from sensing.radios.soapy.arguments import parse_arguments
from sensing.radios.soapy.receiver import SoapyReceiver
from tests.support import wait_until

pytestmark = pytest.mark.slow

BUSY_HZ, IDLE_HZ = 433e6, 868e6
AIR = AirConfig((BUSY_HZ, IDLE_HZ), (0, 1), (0, 1), 1, 1e6, 25, -35, clock="real-time")
QUICK = RtlHardware(tune_s=0.02, block_samples=32_768)
SETTINGS = StreamSettings(1e6, 2048, IDLE_HZ)


def receiver_on(dongle, gain_db=29.7, tune_delay_s=0.5, timeout_s=30):
    host, _, port = dongle.address.rpartition(":")
    return closing(RtlTcp(host, int(port), gain_db, tune_delay_s, timeout_s))


@contextmanager
def hopping(hardware=QUICK, settings=SETTINGS, **options):
    with (
        VirtualRtlSdr(AIR, hardware=hardware) as dongle,
        receiver_on(dongle, **options) as receiver,
        closing(HoppingRadio(receiver, settings)) as radio,
    ):
        yield dongle, radio


def is_idle(samples):
    """Every 64 samples must be at one level, so that a few from another channel would show."""
    levels_dbfs = 10 * np.log10(np.mean(np.abs(samples.reshape(-1, 64)) ** 2, axis=1))
    assert np.ptp(levels_dbfs) < 7
    return levels_dbfs.mean() < -25


def patiently(radio, frequency_hz):
    """A busy machine may cost a capture. It must never make one wrong."""
    for _ in range(600):
        try:
            return radio.capture(frequency_hz)
        except CaptureLost:
            time.sleep(0.05)
    raise AssertionError("the radio never came back")


def wrong_captures(radio, hops):
    path = [BUSY_HZ, IDLE_HZ, IDLE_HZ, BUSY_HZ] * (hops // 4)
    return sum(is_idle(patiently(radio, hz)) != (hz == IDLE_HZ) for hz in path)


def test_every_sample_is_from_the_channel_asked_for():
    with hopping() as (dongle, radio):
        assert wrong_captures(radio, 40) == 0
        assert radio.longest_hop_s([BUSY_HZ, IDLE_HZ]) > 0.02 + 0.005 + 0.002 + 0.03
        assert (dongle.settings.manual_gain, dongle.settings.gain_db) == (True, 29.7)


def test_taking_the_next_samples_to_arrive_gives_the_old_channel(monkeypatch):
    monkeypatch.setattr(Stream, "fresh_index", lambda stream, was_tuned: stream.clock.count)
    with hopping() as (_, radio):
        assert wrong_captures(radio, 12) > 0


def test_a_tune_far_slower_than_expected_is_waited_for():
    with hopping(replace(QUICK, tune_s=0.3), tune_delay_s=0.01) as (_, radio):
        assert wrong_captures(radio, 4) == 0


def test_a_server_with_no_test_mode_is_given_the_stated_time_to_tune():
    with hopping(replace(QUICK, test_mode=False)) as (_, radio):
        assert wrong_captures(radio, 4) == 0
        assert radio.retune_s >= 0.5


def test_a_mark_is_found_once_wherever_the_stream_is_cut():
    data = bytes([9, 200] * 10) + bytes(n % 256 for n in range(230, 330)) + bytes([7, 90] * 30)
    with VirtualRtlSdr(AIR) as dongle, receiver_on(dongle) as receiver:
        for at in range(0, len(data), 2):
            first, second = receiver._marks_in(data[:at]), receiver._marks_in(data[at:])
            assert [*first, *(at // 2 + mark for mark in second)] == [60]


def test_what_an_earlier_client_left_is_undone():
    with VirtualRtlSdr(AIR, hardware=QUICK) as dongle:
        with socket.create_connection(dongle.address.split(":")) as earlier:
            earlier.sendall(struct.pack(">BIBI", 9, 2, 8, 1))
            wait_until(lambda: dongle.settings.digital_agc)
        with (
            receiver_on(dongle, gain_db=31) as receiver,
            closing(HoppingRadio(receiver, SETTINGS)) as radio,
        ):
            assert wrong_captures(radio, 4) == 0
            assert receiver.gain.db == dongle.settings.gain_db == 29.7


def test_a_dropped_link_loses_captures_and_then_mends():
    with hopping() as (dongle, radio):
        dongle.drop_link(absent_s=0.5)
        with pytest.raises(CaptureLost):
            radio.capture(BUSY_HZ)
        assert wrong_captures(radio, 4) == 0


def test_past_its_patience_it_gives_up():
    with hopping(settings=replace(SETTINGS, patience_s=0.3)) as (dongle, radio):
        dongle.drop_link(absent_s=600)
        with pytest.raises(RadioError, match=r"Gave up .* after 0\.3 s"):
            patiently(radio, BUSY_HZ)


def test_a_server_that_streams_faster_than_it_was_asked_to_ends_the_run(monkeypatch):
    def capture_for_long(radio):
        for _ in range(1000):
            patiently(radio, IDLE_HZ)

    def set_a_third_more(dongle, code, value, command=Dongle.command):
        command(dongle, code, value * 4 // 3 if code == 2 else value)

    monkeypatch.setattr(Dongle, "command", set_a_third_more)
    with pytest.raises(RadioError, match="did not accept that rate"), hopping() as (_, radio):
        capture_for_long(radio)


@pytest.mark.parametrize("marks", [[10, 20], [10]])
def test_a_mark_that_nobody_asked_for_starts_the_stream_anew(monkeypatch, caplog, marks):
    def capture_until_lost(radio):
        for _ in range(1000):
            radio.capture(IDLE_HZ)

    def with_extra_marks(receiver, data, marks_in=RtlTcp._marks_in):
        return [*marks_in(receiver, data), *(extra.pop() if extra else [])]

    extra = []
    monkeypatch.setattr(RtlTcp, "_marks_in", with_extra_marks)
    with hopping() as (_, radio):
        extra.append(marks)
        with pytest.raises(CaptureLost, match="is losing bytes"):
            capture_until_lost(radio)
        assert wrong_captures(radio, 8) == 0
    assert "Restarting the stream" in caplog.text


def test_only_in_a_long_stay_does_it_tune_again_and_then_now_and_then(monkeypatch):
    tunes_hz, said = [], []
    monkeypatch.setattr(RtlTcp, "tune", lambda receiver, hz: tunes_hz.append(hz))
    with hopping(replace(QUICK, block_samples=4096)) as (_, radio):
        for frequency_hz in [BUSY_HZ] * 116 + [IDLE_HZ]:
            with suppress(CaptureLost):
                radio.capture(frequency_hz)
            said.append(radio.was_retuned)
    assert (said[:16], said[-1]) == ([None] * 16, None)
    assert 5 < said.count(True) == len(tunes_hz) - 2 < 25


def test_parked_each_capture_is_from_its_own_slot_even_after_a_silent_drop():
    """The channel changes state in every slot, and a block is five slots long."""
    medium = Medium(config := replace(AIR, p01=(1, 1), p11=(0, 0), slot_s=0.025))
    air, captures, lost = Air(config), 0, 0
    with (
        VirtualRtlSdr(medium, hardware=RtlHardware(block_samples=131_072)) as dongle,
        receiver_on(dongle) as receiver,
        closing(ParkedRadio(receiver, SETTINGS, medium.time.now_s)) as radio,
    ):
        while captures < 80:
            slot = int(radio.now_s() / 0.025) + 1
            radio.wait_until((slot + 0.7) * 0.025)
            try:
                samples = radio.capture(IDLE_HZ)
            except CaptureLost:
                lost += 1
                continue
            if radio.now_s() < (slot + 0.9) * 0.025:
                assert is_idle(samples) == air.idle(slot, IDLE_HZ)
                if (captures := captures + 1) == 30:
                    dongle.drop_blocks()
    assert lost


def test_a_gain_that_the_radio_lacks_is_refused():
    with VirtualRtlSdr(AIR) as dongle, pytest.raises(SensingError, match=r"from 0 to 49\.6"):
        receiver_on(dongle, gain_db=60)


def test_a_server_that_another_program_holds_is_named_as_that():
    with (
        VirtualRtlSdr(AIR) as dongle,
        receiver_on(dongle),
        pytest.raises(RadioError, match="one program at a time"),
    ):
        receiver_on(dongle, timeout_s=0.2)


@pytest.mark.usefixtures("soapy_module")
def test_a_soapy_radio_is_given_time_to_lock_and_is_refused_where_it_does_not_go():
    receiver = SoapyReceiver("driver=sdrapptest", 20.5, None)
    with closing(HoppingRadio(receiver, SETTINGS)) as radio:
        assert (len(patiently(radio, BUSY_HZ)), receiver.gain.db) == (2048, 20)
        with pytest.raises(SensingError, match="went to 1766 MHz"):
            patiently(radio, 1790e6)


@pytest.mark.usefixtures("soapy_module")
@pytest.mark.parametrize("key", ["SDRplay", "other"])
def test_more_gain_is_more_noise_also_where_the_stages_are_reductions(key):
    def level_db(gain_db):
        receiver = SoapyReceiver(f"driver=sdrapptest,key={key}", gain_db, None)
        with closing(HoppingRadio(receiver, SETTINGS)) as radio:
            return 10 * np.log10(np.var(patiently(radio, IDLE_HZ)))

    assert level_db(30) - level_db(10) == pytest.approx(20, abs=0.5)


@pytest.mark.usefixtures("soapy_module")
@pytest.mark.parametrize(
    ("arguments", "antenna", "words"),
    [
        ("driver=nosuchdriver", None, "no match.*soapysdr-module"),
        ("driver=null,type=null", None, "no receive channel"),
        ("driver=sdrapptest", "TX/RX", "one of: RX, RX2"),
    ],
)
def test_soapy_errors_name_the_remedy(arguments, antenna, words):
    with pytest.raises((RadioError, SensingError), match=words):
        SoapyReceiver(arguments, None, antenna)


@pytest.mark.parametrize(
    "arguments",
    [
        *("", "rtlsdr", "serial=1", "driver=", "Driver=rtlsdr", "remote:driver=rtlsdr"),
        *(
            "driver=uhd",
            "driver=uhd,serial=31",
            "driver=uhd,type=x300",
            "driver=plutosdr,uri=usb:1.2",
        ),
        *("driver=remote", "driver=remote,remote=127.0.0.1"),
    ],
)
def test_arguments_that_would_start_a_search_never_reach_soapy(arguments):
    with pytest.raises(SensingError, match=r"no driver|search"):
        parse_arguments(arguments)
