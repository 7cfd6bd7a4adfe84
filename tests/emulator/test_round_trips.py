"""Reading ahead, and several requests in one message, change nothing but the round trips."""

import struct
from contextlib import closing, contextmanager

import numpy as np
import pytest

from emulator import Air, AirClient, AirServer, LinkError, wire
from emulator.client import Burst
from emulator.wire import Kind
from tests.emulator.test_link import ask
from tests.support import air_config, serving

CONFIG = air_config()
CHANNELS_HZ = CONFIG.frequencies_hz
RNG = np.random.default_rng(1)
PATHS = {  # Each with the most round trips, and captures made, that it may take for each slot.
    "staying": (np.zeros(400, int), 0.14, 1.1),
    "in a circle": (np.cumsum(RNG.random(400) < 0.25) % 4, 0.2, 4),
    "at random": (RNG.integers(4, size=400), 0.8, 4.5),
}


@pytest.fixture
def requests(monkeypatch):
    """The kind of each message that a server gets."""
    kinds, reply = [], AirServer._reply
    monkeypatch.setattr(
        AirServer, "_reply", lambda self, frame: kinds.append(frame[5]) or reply(self, frame)
    )
    return kinds


@pytest.fixture
def of_an_earlier_release(monkeypatch):
    describe = AirServer._describe
    monkeypatch.setattr(
        AirServer, "_describe", lambda *given: describe(*given).replace(b"takes_several", b"x")
    )


@contextmanager
def connected(config=CONFIG, samples=64):
    with serving(config) as address, closing(AirClient(address, samples)) as client:
        yield client


def follow(client, path):
    air = Air(CONFIG)
    for slot, frequency_hz in enumerate(np.take(CHANNELS_HZ, path)):
        assert np.array_equal(
            client.capture(frequency_hz), air.receive(slot, frequency_hz, 4e6, 64)
        )
        assert client.true_idle(slot, frequency_hz) == air.idle(slot, frequency_hz)


@pytest.mark.parametrize("name", PATHS)
def test_reading_ahead_gives_the_same_samples_in_fewer_round_trips(name, requests, monkeypatch):
    path, most_trips, most_captures = PATHS[name]
    made, capture = [], AirServer._one_capture
    monkeypatch.setattr(AirServer, "_one_capture", lambda *given: made.append(1) or capture(*given))
    with connected() as client:
        follow(client, path)
    assert len(requests) <= most_trips * len(path)
    assert len(made) <= most_captures * len(path)


def test_what_was_read_ahead_is_not_given_again_after_going_back():
    with connected() as client:
        first = [client.capture(CHANNELS_HZ[0]) for _ in range(10)]
        client.seek(8)
        assert not np.array_equal(client.capture(CHANNELS_HZ[0]), first[8])


def test_the_truth_of_many_slots_takes_few_round_trips(requests):
    asked = [(slot, hz) for hz in CHANNELS_HZ for slot in range(120)]
    with connected() as client:
        truth = [client.true_idle(*each) for each in asked]
    assert truth == [Air(CONFIG).idle(*each) for each in asked]
    assert len(requests) <= 1 + 2 * len(CHANNELS_HZ)


def test_a_jammers_truth_is_asked_anew_since_it_follows_what_is_sent():
    with connected(air_config(jammer="follower", p01=1, p11=1)) as client:
        assert client.true_idle(0, CHANNELS_HZ[0])
        assert client.true_idle(1, CHANNELS_HZ[0])
        client.transmit(0.001, CHANNELS_HZ[0], 4e6, np.ones(100, np.complex64))
        assert not client.true_idle(1, CHANNELS_HZ[0])


def bursts(count, samples):
    noise = np.random.default_rng(2).normal(0, 0.1, (count, 2 * samples)).astype("f4").view("c8")
    return [Burst(0.001 + n * 1e-6, CHANNELS_HZ[n % 4], 4e6, noise[n]) for n in range(count)]


def heard_one_by_one(sent, count):
    with connected() as client:
        for burst in sent:
            client.transmit(*burst)
        return [client.listen(0.001, hz, 4e6, count) for hz in CHANNELS_HZ]


@pytest.mark.parametrize(
    ("sent", "count", "messages"),
    [(bursts(3, 1000), 2000, 1), (bursts(5, 4000), 2000, 3), (bursts(1, 8192), 400_000, 3)],
    ids=["small", "long bursts", "long listens"],
)
def test_bursts_and_listens_go_together_as_far_as_they_fit(sent, count, messages, requests):
    with connected() as client:
        heard = client.transmit_and_listen(sent, 0.001, CHANNELS_HZ, 4e6, count)
    assert requests[1:] == [Kind.SEVERAL] * messages
    assert np.array_equal(heard, heard_one_by_one(sent, count))
    assert not np.array_equal(heard, heard_one_by_one([], count))


@pytest.mark.usefixtures("of_an_earlier_release")
def test_an_emulator_of_an_earlier_release_is_asked_one_thing_at_a_time(requests):
    path, sent = PATHS["in a circle"][0], bursts(3, 1000)
    with connected() as client:
        follow(client, path)
        assert len(requests) < 0.6 * len(path)
        assert client.true_idle(0, CHANNELS_HZ[1]) == Air(CONFIG).idle(0, CHANNELS_HZ[1])
        heard = client.transmit_and_listen(sent, 0.001, CHANNELS_HZ, 4e6, 2000)
    assert np.array_equal(heard, heard_one_by_one(sent, 2000))
    assert Kind.SEVERAL not in requests


def test_one_bad_request_among_several_is_named():
    with connected() as client, pytest.raises(LinkError, match="within 10 THz"):
        client.transmit_and_listen(bursts(1, 10), 0.001, [1e14], 4e6, 100)


def several(*messages):
    return b"SDRA\1\x0a\0\0" + b"".join(struct.pack("<I", len(each)) + each for each in messages)


def test_the_documented_bytes_of_several_requests():
    truth = b"SDRA\1\3\0\0" + struct.pack("<qd", 5, CHANNELS_HZ[0])
    capture = b"SDRA\1\2\0\0" + struct.pack("<qddII", 5, CHANNELS_HZ[0], 4e6, 16, 0)
    with serving(CONFIG) as address:
        singly = ask(address, truth), ask(address, capture)
        assert ask(address, several(truth, capture)) == several(*singly)


LONGEST = wire.pack(Kind.CAPTURE, wire.CAPTURE_REQUEST.pack(0, 2405e6, 4e6, 2**20, 0))


@pytest.mark.parametrize(
    ("message", "why"),
    [
        (several(several()), b"cannot contain another SEVERAL"),
        (several(LONGEST)[:-1], b"are left"),
        (several(LONGEST) + b"\1", b"has 1 bytes"),
        (several(b"hello"), b"does not begin"),
        (several(*[LONGEST] * 1000), b"Ask for less"),
    ],
    ids=["nested", "cut short", "a byte over", "no header", "too much"],
)
def test_malformed_or_greedy_messages_get_an_error(message, why):
    with serving(CONFIG) as address:
        reply = ask(address, message)
    assert reply.startswith(wire.HEADERS[Kind.ERROR])
    assert why in reply
