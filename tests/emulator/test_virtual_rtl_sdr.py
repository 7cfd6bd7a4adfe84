"""The virtual RTL-SDR as other people's clients see it: rtl_433, and bare sockets."""

import select
import shutil
import socket
import struct
import subprocess
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from emulator import AirConfig, ConfigError, RtlHardware, VirtualRtlSdr
from tests.support import missing, wait_until

BUSY_HZ, IDLE_HZ = 433_920_000, 868_300_000
AIR = AirConfig((BUSY_HZ, IDLE_HZ), (0, 1), (0, 1), 1, 250e3, 15, -30, clock="real-time")
BLOCK = 131_072


def level_dbfs(codes):
    return 10 * np.log10(2 * np.var(np.frombuffer(codes, np.uint8) / 127.5))


@contextmanager
def connected(dongle):
    host, _, port = dongle.address.rpartition(":")
    with socket.create_connection((host, port), timeout=60) as connection:
        yield connection


def read(connection, size):
    with connection.makefile("rb", buffering=0) as incoming:
        data = b""
        while len(data) < size:
            data += incoming.read(size - len(data))
    return data


def send(connection, *commands):
    connection.sendall(b"".join(struct.pack(">BI", *command) for command in commands))


@pytest.mark.parametrize(
    ("frequency_hz", "gain", "expected_dbfs"),
    [(BUSY_HZ, "29.7", -14.9), (IDLE_HZ, "29.7", -30), (IDLE_HZ, "39", -19.5), (IDLE_HZ, "0", -15)],
)
@pytest.mark.slow
def test_rtl_433_records_the_air_from_it(tmp_path, frequency_hz, gain, expected_dbfs):
    """39 dB is rounded up to the tuner's step of 40.2, and 0 asks for the AGC."""
    if not shutil.which("rtl_433"):
        missing("needs rtl_433: sudo apt-get install rtl-433")
    with VirtualRtlSdr(AIR) as dongle:
        flags = ["-d", f"rtl_tcp:{dongle.address}", "-f", str(frequency_hz), "-g", gain, "-R", "0"]
        command = [
            "rtl_433",
            "-c",
            "0",
            *flags,
            "-s",
            "250k",
            "-n",
            str(4 * BLOCK),
            "-w",
            "air.cu8",
        ]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=100)
        assert dongle.settings.sample_rate_hz == 250_000
    assert "Tuner: R820T" in done.stderr
    assert done.returncode == 0
    recorded = (tmp_path / "air.cu8").read_bytes()
    assert level_dbfs(recorded[-50_000:]) == pytest.approx(expected_dbfs, abs=0.3)


def test_a_tune_takes_50_ms_during_which_the_old_channel_keeps_coming():
    """The test mode's counter is turned on and off before the tune, to date it in the stream."""
    with VirtualRtlSdr(AIR) as dongle, connected(dongle) as client:
        assert read(client, 12) == b"RTL0" + struct.pack(">II", 5, 29)
        send(client, (2, 1_000_000), (4, 297), (1, BUSY_HZ), (7, 1), (7, 0), (1, IDLE_HZ))
        data = b""
        while not 0 <= (mark := data.rfind(bytes(range(64)))) < len(data) - 400_000:
            data += read(client, 2 * BLOCK)
    after = data[mark + 256 :]
    assert level_dbfs(after[:98_000]) == pytest.approx(-14.5, abs=0.3)
    assert level_dbfs(after[-50_000:]) == pytest.approx(-24, abs=0.3)


def test_samples_come_in_whole_blocks_and_settings_outlive_a_client():
    with VirtualRtlSdr(AIR) as dongle:
        start_s = time.monotonic()
        with connected(dongle) as client:
            read(client, 12 + 1)
            assert time.monotonic() - start_s > BLOCK / 2_048_000
            send(client, (2, 250_000), (2, 500_000), (2, 4_000_000), (1, BUSY_HZ))
            wait_until(lambda: dongle.settings.frequency_hz == BUSY_HZ)
        with connected(dongle) as client:
            read(client, 12)
        assert (dongle.settings.frequency_hz, dongle.settings.sample_rate_hz) == (BUSY_HZ, 250_000)


def test_a_second_client_is_greeted_only_when_the_first_has_left():
    with VirtualRtlSdr(AIR) as dongle, connected(dongle) as first, connected(dongle) as second:
        read(first, 12 + 4 * BLOCK)
        assert select.select([second], [], [], 0)[0] == []
        first.close()
        assert read(second, 4) == b"RTL0"


def test_a_client_that_does_not_read_loses_blocks():
    with VirtualRtlSdr(AIR, hardware=RtlHardware(queue_blocks=2)) as dongle, connected(dongle):
        wait_until(lambda: dongle.dropped_blocks)


def test_lock_step_air_is_refused():
    with pytest.raises(ConfigError, match="real-time"):
        VirtualRtlSdr(replace(AIR, clock="lock-step"))
