import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from emulator import AirClient, AirServer, Medium, Playout, PlutoHardware, VirtualPluto
from emulator.air import Air
from emulator.lock_step import SteppedTime
from emulator.medium import Emission
from tests.support import air_config, in_thread, need_pyadi, serving

EMPTY = {"p01": 1, "p11": 1}


def tone(cycles, count):
    return np.exp(2j * np.pi * cycles * np.arange(count)).astype("c8")


def strongest_hz(samples, rate_hz):
    spectrum = np.abs(np.fft.fft(samples - samples.mean(), 2**20))
    return np.fft.fftfreq(2**20, 1 / rate_hz)[spectrum.argmax()], spectrum.max() / len(samples)


@pytest.mark.parametrize(("sent_rate_hz", "rate_hz"), [(4e6, 0.7e6), (1e6, 1.00005e6), (1e6, 5e6)])
def test_a_tone_in_two_blocks_arrives_whole_delayed_and_weakened(sent_rate_hz, rate_hz):
    medium, count = Medium(air_config(path_loss_db=60, delay_s=37e-6)), round(sent_rate_hz / 200)
    sent = tone(1e5 / sent_rate_hz, 2 * count)
    for start_s, block in ((0, sent[:count]), (0.005, sent[count:])):
        medium.add(Emission(1, block, sent_rate_hz, 1e9, 1, start_s, start_s, start_s + 0.005))
    heard, times_s = np.zeros(4000, "c8"), 0.0046 + np.arange(4000) / rate_hz - 37e-6
    medium.add_to(heard, 0.0046, 1e9 - 4e4, rate_hz)
    expected = 0.1 * np.exp(2j * np.pi * 1.4e5 * times_s)
    assert np.abs(heard - expected)[times_s < 0.0099].max() < 0.003


def test_a_strong_signal_outside_the_band_is_not_heard():
    medium, heard = Medium(air_config(path_loss_db=40)), np.zeros(1000, "c8")
    medium.add(Emission(1, tone(1 / 8, 8), 4e6, 1e9, 1, 0, 0, np.inf))
    medium.add_to(heard, 1, 1e9, 0.6e6)
    assert np.mean(np.abs(heard) ** 2) < 1e-6


def test_zmq_clients_hear_each_other_and_a_new_run_does_not_hear_the_last():
    with (
        serving(air_config(**EMPTY)) as address,
        closing(AirClient(address)) as sender,
        closing(AirClient(address)) as receiver,
    ):
        sender.transmit(0.5, 2405.1e6, 4e6, tone(0, 4000) / 100)
        frequency_hz, amplitude = strongest_hz(receiver.listen(0.5, 2405e6, 4e6, 4000), 4e6)
        assert (frequency_hz, amplitude) == pytest.approx((1e5, 0.0316), rel=0.02)
        assert strongest_hz(receiver.listen(0.5, 2410e6, 4e6, 4000), 4e6)[1] < 0.001
        sender.transmit(0.1, 2405.1e6, 4e6, tone(0, 4000))
        assert strongest_hz(receiver.listen(0.5, 2405e6, 4e6, 4000), 4e6)[1] < 0.001


def test_stock_pyadi_scripts_and_a_zmq_client_share_one_air_each_with_its_own_crystal():
    adi, medium = need_pyadi(), Medium(air_config(clock="real-time", **EMPTY))
    with (
        in_thread(AirServer(medium)) as server,
        closing(AirClient(server.address, 8192)) as client,
        VirtualPluto(medium, hardware=PlutoHardware(crystal_ppm=20)) as first,
        VirtualPluto(medium, hardware=PlutoHardware(crystal_ppm=-10)) as second,
    ):
        radios = sender, _ = adi.Pluto(first.uri), adi.Pluto(second.uri)
        for sdr in radios:
            sdr.sample_rate, sdr.rx_lo, sdr.gain_control_mode_chan0 = (
                4_000_000,
                2405 * 10**6,
                "manual",
            )
            sdr.rx_hardwaregain_chan0, sdr.rx_buffer_size = 40, 8192
        sender.tx_lo, sender.tx_hardwaregain_chan0, sender.tx_cyclic_buffer = (
            2405 * 10**6,
            -20,
            True,
        )
        sender.tx(2**14 * tone(1 / 8, 1024))
        heard = [strongest_hz(sdr.rx() / 2048, 4e6) for sdr in radios]
        assert heard[0][1] < 0.001  # No cable joins its own two ports.
        assert heard[1] == pytest.approx((5e5 + 30 * 2405, 0.5 * 10**-0.5), rel=0.01)
        assert strongest_hz(client.capture(2405e6), 4e6)[0] == pytest.approx(548_110, abs=100)

        sender.tx_destroy_buffer()
        later_s = client.now_s() + 0.001
        assert strongest_hz(client.listen(later_s, 2405e6, 4e6, 8192), 4e6)[1] < 0.001
        for sdr in radios:
            sdr.rx_destroy_buffer()


