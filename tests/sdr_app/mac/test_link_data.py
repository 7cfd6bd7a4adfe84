"""A user's data over the link, on the ZMQ emulator."""

import json
import os
import random
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from sdr_app import RunFailed, Scenario, load_scenario, open_rig, report, run
from sdr_app.mac.link.data_ends import QUEUED_DATAGRAMS, data_source
from tests.commands import SDR_APP
from tests.links import ANY_PORT, receiving, relay
from tests.support import (
    air_config,
    free_address,
    read_log,
    sdr_app,
    serving,
    started,
    wait_for_slots,
    wait_until,
)

pytestmark = pytest.mark.slow


@pytest.fixture
def air():
    with serving(air_config(bandwidth_hz=1e6)) as address:
        yield address


def on(address, acks=ANY_PORT, **link):
    return Scenario(radio=address, link={"acks": acks, **link}, samples=256, calibration_slots=400)


def file_of(size, folder):
    (path := folder / "data.bin").write_bytes(random.Random(size).randbytes(size))
    return path


def free_udp():
    return free_address().replace("tcp", "udp")


def test_a_megabyte_crosses_whole_despite_lost_packets_and_acknowledgements(tmp_path, air):
    file = file_of(10**6, tmp_path)
    with (
        receiving(on(air), got := []) as far,
        relay(far.address, loses=lambda number: number % 200 == 0) as acks,
    ):
        summary = run(on(air, acks, snr_db=9.5), tmp_path / "r", transmit=True, data=file)
        far.ending.result(timeout=20)  # It stops by itself.
    assert b"".join(got) == file.read_bytes()
    assert min(far.received.damaged, far.received.repeats) >= 10
    assert (far.received.is_whole, summary.data.is_whole, summary.ending) == (
        True,
        True,
        "completed",
    )
    assert summary.data.delivered_bytes == far.received.data_bytes == 10**6
    assert summary.goodput_bps == pytest.approx(8e6 / (0.01 * len(read_log(summary.folder))))
    # The first half of a slot holds the guard, sensing, and a burst of 288 + 8 x 432 samples.
    assert load_scenario(summary.folder).link.payload_bytes == 432
    assert load_scenario(summary.folder).slots == summary.slots
    assert report(summary.folder).model_dump() == summary.model_dump()


@pytest.mark.parametrize("size", [0, 1, 430, 431])
def test_the_end_is_delivered_even_if_its_acknowledgement_is_lost(tmp_path, air, size):
    file, last = file_of(size, tmp_path), 1 + (size > 428)
    with (
        receiving(on(air), got := []) as far,
        relay(far.address, loses=lambda number: number == last) as acks,
    ):
        summary = run(on(air, acks), tmp_path / "r", transmit=True, data=file)
    assert (b"".join(got), bool(got), summary.data.is_whole) == (file.read_bytes(), True, True)
    assert (far.received.packets, far.received.repeats) == (last, 1)


def test_a_pipe_that_pauses_keeps_the_ends_in_step_and_both_commands_stop(tmp_path, air):
    data, flags = random.Random(1).randbytes(30_000), ["--radio", air, "--acks", free_address()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.PIPE}
    send = ["run", *flags, "--transmit", "--data", "-", "--json", "--out", tmp_path / "r"]
    with (
        subprocess.Popen([*SDR_APP, "receive", *flags, "--out", "-", "--json"], **pipes) as far,
        ThreadPoolExecutor(1) as pool,
    ):
        far.stderr.readline()
        with subprocess.Popen([*SDR_APP, *send], **pipes) as near:
            received = pool.submit(far.communicate, timeout=300)
            near.stdin.write(data[:1000]), near.stdin.flush()
            wait_for_slots(tmp_path / "r", 300)
            summary = json.loads(near.communicate(data[1000:], timeout=300)[0])
        output, errors = received.result()
    assert (near.returncode, far.returncode, output == data) == (0, 0, True)
    assert json.loads(errors)["searches"] == 0
    assert summary["goodput_bps"] == pytest.approx(8 * len(data) / (0.01 * summary["slots"]))


