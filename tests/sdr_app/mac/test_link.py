"""The secondary link on the ZMQ emulator."""

import json
import random
import signal
import threading
import time
from contextlib import ExitStack, closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdr_app import Scenario, open_receiver, report, run
from sdr_app.mac.link.acks import AckSocket, Kind, parse
from sdr_app.scenario import load_scenario
from tests.links import receiving, relay
from tests.support import air_config, free_address, read_log, sdr_app, serving, started

pytestmark = pytest.mark.slow

QUICK = {"samples": 256, "calibration_slots": 400, "slots": 1200}
AIR = {"bandwidth_hz": 1e6, "slot_s": 0.005}
SIGNS = pytest.mark.parametrize(("p01", "p11"), [(0.2, 0.8), (0.8, 0.2)])


def on(address, acks="tcp://127.0.0.1:0", **link):
    return Scenario(radio=address, link={"acks": acks, "payload_bytes": 32, **link}, **QUICK)


def share_delivered(rows):
    sent = [row["delivered"] for row in rows if row["delivered"]]
    return sent.count("1") / len(sent)


@SIGNS
def test_delivered_throughput_agrees_with_theory_and_the_payloads_are_those_sent(
    tmp_path, p01, p11
):
    (file := tmp_path / "data").write_bytes(data := random.Random(1).randbytes(50_000))
    with (
        serving(air_config(p01=p01, p11=p11, **AIR)) as address,
        receiving(on(address), got := []) as far,
    ):
        summary = run(on(address, far.address, payload=str(file)), tmp_path / "r", transmit=True)
    assert (summary.theory.verdict, summary.throughput_basis) == ("agrees", "delivered")
    assert len(got) >= round(summary.throughput * 1200) > 700
    assert b"".join(got) == data[: 32 * len(got)]
    assert summary.goodput_bps == pytest.approx(summary.throughput * 256 / 0.005)
    assert summary.packet_loss < 0.02
    assert far.received.frequency_offset_hz == pytest.approx(24_100, abs=1000)
    assert all(
        (row["delivered"] != "") == (row["sensed_idle"] == "1") for row in read_log(summary.folder)
    )
    assert report(summary.folder).model_dump() == summary.model_dump()


def test_by_default_it_starts_its_own_receiver_and_a_miss_is_a_collision(tmp_path):
    scenario = load_scenario("weak-signal", seed=1, slots=1200, slot_ms=3, calibration_slots=600)
    (tmp_path / "s.yaml").write_text(scenario.to_yaml())
    done = sdr_app("run", "s.yaml", "--transmit", "--check", "--json", cwd=tmp_path)
    summary = json.loads(done.stdout)
    assert done.returncode == 0
    assert summary["collisions"] == pytest.approx(summary["theory"]["collisions"], abs=0.035)
    assert summary["collisions"] > 0.02


@SIGNS
def test_the_ends_find_each_other_after_lost_acknowledgements(tmp_path, p01, p11):
    with (
        serving(air_config(p01=p01, p11=p11, **AIR)) as address,
        receiving(on(address), got := []) as receiver,
        relay(receiver.address, loses=lambda number: number in (100, 200, 300)) as acks,
    ):
        summary = run(on(address, acks), tmp_path, transmit=True)
    assert receiver.received.repeats >= 3
    assert len(set(got)) == len(got) > 600
    assert share_delivered(read_log(summary.folder)[-300:]) == 1


@SIGNS
def test_either_end_can_restart(tmp_path, p01, p11):
    acks, summaries = free_address(), []
    with serving(air_config(p01=p01, p11=p11, **AIR)) as address:
        scenario = on(address, acks).replace(slots=500)

        def send_twice():
            summaries.extend(run(scenario, tmp_path / name, transmit=True) for name in "ab")

        with open_receiver(scenario) as first:
            (sender := threading.Thread(target=send_twice)).start()
            first.run(packets=100)
        time.sleep(0.2)  # For the port to be free again.
        with receiving(scenario, []):
            sender.join()
    assert [share_delivered(read_log(each.folder)[-250:]) for each in summaries] == [1, 1]


def test_the_receive_command_saves_payloads_and_never_overwrites(tmp_path):
    out, sent = tmp_path / "got", tmp_path / "sent"
    sent.write_bytes(b"hello, air. ")
    with serving(air_config(bandwidth_hz=1e6)) as address:
        flags = ("--radio", address, "--acks", "tcp://127.0.0.1:0", "--out", out, "--json")
        with started("receive", *flags) as receiver:
            acks = receiver.stderr.readline().split()[-1]
            scenario = on(address, acks, payload=str(sent), payload_bytes=128).replace(slots=60)
            run(scenario.replace(samples=1024), tmp_path / "r", transmit=True)
            receiver.send_signal(signal.SIGINT)
            received = json.loads(receiver.communicate(timeout=60)[0])
        assert out.read_bytes() == (b"hello, air. " * 1000)[: 128 * received["packets"]] != b""
        again = sdr_app("receive", *flags)
    assert "Give a new file" in again.stderr
    assert again.returncode == 2