def test_lock_step_time_waits_for_every_member_and_for_a_stream():
    time, woken = SteppedTime(), []

    def live(name, step_s):
        for step in range(1, 4):
            time.wait_until(step * step_s, name)
            woken.append((name, time.now_s()))
        time.leave(name)

    time.hold("stream", 2.5, patience_s=60)
    threads = [threading.Thread(target=live, args=each) for each in (("a", 2), ("b", 3))]
    time.join("a")
    time.join("b")
    for thread in threads:
        thread.start()
    time.follow_until(2.5)
    assert woken == [("a", 2)]
    time.hold("stream", None)
    for thread in threads:
        thread.join()
    assert sorted(woken) == [("a", 2), ("a", 4), ("a", 6), ("b", 3), ("b", 6), ("b", 9)]


@pytest.mark.parametrize("waveform", ["gaussian", "qpsk", "ofdm"])
def test_played_users_follow_the_truth_and_stay_out_of_their_neighbours(waveform):
    config = air_config(waveform=waveform, slot_s=1e-3)
    playout, air, centre_hz = Playout(config, 2412.5e6, 6), Air(config), 2412.5e6
    samples = np.concatenate([playout.samples(at, 50_001) for at in range(0, 960_000, 50_001)])
    assert np.abs(samples.view("f4")).max() < 1
    # Windows that are centred on the edges of slots, so that they hold every ramp.
    windows = samples[12_000:948_000].reshape(-1, 24_000) * np.hanning(24_000)
    spectra, bins_hz = (
        np.abs(np.fft.fft(windows)) ** 2,
        centre_hz + np.fft.fftfreq(24_000, 1 / 24e6),
    )
    for hz in config.frequencies_hz:
        levels_db = 10 * np.log10(spectra[:, np.abs(bins_hz - hz) < 2e6].sum(axis=1) + 1e-9)
        busy = np.array([2 - air.idle(slot, hz) - air.idle(slot + 1, hz) for slot in range(39)])
        full_db = np.median(levels_db[busy == 2])
        assert np.abs(levels_db[busy > 0] - full_db + 3 * (busy[busy > 0] == 1)).max() < 1
        assert levels_db[busy == 0].max() < full_db - 70


def test_the_medium_forgets_what_ended_first_once_it_holds_too_much(monkeypatch):
    monkeypatch.setattr("emulator.medium._KEPT_SAMPLES", 3000)
    medium = Medium(air_config(path_loss_db=40))

    def send(start_s):
        tone = np.ones(1000, "c8")
        medium.add(Emission(1, tone, 4e6, 2405e6, 1, start_s, start_s, start_s + 250e-6))

    def heard(*starts_s):
        captures = np.zeros((len(starts_s), 1000), "c8")
        for capture, start_s in zip(captures, starts_s, strict=True):
            medium.add_to(capture, start_s, 2405e6, 4e6)
        return captures.any(axis=1).tolist()

    for start_s in (0.4, 0.1, 0.3, 0.2):
        send(start_s)
    assert heard(0.1, 0.2, 0.3, 0.4) == [False, True, True, True]
    send(2.35)  # What is 2 s old goes, and makes room.
    send(2.36)
    assert heard(0.3, 0.4, 2.35, 2.36) == [False, True, True, True]
    medium.revise(1, lambda emission: [emission] * (emission.start_s < 1))
    send(0.5)
    send(0.6)
    assert heard(0.4, 0.5, 0.6, 2.35) == [True, True, True, False]


def test_cutting_one_emission_short_hides_no_other():
    medium, heard = Medium(air_config(path_loss_db=40)), np.zeros(1000, "c8")
    for source, end_s in (("long", 1), ("short", 0.5)):
        medium.add(Emission(source, np.ones(100, "c8"), 4e6, 2405e6, 1, 0, 0, end_s))
    medium.revise("long", lambda emission: [replace(emission, end_s=0.1)])
    medium.add_to(heard, 0.3, 2405e6, 4e6)
    assert np.abs(heard) == pytest.approx(1, abs=0.01)
