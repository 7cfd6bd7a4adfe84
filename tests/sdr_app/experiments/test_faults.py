"""Real signals, real kills, and a disk that really refuses."""

import contextlib
import json
import os
import re
import resource
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from benchmarks.planted_faults import Trial
from emulator import AirServer
from emulator.wire import Kind
from policy import RoundRobin
from sdr_app import load_scenario
from tests.support import air_config, read_log, sdr_app, started, wait_for_slots, wait_until

pytestmark = pytest.mark.slow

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
    assert saved["theory"]["checks"][0]["status"] == "fail"


@pytest.mark.skipif(sys.platform != "linux", reason="finds processes through /proc")
def test_after_kill_9_a_real_time_emulators_process_is_gone(tmp_path):
    with started("run", *ENDLESS, "--clock", "real-time", "--out", tmp_path) as job:
        wait_for_slots(tmp_path, 10)
        (emulator,) = children_of(job.pid)
        job.kill()
    wait_until(lambda: not is_running(emulator))


def test_after_kill_9_report_reads_every_row(tmp_path):
    with started("run", *ENDLESS, "--out", tmp_path) as job:
        wait_for_slots(tmp_path)
        assert children_of(job.pid) == []  # Its emulator is a thread, and ends with it.
        job.kill()
    summary = json.loads(sdr_app("report", tmp_path, "--json").stdout)
    assert (summary["slots"], summary["ending"]) == (len(read_log(tmp_path)), "unfinished")
    assert summary["theory"]["predicted"] > 0.6


def test_a_run_that_is_suspended_for_longer_than_its_timeout_loses_no_slot(tmp_path):
    """Ctrl-Z stops the emulator's thread too. Several jobs make it likely that one is waiting."""
    folders = [tmp_path / name for name in "abc"]
    with contextlib.ExitStack() as stack:
        jobs = [stack.enter_context(started("run", *ENDLESS, "--out", each)) for each in folders]
        for job, folder in zip(jobs, folders, strict=True):
            wait_for_slots(folder)
            job.send_signal(signal.SIGSTOP)
        time.sleep(4.5)
        for job, folder in zip(jobs, folders, strict=True):
            job.send_signal(signal.SIGCONT)
            wait_for_slots(folder, len(read_log(folder)) + 1000)
            job.send_signal(signal.SIGINT)
            job.communicate(timeout=60)
            assert {row["status"] for row in read_log(folder)} == {"ok"}


def test_a_disk_that_fills_is_exit_1_and_loses_no_whole_row(tmp_path):
    done = sdr_app("run", *ENDLESS, "--out", tmp_path, preexec_fn=with_room_for(50_000))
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
    summary = json.loads(output)
    assert summary["slots"] == len(read_log(tmp_path))
    assert summary["theory"]["verdict"] != "agrees"
    assert "gave no answer" in summary["theory"]["reasons"][0]
    assert "did not complete" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("ending", "code"), [("interrupted", 130), ("failed", 1)])
def test_a_survey_that_is_cut_short_saves_and_fits_what_it_saw(tmp_path, ending, code):
    server, stop, served = AirServer(air_config(2)), threading.Event(), []
    answer = server._answers[Kind.CAPTURE]
    server._answers[Kind.CAPTURE] = lambda body: served.append(None) or answer(body)
    flags = ("--slots", "1e9", "--calibration-slots", 200, "--json", "--out", tmp_path)
    (thread := threading.Thread(target=server.serve, args=(stop,))).start()
    try:
        with started("survey", server.address, *flags) as job:
            wait_until(lambda: len(served) > 4500)
            job.send_signal(signal.SIGINT) if ending == "interrupted" else stop.set()
            output, errors = job.communicate(timeout=120)
    finally:
        stop.set()
        thread.join()
    assert job.returncode == code, errors
    survey = json.loads((tmp_path / "survey.json").read_text())
    assert json.loads(output)["ending"] == survey["ending"] == ending
    assert 2000 <= survey["slots"] < 1e6
    assert [channel["p11"] for channel in survey["channels"]] == pytest.approx([0.8] * 2, abs=0.05)
    assert load_scenario(tmp_path).policy == survey["recommended"]


@pytest.mark.parametrize("error", [KeyError("gain"), SystemExit(4)])
def test_whatever_a_users_radio_raises_the_folder_is_finished(tmp_path, error):
    def capture(radio, frequency_hz, slot):
        if slot == 300:
            raise error
        return radio.capture(frequency_hz)

    with pytest.raises(type(error)) as raised:
        Trial(tmp_path).run(capture)
    assert raised.value.__notes__ == [
        f"The results of the first 300 slots are saved in {tmp_path / 'run'}."
    ]
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["slots"], summary["failure"]) == (300, repr(error))
    assert (tmp_path / "run/report.html").is_file()