def test_fifos_work_at_both_ends(tmp_path, air):
    into, out, data = tmp_path / "into", tmp_path / "out", bytes(range(256)) * 20
    os.mkfifo(into), os.mkfifo(out)
    flags = ("--radio", air, "--acks", ANY_PORT, "--out", out)
    with ThreadPoolExecutor(2) as pool, started("receive", *flags) as far:
        pool.submit(into.write_bytes, data)
        got = pool.submit(out.read_bytes)
        assert "is a FIFO" in far.stderr.readline()
        acks = far.stderr.readline().split()[-1]
        run(on(air, acks), tmp_path / "r", transmit=True, data=into)
        assert (far.wait(60), got.result(60)) == (0, data)


def test_datagrams_keep_their_boundaries_and_ctrl_c_is_their_end(tmp_path, air):
    datagrams, into = [b"", b"a", bytes(range(256)) * 9, b"\0\0", b"last"], free_udp()
    with socket.socket(type=socket.SOCK_DGRAM) as ours:
        ours.bind(("127.0.0.1", 0)), ours.settimeout(120)
        out = f"udp://127.0.0.1:{ours.getsockname()[1]}"
        flags = ("--radio", air, "--acks", free_address())
        send = ("run", *flags, "--transmit", "--data", into, "--json", "--out", tmp_path / "r")
        with started("receive", *flags, "--out", out) as far:
            far.stderr.readline()
            with started(*send) as near:
                wait_for_slots(tmp_path / "r", 20)
                for datagram in datagrams:
                    ours.sendto(datagram, ("127.0.0.1", int(into.rpartition(":")[2])))
                assert [ours.recv(9999) for _ in datagrams] == datagrams
                wait_for_slots(tmp_path / "r", len(read_log(tmp_path / "r")) + 5)
                near.send_signal(signal.SIGINT)
                summary = json.loads(near.communicate(timeout=60)[0])
            assert far.wait(60) == 0
    assert summary["ending"] == "completed"
    assert summary["data"]["delivered_bytes"] == sum(map(len, datagrams))
    assert (summary["data"]["dropped_datagrams"], summary["data"]["is_whole"]) == (0, None)


@pytest.mark.parametrize("looks_every", [50, 3000])
def test_every_datagram_is_queued_or_counted_as_dropped(looks_every):
    """The queue overflows if it is filled often, and the kernel's own buffer if seldom."""
    with data_source(name := free_udp()) as source, socket.socket(type=socket.SOCK_DGRAM) as ours:
        for number in range(1, 3001):
            ours.sendto(bytes(1000), ("127.0.0.1", int(name.rpartition(":")[2])))
            if number % looks_every == 0:
                source.look(slot=0)
        queued = len(list(iter(lambda: source.take(100, slot=0), None)))
        assert 0 < queued <= QUEUED_DATAGRAMS
        assert queued + source.dropped == 3000


def test_a_run_warns_of_dropped_datagrams(tmp_path):
    scenario, name = Scenario(channels=4, seed=1, slots=50), free_udp()
    with open_rig(scenario, True, name) as rig, socket.socket(type=socket.SOCK_DGRAM) as ours:
        for _ in range(2000):
            ours.sendto(bytes(1000), ("127.0.0.1", int(name.rpartition(":")[2])))
        summary = run(rig, tmp_path)
    assert f"{summary.data.dropped_datagrams:,} datagrams were dropped" in summary.warnings[-1]


def test_data_that_is_cut_short_fails_at_both_ends_and_what_came_is_kept(tmp_path, air):
    file, out = file_of(100_000, tmp_path), tmp_path / "got"
    with started("receive", "--radio", air, "--acks", ANY_PORT, "--out", out) as far:
        near = on(air, far.stderr.readline().split()[-1]).replace(slots=100)
        with pytest.raises(
            RunFailed, match="Not all of the data was delivered in 100 slots"
        ) as failure:
            run(near, tmp_path / "r", transmit=True, data=file)
        assert "is incomplete" in far.communicate(timeout=60)[1]
    data = failure.value.summary.data
    assert (far.returncode, data.is_whole) == (1, False)
    assert out.read_bytes() == file.read_bytes()[: data.delivered_bytes] != b""


