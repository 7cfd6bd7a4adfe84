"""The virtual Pluto as stock clients see it: unmodified pyadi-iio, iio_info, and bare sockets."""

import errno
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator import AirConfig, PlutoHardware, VirtualPluto
from tests.support import bounded, missing, need_pyadi, wait_until

BUSY_HZ, IDLE_HZ = 2_405_000_000, 2_410_000_000
NOISE = 1e-4 * 2048**2


def air(clock="real-time"):
    return AirConfig((BUSY_HZ, IDLE_HZ), (0, 1), (0, 1), seed=1, snr_db=20, clock=clock)


@contextmanager
def stock_client(clock="real-time", manual=True, board="Pluto", **hardware):
    adi = need_pyadi()
    with VirtualPluto(air(clock), hardware=PlutoHardware(**hardware)) as pluto:
        sdr = getattr(adi, board)(pluto.uri)
        try:
            sdr.sample_rate = 4_000_000
            sdr.rx_lo = IDLE_HZ
            if manual:
                sdr.gain_control_mode_chan0 = "manual"
                sdr.rx_hardwaregain_chan0 = 40
            yield sdr, pluto
        finally:
            sdr.rx_destroy_buffer()
            sdr.tx_destroy_buffer()


def fresh(sdr):
    time.sleep(0.002)
    sdr.rx_destroy_buffer()
    return sdr.rx()


def decibels_over_noise(samples):
    return 10 * np.log10(np.var(samples) / NOISE)


def about(decibels):
    return pytest.approx(decibels, abs=4 * 4.34 / np.sqrt(1024))


def lo(sdr, channel="altvoltage0"):
    return sdr._ctrl.find_channel(channel, True).attrs


def test_iio_info_takes_it_for_a_pluto_and_reads_every_attribute():
    if not shutil.which("iio_info"):
        missing("needs iio_info: sudo apt-get install libiio-utils")
    with VirtualPluto(air()) as pluto:
        done = subprocess.run(["iio_info", "-u", pluto.uri], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    for words in ("PlutoSDR", "ad9361-phy", "cf-ad9361-lpc (buffer capable)", "le:S12/16>>0"):
        assert words in done.stdout
    assert [line for line in done.stdout.splitlines() if "attr" in line and "ERROR" in line] == []


def test_a_stock_client_sees_three_stale_blocks_after_a_retune():
    with stock_client() as (sdr, _):
        fresh(sdr)
        time.sleep(0.01)
        sdr.rx_lo = BUSY_HZ
        time.sleep(0.01)
        assert [decibels_over_noise(sdr.rx()) > 10 for _ in range(6)] == [False] * 3 + [True] * 3


def test_with_one_kernel_block_only_the_first_is_old_and_then_only_the_settling():
    with stock_client("lock-step", settle_s=50e-6) as (sdr, _):
        sdr._rxadc.set_kernel_buffers_count(1)
        sdr.rx_lo = BUSY_HZ
        sdr.rx()
        sdr.rx_lo = IDLE_HZ
        samples = sdr.rx()
    assert decibels_over_noise(samples[:200]) > 17
    assert abs(samples[:200].mean()) > 5 * abs(samples[200:].mean())
    assert decibels_over_noise(samples[200:]) == about(0)


def test_agc_is_on_at_boot_and_hides_whether_a_channel_is_busy():
    with stock_client(manual=False) as (sdr, _):
        assert sdr.gain_control_mode_chan0 == "slow_attack"
        idle = np.mean(np.abs(fresh(sdr)) ** 2)
        sdr.rx_lo = BUSY_HZ
        assert np.mean(np.abs(fresh(sdr)) ** 2) == pytest.approx(idle, rel=0.01)


def test_gain_scales_the_samples_until_they_clip_at_12_bits():
    with stock_client() as (sdr, _):
        sdr.rx_hardwaregain_chan0 = 50
        assert decibels_over_noise(fresh(sdr)) == about(10)
        sdr.rx_lo, sdr.rx_hardwaregain_chan0 = BUSY_HZ, 70
        samples = fresh(sdr)
        assert (samples.real.min(), samples.real.max()) == (-2048, 2047)


def test_the_transmit_lo_leaks_until_it_is_powered_down():
    with stock_client() as (sdr, _):
        sdr.tx_lo = IDLE_HZ + 1_000_000
        assert decibels_over_noise(fresh(sdr)) == about(23)
        lo(sdr, "altvoltage1")["powerdown"].value = "1"
        assert decibels_over_noise(fresh(sdr)) == about(0)


def test_fastlock_moves_the_lo_but_not_what_reads_back():
    with stock_client() as (sdr, _):
        with pytest.raises(OSError, match="Invalid argument"):
            lo(sdr)["fastlock_recall"].value = "3"
        lo(sdr)["fastlock_store"].value = "3"
        sdr.rx_lo = BUSY_HZ
        lo(sdr)["fastlock_recall"].value = "3"
        assert abs(sdr.rx_lo - BUSY_HZ) < 10
        assert decibels_over_noise(fresh(sdr)) == about(0)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rx_lo", 100_000_000),
        ("rx_lo", 5_000_000_000),
        ("rx_hardwaregain_chan0", 73),
        ("tx_hardwaregain_chan0", 1),
        ("sample_rate", 70_000_000),
        ("gain_control_mode_chan0", "loud"),
        ("loopback", 3),
    ],
)
def test_values_out_of_range_are_refused(name, value):
    with stock_client() as (sdr, _), pytest.raises(OSError, match="Invalid argument"):
        setattr(sdr, name, value)