def test_a_users_policy_that_exits_leaves_a_finished_folder_and_says_where(tmp_path):
    (tmp_path / "mine.py").write_text(
        "class Quits:\n"
        "    def __init__(self, setup): self.slots = 0\n"
        "    def select(self): return 0\n"
        "    def skip(self, slots): pass\n"
        "    def observe(self, idle):\n"
        "        self.slots += 1\n"
        "        if self.slots > 200: raise SystemExit\n"
    )
    done = sdr_app("run", "--policy", "mine:Quits", "--out", "r", cwd=tmp_path)
    assert done.returncode == 2
    assert "The results of the first 200 slots are saved in r." in done.stderr
    assert "mine.py, line 7" in json.loads((tmp_path / "r/summary.json").read_text())["failure"]


def with_room_for(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("flags", [["--figures", "png"], ["r", "--out", "both"]])
def test_a_full_disk_in_report_is_one_message_and_changes_no_file(tmp_path, flags):
    sdr_app("run", "--channels", 2, "--slots", 200, "--out", "r", cwd=tmp_path)
    before = files_in(tmp_path)
    done = sdr_app("report", "r", *flags, cwd=tmp_path, preexec_fn=with_room_for(12_000))
    assert done.returncode == 1
    (message,) = done.stderr.splitlines()
    assert re.match(r"Error: Cannot write .*report.html: .* Free some disk space\.", message)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize(("room", "page"), [(2500, []), (6000, []), (16_000, ["report.html"])])
def test_a_full_disk_in_a_sweep_is_one_message_and_leaves_whole_files_to_resume(
    tmp_path, room, page
):
    sweep = ("sweep", "--channels", "2..6", "--slots", 100, "--seed", 1, "--workers", 1, "--out")
    done = sdr_app(*sweep, tmp_path / "cut", preexec_fn=with_room_for(room))
    assert done.returncode == 1
    (message,) = done.stderr.splitlines()
    assert re.fullmatch(
        r"Error: Cannot write .* Free some disk space\. Resume with: sdr-app sweep .*", message
    )
    names = {path.name for path in files_in(tmp_path)}
    assert names == {"scenario.yaml", "points.jsonl", "sweep.csv", "replicas.csv", *page}
    points = (tmp_path / "cut/points.jsonl").read_text().strip().splitlines()
    resumed = json.loads(sdr_app("sweep", tmp_path / "cut", "--json").stdout)
    assert resumed["resumed"] == len([json.loads(point) for point in points]) > 0


def test_a_figure_that_does_not_fit_on_the_disk_leaves_no_file(tmp_path):
    code = (
        "from pathlib import Path; from sdr_app.reports.figures import export, plot;"
        "export([plot.Plot('a', 'A', plot.Axis('x'), plot.Axis('y'))], Path(), 'png')"
    )
    options = {"cwd": tmp_path, "capture_output": True, "preexec_fn": with_room_for(2000)}
    assert b"Free some disk space" in subprocess.run([sys.executable, "-c", code], **options).stderr
    assert files_in(tmp_path) == {}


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


def signalled_at(folder, event, name):
    """An environment in which Python gets SIGTERM as it opens or imports that name."""
    (folder / "sitecustomize.py").write_text(
        "import signal, sys\n"
        "def hook(event, args):\n"
        f"    if event == {event!r} and str(args[0]).endswith({name!r}):\n"
        "        signal.raise_signal(signal.SIGTERM)\n"
        "sys.addaudithook(hook)"
    )
    return os.environ | {"PYTHONPATH": str(folder)}


def test_a_signal_in_the_middle_of_writing_the_report_waits_for_it(tmp_path):
    environment = signalled_at(tmp_path, "open", ".report.html.partial")
    done = sdr_app("run", "--channels", 1, "--slots", 50, "--out", tmp_path / "r", env=environment)
    assert (done.returncode, (tmp_path / "r/report.html").exists()) == (130, True)


def test_a_signal_in_the_middle_of_importing_matplotlib_leaves_a_sweep_to_resume(tmp_path):
    environment = signalled_at(tmp_path, "import", "matplotlib.colorbar")
    flags = ("--channels", "2..3", "--slots", 100, "--workers", 1, "--out", "s")
    done = sdr_app("sweep", *flags, cwd=tmp_path, env=environment)
    assert (done.returncode, done.stderr) == (130, "Note: Resume with: sdr-app sweep s\n")
    assert json.loads(sdr_app("sweep", "s", "--json", cwd=tmp_path).stdout)["resumed"] == 2