def test_a_link_too_weak_disagrees_and_says_why(tmp_path):
    with serving(air_config(**AIR)) as address, receiving(on(address), []) as far:
        summary = run(on(address, far.address, snr_db=6.5), tmp_path, transmit=True)
    assert summary.theory.verdict == "disagrees"
    assert "got no acknowledgement" in " ".join(summary.theory.reasons)
    assert far.received.damaged > 50


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sensed_channels": 2}, "only one channel per slot"),
        ({"slot_ms": 1}, "Raise --slot-ms to 2,"),
        ({"link": {"payload": "nowhere.bin"}}, "Cannot read the payload"),
    ],
)
def test_what_a_link_cannot_do_is_refused_before_there_is_a_folder(tmp_path, settings, words):
    with pytest.raises(ValueError, match=words):
        run(Scenario(**settings), tmp_path / "r", transmit=True)
    assert not (tmp_path / "r").exists()


def test_late_acknowledgements_are_counted_and_blamed_on_the_slot(tmp_path):
    with (
        serving(air_config(**AIR)) as address,
        receiving(on(address), []) as far,
        relay(far.address, delays=lambda number: number % 3 == 0) as acks,
    ):
        summary = run(on(address, acks), tmp_path, transmit=True)
    assert summary.late_acks == (far.received.packets + far.received.repeats) // 3
    assert (summary.findings[0].code, summary.findings[0].setting) == ("late_acks", "slot_ms")
    assert "levels" not in " ".join(summary.theory.reasons)


class Stubborn:
    """Leaves a channel at its second failure in a row, for one that is drawn by lot."""

    def __init__(self, setup):
        self.setup, self.channel, self.failures = setup, 0, 0

    def select(self):
        return self.channel

    def observe(self, idle):
        self.failures = 0 if idle else self.failures + 1
        if self.failures == 2:
            self.channel, self.failures = int(self.setup.rng.integers(self.setup.channels)), 0

    def skip(self, slots=1):
        pass


@pytest.mark.parametrize(
    "settings",
    [{"policy": "adaptive"}, {"policy": "random"}, {"policy": Stubborn}, {"correlation": "auto"}],
    ids=["adaptive", "random", "own", "auto"],
)
def test_any_policy_carries_a_link_and_earns_what_its_simulation_does(tmp_path, settings):
    scenario = Scenario(channels=4, seed=1, link={"payload_bytes": 32}, **QUICK, **settings)
    summary = run(scenario, tmp_path, transmit=True)
    assert (summary.theory.verdict, summary.theory.method) == ("agrees", "simulated")
    assert share_delivered(read_log(tmp_path)[-1000:]) == 1


def test_a_policy_with_a_past_survives_lost_acknowledgements_and_a_new_receiver(tmp_path):
    acks, summaries = free_address(), []
    with serving(air_config(**AIR)) as address:
        far = on(address, acks).replace(policy="thompson")
        with ExitStack() as stack:
            with open_receiver(far) as first:
                lossy = stack.enter_context(relay(acks, loses=lambda number: number in (40, 200)))
                near = on(address, lossy).replace(policy="thompson")
                sender = threading.Thread(
                    target=lambda: summaries.append(run(near, tmp_path, transmit=True))
                )
                sender.start()
                first.run(packets=100)
            time.sleep(0.2)  # For the port to be free again.
            with receiving(far, []) as second:
                sender.join()
    assert min(first.received.repeats, second.received.repeats) >= 1
    assert share_delivered(read_log(summaries[0].folder)[-400:]) == 1


@pytest.mark.parametrize("far", [{"policy": "random"}, {"correlation": "negative"}])
def test_a_receiver_that_would_hop_in_another_way_refuses_the_run(tmp_path, far):
    with (
        serving(air_config(**AIR)) as address,
        receiving(on(address).replace(**far), []) as receiver,
        pytest.raises(OSError, match="would choose different channels"),
    ):
        run(on(address, receiver.address), tmp_path, transmit=True)


def test_a_receiver_that_never_answers_cannot_be_given_data(tmp_path, monkeypatch):
    monkeypatch.setattr("sdr_app.mac.link.handshake.TRIES", 1)
    with (
        closing(AckSocket.listening("tcp://127.0.0.1:0")) as silent,
        serving(air_config()) as address,
        pytest.raises(OSError, match="did not answer"),
    ):
        run(on(address, silent.address), tmp_path / "r", transmit=True, data=__file__)


def test_an_absent_receiver_is_an_error_before_the_first_slot(tmp_path, monkeypatch):
    monkeypatch.setattr("sdr_app.radios.sender.PATIENCE_S", 1)
    with closing(AckSocket.listening("tcp://127.0.0.1:0")) as gone:
        pass
    with serving(air_config()) as address, pytest.raises(OSError, match="no receiver at"):
        run(on(address, gone.address), tmp_path / "r", transmit=True)


@given(st.binary(max_size=30) | st.binary(min_size=19, max_size=19).map(b"SDRK\x01".__add__))
def test_any_frame_is_a_notice_or_is_ignored(frame):
    is_ours = len(frame) == 24 and frame.startswith(b"SDRK\x01") and frame[5] != Kind.TERMS
    assert (parse(frame) is not None) == is_ours
