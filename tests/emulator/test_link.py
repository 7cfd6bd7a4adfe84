import struct
import threading
import time
from contextlib import closing
from socket import create_connection

import numpy as np
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from emulator import (
    Air,
    AirClient,
    AirServer,
    ConfigError,
    Impairments,
    LinkError,
    emulator_process,
    pack_noise,
    pack_trace,
)
from emulator.address import split_address
from emulator.thread import emulator_thread
from tests.support import air_config, bounded, serving


@pytest.fixture(scope="module")
def address():
    with serving(air_config()) as address:
        yield address


def ask(address, *frames):
    with zmq.Context.instance().socket(zmq.REQ) as socket:
        socket.rcvtimeo, socket.linger = 10_000, 0
        socket.connect(address)
        socket.send_multipart(frames)
        return socket.recv()


def test_one_client_after_another_gets_the_air_from_slot_0(address):
    air = Air(air_config())
    for _ in range(2):
        client = AirClient(address, samples=64)
        assert client.config == air_config()
        for slot in range(30):
            assert np.array_equal(client.capture(2410e6), air.receive(slot, 2410e6, 4e6, 64))
            assert client.true_idle(slot, 2410e6) == air.idle(slot, 2410e6)
            assert client.true_idle(slot, 2415e6) == air.idle(slot, 2415e6)
        client.close()


def test_going_back_gives_new_noise(address):
    client = AirClient(address)
    first = client.capture(2405e6)
    client.seek(0)
    assert not np.isin(client.capture(2405e6), first).any()
    client.close()


def test_the_documented_bytes_work_with_none_of_our_code(address):
    reply = ask(address, b"SDRA\x01\x02\0\0" + struct.pack("<qddII", 7, 2405e6, 4e6, 16, 0))
    air = Air(air_config())
    assert struct.unpack_from("<8sqf?", reply) == (b"SDRA\x01\x02\0\0", 7, 0, air.idle(7, 2405e6))
    assert np.array_equal(np.frombuffer(reply, "<c8", offset=24), air.receive(7, 2405e6, 4e6, 16))


captures = st.builds(
    struct.Struct("<qddII").pack,
    st.integers(-(2**63), 2**63 - 1),
    st.floats() | st.just(2406e6),
    st.floats() | st.floats(2e6, 256e6),
    st.integers(0, 300) | st.integers(2**20 + 1, 2**32 - 1),
    st.integers(0, 2**32 - 1),
)
moments = st.builds(
    struct.Struct("<ddd").pack,
    st.floats() | st.floats(0, 1e-4) | st.just(-1),
    st.floats() | st.floats(2400e6, 2410e6),
    st.floats() | st.floats(2e6, 256e6),
)
counts = st.builds(struct.Struct("<II").pack, st.integers(0, 300) | st.just(2**31), st.just(0))
requests = st.one_of(
    st.tuples(st.just(b"SDRA\x01\x05\0\0"), moments, st.binary(max_size=40)).map(b"".join),
    st.tuples(st.just(b"SDRA\x01\x06\0\0"), moments, counts).map(b"".join),
    st.binary(max_size=60),
    st.binary(max_size=40).map(b"SDRA\x01".__add__),
    st.binary(min_size=16, max_size=16).map(b"SDRA\x01\x03\0\0".__add__),
    captures.map(b"SDRA\x01\x02\0\0".__add__),
)


@given(st.lists(requests, min_size=1, max_size=2))
@bounded()
def test_any_request_gets_a_reply(address, frames):
    assert ask(address, *frames).startswith(b"SDRA\x01")


def test_a_slot_too_far_to_be_timed_is_refused(address):
    truth = b"SDRA\x01\x03\0\0"
    assert b"Give a slot number up to" in ask(
        address, truth + struct.pack("<qd", 2**63 - 1, 2405e6)
    )
    states = Air(air_config())._traffic
    for slot in range(2**46 - 20, 2**46):
        assert ask(address, truth + struct.pack("<qd", slot, 2405e6))[8] == states.idle(slot, 0)


def test_clients_that_flood_and_never_read_or_stop_mid_greeting_hold_up_no_other(address):
    request = b"SDRA\x01\x02\0\0" + struct.pack("<qddII", 0, 2405e6, 4e6, 4096, 0)
    with (
        zmq.Context.instance().socket(zmq.DEALER) as flood,
        create_connection(split_address(address)) as mute,
        closing(AirClient(address, timeout_s=60)) as client,
    ):
        mute.sendall(b"\xff\0\0")
        flood.linger, flood.rcvhwm, flood.sndhwm = 0, 1, 0
        flood.connect(address)
        for _ in range(3000):
            flood.send_multipart([b"", request])
        assert all(len(client.capture(2405e6)) == 1024 for _ in range(300))