def test_low_rates_through_the_fir_and_transmit_buffers_work():
    with stock_client() as (sdr, pluto):
        sdr.sample_rate = 1_000_000
        assert sdr.sample_rate == 1_000_000
        assert "sample_rate" in repr(sdr)
        for _ in range(3):
            sdr.tx(np.full(512, 2**14 + 0j))
        assert pluto.commands["WRITEBUF"] == 3


def test_it_takes_and_refuses_what_the_real_driver_does():
    with stock_client() as (sdr, pluto):
        sdr.sample_rate, sdr.rx_rf_bandwidth = 1e6, 40_000_000
        assert (sdr.sample_rate, sdr.rx_rf_bandwidth) == (1_000_000, 20_000_000)
        sdr.rx_dec8_filter_en = sdr.tx_int8_filter_en = True
        assert (sdr.sample_rate, pluto.settings.rx_rate_hz) == (1_000_000, 125_000)
        assert (sdr.rx_dec8_filter_en, sdr.tx_int8_filter_en) == (True, True)
        assert decibels_over_noise(fresh(sdr)) == about(10 * np.log10(125e3 / 4e6))
        receiver, adc = (
            device.find_channel("voltage0").attrs for device in (sdr._ctrl, sdr._rxadc)
        )
        receiver["rf_port_select"].value = "A_BALANCED"
        for attribute, value in [
            (receiver["rf_port_select"], "B_BALANCED"),
            (receiver["sampling_frequency"], "3e6"),
            (adc["sampling_frequency"], "250000"),
            (sdr._ctrl.debug_attrs["bist_tone"], "0"),
        ]:
            with pytest.raises(OSError, match="Invalid argument"):
                attribute.value = value
        assert float(adc["calibscale"].value) == 1
        assert 0 < int(sdr._ctrl.find_channel("temp0").attrs["input"].value) / 1000 < 85


def test_rssi_falls_as_the_signal_rises():
    with stock_client() as (sdr, _):
        idle_db = sdr._get_iio_attr("voltage0", "rssi", False)
        sdr.rx_lo = BUSY_HZ
        time.sleep(0.002)
        assert idle_db - sdr._get_iio_attr("voltage0", "rssi", False) == pytest.approx(20, abs=1)


def test_a_saved_fastlock_profile_loads_into_another():
    with stock_client() as (sdr, pluto):
        lo(sdr)["fastlock_store"].value = lo(sdr)["fastlock_save"].value = "3"
        profile, saved = lo(sdr)["fastlock_save"].value.split()
        assert (profile, len(saved.split(","))) == ("3", 16)
        sdr.rx_lo = BUSY_HZ
        lo(sdr)["fastlock_load"].value = f"5 {saved}"
        lo(sdr)["fastlock_recall"].value = "5"
        assert pluto.settings.lo_hz == IDLE_HZ


def test_digital_loopback_returns_what_is_pushed_in_12_bits():
    with stock_client() as (sdr, _):
        sdr.loopback, sdr.tx_cyclic_buffer = 1, True
        sdr.tx(16 * (np.arange(1024) - 500j))
        samples = fresh(sdr)
    assert np.array_equal(samples, np.roll(np.arange(1024) - 500j, samples.real.argmin()))