def test_a_receiver_that_is_restarted_takes_nothing_and_both_ends_fail(tmp_path, air):
    # The second receiver could decode these packets by its own scenario, and must not.
    file, scenario = file_of(20_000, tmp_path), on(air, free_address(), payload_bytes=128)
    flags = ("--radio", air, "--acks", scenario.link.acks, "--packets", 20)
    with ThreadPoolExecutor(1) as pool:
        with started("receive", *flags) as first:
            first.stderr.readline()
            sender = pool.submit(run, scenario, tmp_path / "r", transmit=True, data=file)
            assert "NOT all of the sender's data" in first.communicate(timeout=120)[0]
        with receiving(scenario, got := []), pytest.raises(RunFailed, match="was restarted"):
            sender.result()
    assert (first.returncode, file.read_bytes().count(b"".join(got)) > 0) == (1, True)


def test_a_saved_scenarios_length_does_not_cut_data_short_and_a_short_run_is_no_fault(tmp_path):
    (tmp_path / "s.yaml").write_text("slots: 5\nseed: 1\n")
    flags = ("--transmit", "--data", file_of(9000, tmp_path), "--json")
    summary = json.loads(sdr_app("run", "s.yaml", *flags, cwd=tmp_path).stdout)
    assert (summary["data"]["is_whole"], summary["theory"]["measurement_faults"]) == (True, [])


def test_late_acknowledgements_of_a_packet_and_of_its_repeat_skip_no_data(tmp_path):
    file = file_of(40_000, tmp_path)
    with (
        serving(air_config(1, p01=0.9, p11=0.9, bandwidth_hz=1e6)) as air,
        receiving(on(air), got := []) as far,
        relay(far.address, delays=lambda number: number % 5 < 3) as acks,
    ):
        summary = run(on(air, acks), tmp_path / "r", transmit=True, data=file)
    assert min(summary.late_acks, far.received.repeats) > 10
    assert b"".join(got) == file.read_bytes()


def test_a_file_is_never_added_to_what_an_earlier_sender_sent(tmp_path, air):
    with receiving(on(air), []) as far:
        run(on(air, far.address).replace(slots=60), tmp_path / "a", transmit=True)
        with pytest.raises(OSError, match="already contains data"):
            run(on(air, far.address), tmp_path / "b", transmit=True, data=__file__)


def test_nor_is_it_added_to_the_data_of_a_sender_that_was_killed(tmp_path, air):
    with receiving(on(air), got := []) as far:
        flags = ("--radio", air, "--acks", far.address, "--transmit", "--data", "/dev/zero")
        with started("run", *flags, "--out", tmp_path / "a"):
            wait_until(lambda: got)
        with pytest.raises(OSError, match=r"already contains data|did not answer"):
            run(on(air, far.address), tmp_path / "b", transmit=True, data=__file__)
    assert (far.received.is_whole, set(b"".join(got))) == (False, {0})


def test_a_sender_gives_up_on_a_receiver_that_hears_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("sdr_app.mac.link.sender._MOST_UNANSWERED", 100)
    scenario = Scenario(channels=2, seed=1, link={"snr_db": -20})
    with pytest.raises(RunFailed, match="The last 101 packets got no acknowledgement"):
        run(scenario, tmp_path / "r", transmit=True, data=__file__)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--data", __file__), "Give --transmit too"),
        (("--transmit", "--data", "nowhere.bin"), "Cannot read nowhere.bin"),
        (("--transmit", "--data", "."), "Cannot read ."),
        (("--transmit", "--data", "udp://127.0.0.1"), "not a host and a port"),
        (("--transmit", "--data", __file__, "--payload", __file__), "Give only one"),
        (("--transmit", "--data", __file__, "--users", 2), "needs one user"),
    ],
)
def test_bad_data_is_refused_before_there_is_a_folder(tmp_path, flags, words):
    done = sdr_app("run", *flags, cwd=tmp_path)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr
    assert not list(tmp_path.iterdir())