def test_another_version_is_told_so(address):
    assert b"protocol version 9" in ask(address, b"SDRA\x09\x01\0\0")


def test_an_oversized_request_is_dropped_and_the_server_goes_on(address):
    with zmq.Context.instance().socket(zmq.REQ) as socket:
        socket.linger = 0
        socket.connect(address)
        socket.send(bytes(100_000))
        assert not socket.poll(300)
    assert ask(address, b"SDRA\x01\x01\0\0").startswith(b"SDRA\x01\x01")


@pytest.mark.parametrize("reply", [None, b"hello", b"SDRA\x01\x01\0\0{}"])
def test_a_silent_or_foreign_server_is_a_link_error(reply):
    with zmq.Context.instance().socket(zmq.REP) as socket:
        socket.linger = 0
        port = socket.bind_to_random_port("tcp://127.0.0.1")
        answering = threading.Thread(target=lambda: socket.recv() and reply and socket.send(reply))
        answering.start()
        with pytest.raises(LinkError, match="is an sdr-app emulator" if reply else "no answer"):
            AirClient(f"tcp://127.0.0.1:{port}", timeout_s=10 if reply else 1)
        answering.join()


def test_real_time_slots_follow_the_system_clocks_grid():
    with serving(air_config(clock="real-time", slot_s=0.05)) as address:
        client = AirClient(address)
        epoch_s = -client.timebase().now_s() + time.monotonic()
        client.close()
        on_system_clock = epoch_s + time.time() - time.monotonic()
        assert abs((on_system_clock + 0.025) % 0.05 - 0.025) < 0.01
        time.sleep(0.2)
        before = time.monotonic()
        reply = ask(address, b"SDRA\x01\x02\0\0" + struct.pack("<qddII", -1, 2405e6, 4e6, 16, 0))
        (slot,) = struct.unpack_from("<q", reply, 8)
        assert before - 0.06 < epoch_s + slot * 0.05 < time.monotonic() + 0.01


def test_a_port_in_use_is_named(address):
    with pytest.raises(LinkError, match="in use"):
        AirServer(air_config(), address)


@pytest.mark.parametrize("text", ["", "tcp://host", "udp://127.0.0.1:1", "127.0.0.1:70000"])
def test_bad_addresses(text):
    with pytest.raises(ConfigError, match="Write it like"):
        split_address(text)


@pytest.mark.slow
def test_a_process_of_its_own_serves_4096_channels_on_loopback_and_ends_with_the_block():
    with emulator_process(air_config(channels=4096)) as address:
        assert address.startswith("tcp://127.0.0.1:")
        client = AirClient(address)
        assert len(client.capture(2405e6)) == 1024
    with pytest.raises(LinkError, match="no answer"):
        client.capture(2405e6)
    client.close()


def test_a_thread_serves_the_same_air_on_loopback_and_ends_with_the_block():
    config = air_config()
    with emulator_thread(config) as address, closing(AirClient(address, 64)) as client:
        assert address.startswith("tcp://127.0.0.1:")
        assert np.array_equal(client.capture(2405e6), Air(config).receive(0, 2405e6, 4e6, 64))
        assert client._connection._socket.last_endpoint.startswith(b"inproc://")
        assert ask(address, b"hello")  # Other processes still reach it by TCP.
    assert "emulator" not in [thread.name for thread in threading.enumerate()]


def test_the_block_ends_though_its_thread_has_ended_first(monkeypatch):
    monkeypatch.setattr(AirServer, "serve", lambda server, stop: server._socket.close())
    for _ in range(200):
        with emulator_thread(air_config()) as address:
            assert address


def test_a_trace_a_noise_recording_and_impairments_reach_a_process_of_its_own():
    noise = np.random.default_rng(1).normal(0, 0.01, 8192).astype("f4").view("c8")
    config = air_config(
        impairments=Impairments(dc_spike_db=20, fading=True),
        trace_slots=8,
        trace=pack_trace(np.eye(8, 4, dtype=bool)),
        noise_samples=len(noise),
        noise=pack_noise(noise),
    )
    air = Air(config)
    with emulator_process(config) as address, closing(AirClient(address, 64)) as client:
        for slot in range(8):
            assert np.array_equal(client.capture(2405e6), air.receive(slot, 2405e6, 4e6, 64))