def test_a_buffer_of_ten_million_samples_is_served():
    with stock_client("lock-step") as (sdr, _):
        sdr.rx_buffer_size = 10_000_000
        samples = sdr.rx()
    assert (len(samples), decibels_over_noise(samples[-1024:])) == (10_000_000, about(0))


def test_a_2r2t_board_streams_two_receivers():
    with stock_client(board="ad9361", two_receivers=True) as (sdr, _):
        first, second = fresh(sdr)
        with pytest.raises(OSError, match="Invalid argument"):
            sdr.sample_rate = 40_000_000
    assert [decibels_over_noise(first), decibels_over_noise(second)] == [about(0)] * 2
    assert not np.array_equal(first, second)


def test_latency_is_added_to_each_round_trip():
    with stock_client(latency_s=0.02) as (sdr, _):
        start = time.monotonic()
        sdr.rx_lo = BUSY_HZ
        assert time.monotonic() - start >= 0.02


def test_injected_faults_give_the_real_errors():
    with stock_client() as (sdr, pluto):
        pluto.time_out_reads()
        with pytest.raises(TimeoutError):
            sdr.rx()
        pluto.drop_links()
        with pytest.raises(OSError) as caught:  # noqa: PT011
            sdr.rx_lo = BUSY_HZ
        assert caught.value.errno in (errno.EPIPE, errno.ECONNRESET)
        wait_until(lambda: not pluto.open_buffers)


@pytest.fixture(scope="module")
def endpoint():
    with VirtualPluto(air("lock-step")) as pluto:
        yield "127.0.0.1", int(pluto.uri.rpartition(":")[2])


def converse(endpoint, data):
    with socket.create_connection(endpoint, timeout=20) as connection:
        connection.sendall(data)
        connection.shutdown(socket.SHUT_WR)
        return connection.makefile("rb").read()


words = st.sampled_from(
    [
        "READ",
        "WRITE",
        "OPEN",
        "CLOSE",
        "READBUF",
        "WRITEBUF",
        "SET",
        "TIMEOUT",
        "BUFFERS_COUNT",
        "INPUT",
        "OUTPUT",
        "DEBUG",
        "ad9361-phy",
        "iio:device2",
        "iio:device3",
        "voltage0",
        "altvoltage0",
        "frequency",
        "hardwaregain",
        "0",
        "-1",
        "3",
        "64",
        "nan",
        "1e999",
        "é",
    ]
)
lines = st.lists(words, max_size=6).map(" ".join) | st.sampled_from(
    [
        "OPEN iio:device3 16 00000002",
        "OPEN iio:device2 16 00000003",
        "READBUF iio:device3 32",
        "WRITEBUF iio:device2 8",
        "WRITE ad9361-phy OUTPUT voltage0 hardwaregain 3",
    ]
)


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
@given(st.lists(lines.map(str.encode) | st.binary(max_size=20), max_size=8))
@bounded()
def test_no_bytes_break_the_server(endpoint, commands):
    with suppress(OSError):  # It may hang up on what it cannot step over.
        converse(endpoint, b"\r\n".join(commands) + b"\r\n")
    assert converse(endpoint, b"\r\nVERSION\r\nZPRINT\r\nEXIT\r\n") == b"0.25.virtual\n-22\n"


def test_a_client_that_stops_mid_command_holds_up_no_other(endpoint):
    with socket.create_connection(endpoint) as rude:
        rude.sendall(b"WRITE ad9361-phy OUTPUT altvoltage0 frequency 11\r\n24")
        assert converse(endpoint, b"READ ad9361-phy ensm_mode\r\n") == b"4\nfdd\0\n"


def test_idle_connections_past_the_limit_lock_out_no_other(endpoint):
    with ExitStack() as stack:
        working = stack.enter_context(socket.create_connection(endpoint))
        working.sendall(b"VERSION\n")
        assert working.recv(100) == b"0.25.virtual\n"
        for _ in range(100):
            stack.enter_context(socket.create_connection(endpoint))
        assert converse(endpoint, b"VERSION\r\n") == b"0.25.virtual\n"
        working.sendall(b"VERSION\n")
        assert working.recv(100) == b"0.25.virtual\n"
