"""Real signals, real kills, and a disk that really refuses."""

import contextlib
import json
import resource
import signal
import socket
import sys
import time
from pathlib import Path

import pytest

from policy import RoundRobin
from tests.support import read_log, sdr_app, started, wait_for_slots, wait_until

ENDLESS = ("--channels", 2, "--slots", "1e9", "--json")


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def children_of(pid):
    def parent(stat):
        with contextlib.suppress(OSError):
            return int(stat.read_text().rpartition(")")[2].split()[1])

    return [s.parent.name for s in Path("/proc").glob("[0-9]*/stat") if parent(s) == pid]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_finishes_the_folder(tmp_path, number):
    with started("run", *ENDLESS, "--out", tmp_path) as job:
        wait_for_slots(tmp_path)
        job.send_signal(number)
        job.send_signal(number)
        output, errors = job.communicate(timeout=60)
    assert job.returncode == 130
    assert "Traceback" not in errors
    saved = json.loads((tmp_path / "summary.json").read_text())
    assert json.loads(output)["slots"] == saved["slots"] == len(read_log(tmp_path))
    assert saved["ending"] == "interrupted"


@pytest.mark.skipif(sys.platform != "linux", reason="finds processes through /proc")
def test_after_kill_9_the_emulator_is_gone_and_report_reads_every_row(tmp_path):
    with started("run", *ENDLESS, "--out", tmp_path) as job:
        wait_for_slots(tmp_path)
        (emulator,) = children_of(job.pid)
        job.kill()
    wait_until(lambda: not is_running(emulator))
    summary = json.loads(sdr_app("report", tmp_path, "--json").stdout)
    assert (summary["slots"], summary["ending"]) == (len(read_log(tmp_path)), "unfinished")
    assert summary["theory"]["predicted"] > 0.6


def test_a_disk_that_fills_is_exit_1_and_loses_no_whole_row(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    done = sdr_app("run", *ENDLESS, "--out", tmp_path, preexec_fn=limit)
    assert done.returncode == 1
    assert "Cannot write" in done.stderr
    whole_rows = (tmp_path / "slots.csv").read_text().count(",ok")
    assert json.loads(sdr_app("report", tmp_path, "--json").stdout)["slots"] == whole_rows > 500


def test_an_absent_emulator_is_exit_1(tmp_path):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # Ours, and not listening.
        done = sdr_app("run", "--radio", f"tcp://127.0.0.1:{held.getsockname()[1]}", cwd=tmp_path)
    assert done.returncode == 1
    assert "sdr-app emulate --zmq" in done.stderr


def test_a_dying_emulator_is_exit_1_with_the_log_whole(tmp_path):
    with started("emulate", "--zmq", "tcp://127.0.0.1:0", "--json") as emulator:
        address = json.loads(emulator.stdout.readline())["zmq"]
        with started("run", *ENDLESS, "--radio", address, "--out", tmp_path) as job:
            wait_for_slots(tmp_path)
            emulator.kill()
            output, errors = job.communicate(timeout=60)
    assert job.returncode == 1
    assert "gave no answer" in errors
    assert json.loads(output)["slots"] == len(read_log(tmp_path))


def test_real_time_slots_that_pass_during_a_stall_are_lost_and_the_policy_is_told(tmp_path):
    flags = ("--clock", "real-time", "--slot-ms", 10, "--slots", 400, "--samples", 256)
    with started("run", "negative", "--channels", 4, *flags, "--out", tmp_path) as job:
        wait_for_slots(tmp_path, 20)
        job.send_signal(signal.SIGSTOP)
        time.sleep(0.3)
        job.send_signal(signal.SIGCONT)
        assert job.wait(timeout=60) == 0
    rows, policy = read_log(tmp_path), RoundRobin(4, "negative")
    assert [int(row["slot"]) for row in rows] == list(range(400))
    assert 25 < sum(row["status"] == "late" for row in rows) < 380
    for row in rows:
        assert int(row["channel"]) == policy.select()
        if row["status"] == "ok":
            policy.observe(row["sensed_idle"] == "1")
            # The primary is 10 dB up, so the power shows which slot the samples were really from.
            assert (float(row["power_dbfs"]) < -35) == (row["true_idle"] == "1")
        else:
            policy.skip()
            assert (row["sensed_idle"], row["reward"]) == ("0", "0")
