import contextlib
import json
import os
import pty
import re
import subprocess
import sys

import numpy as np
import pytest

from tests.support import (
    ROOT,
    SDR_APP,
    air_config,
    public_capture,
    read_log,
    sdr_app,
    serving,
    started,
)

pytestmark = pytest.mark.slow

QUICK = ("--channels", 2, "--slots", 1000, "--seed", 1)


def test_with_no_arguments_it_runs_the_main_job(tmp_path):
    done = sdr_app("run", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    for words in ("8 channels (p01 0.2, p11 0.8)", "Realized", "99% interval", "Random", "Verdict"):
        assert words in done.stdout
    (folder,) = (tmp_path / "runs").iterdir()
    assert sdr_app("report", folder.relative_to(tmp_path), cwd=tmp_path).stdout == done.stdout


def test_check_turns_the_verdict_into_an_exit_code(tmp_path):
    with serving(air_config()) as address:
        for p11, code, verdict in [(0.8, 0, "agrees"), (0.5, 3, "disagrees")]:
            out = tmp_path / verdict
            flags = ("--radio", address, "--p01", 0.2, "--p11", p11, "--out", out)
            done = sdr_app("run", *QUICK, *flags, "--check", "--json")
            assert (done.returncode, json.loads(done.stdout)["theory"]["verdict"]) == (
                code,
                verdict,
            )
            assert sdr_app("report", out, "--check").returncode == code
    assert sdr_app("report", out).returncode == 0


def test_a_served_emulator_gives_each_client_the_default_radios_run(tmp_path):
    air = ("--channels", 2, "--seed", 1, "--frequency", "915M")
    sdr_app("run", *air, "--slots", 500, "--out", tmp_path / "own")
    with started("emulate", *air, "--zmq", "tcp://127.0.0.1:0", "--json") as emulator:
        address = json.loads(emulator.stdout.readline())["zmq"]
        for name in ("first", "second"):
            sdr_app("run", "--radio", address, "--slots", 500, "--out", tmp_path / name)
            assert read_log(tmp_path / name) == read_log(tmp_path / "own")
        refused = sdr_app("run", "--radio", address, "--channels", 3, cwd=tmp_path)
        assert "has 2 channels" in refused.stderr
        assert refused.returncode == 2


def test_theory():
    flags = ("--channels", 8, "--p01", 0.2, "--p11", 0.8, "--pfa", 0.1, "--pmd", 0.05)
    figures = json.loads(sdr_app("theory", *flags, "--json").stdout)
    found = [figures[key] for key in ("throughput", "collisions", "lower_bound", "upper_bound")]
    assert found == pytest.approx([0.6103383597, 0.0160923134, 0.712146696, 0.7142857143], abs=1e-8)
    assert "estimate" in sdr_app("theory", "negative", "--channels", 100).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run --p01 2", "p01 is 2"),
        ("run --frequency fast", "2.412 GHz"),
        ("run missing.yaml", "no scenario file or preset called missing.yaml"),
        ("run --radio missing.cu8", "missing.cu8: No such file"),
        ("run --radio emulater", "--radio takes emulator"),
        ("run --radio tcp://nowhere", "not a host and port"),
        ("run --clock real-time --slot-ms 0.1", "Raise --slot-ms"),
        ("theory --p01 0 --p11 1", "no unique steady state"),
        ("theory --pmd 7", "pmd is 7"),
        ("report .", "not a run folder"),
    ],
)
def test_bad_input_is_one_line_and_exit_2_and_leaves_nothing(tmp_path, arguments, words):
    done = sdr_app(*arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert words in done.stderr
    assert not any(tmp_path.iterdir())


def test_a_real_capture_shows_its_two_bursts_and_is_called_unverified(tmp_path):
    path = public_capture("rtlsdr_868.950M_1M6_samples2.cu8")
    policy = ("--policy", "random", "--seed", 1)  # Round robin would stay on a quiet channel.
    done = sdr_app("run", "--radio", path, "--channels", 4, *policy, "--out", tmp_path)
    assert done.returncode == 0
    assert "not verified" in done.stdout
    assert "finds 2 bursts" in done.stdout
    rows = read_log(tmp_path)
    met = {round(float(row["time_s"]), 2) for row in rows if float(row["power_dbfs"]) > -18}
    assert {0.24, 0.46} <= met <= {0.24, 0.25, 0.46, 0.47}
    assert {row["true_idle"] for row in rows} == {""}


def test_a_recording_of_markov_traffic_agrees_and_its_name_stays_text(tmp_path):
    rng = np.random.default_rng(1)
    idle = np.cumsum(rng.random((3000, 2)) < 0.2, axis=0) % 2 == 0
    tones = np.exp(
        2j * np.pi * np.outer([-0.25, 0.25], np.arange(128))
    )  # At each channel's centre.
    samples = ~idle @ tones + rng.normal(size=(3000, 256)).view(complex)
    name = "[red]<b>\x1b[2J_100M_1M.cf32"
    (samples / 100).astype(np.complex64).tofile(tmp_path / name)
    flags = ("--channels", 2, "--samples", 64, "--p01", 0.2, "--p11", 0.8, "--check")
    done = sdr_app("run", "--radio", name, *flags, "--out", "a", cwd=tmp_path)
    assert done.returncode == 0
    assert "3,000 slots from the recording [red]<b>\\x1b[2J" in done.stdout
    assert "<b>" not in (tmp_path / "a/report.html").read_text()
    sdr_app("run", tmp_path / "a/scenario.yaml", "--out", tmp_path / "b")
    assert read_log(tmp_path / "b") == read_log(tmp_path / "a")


def test_a_terminal_gets_the_live_view_and_json_stays_clean(tmp_path):
    ours, theirs = pty.openpty()
    command = [*SDR_APP, "run", "--json", "--out", tmp_path]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as job:
        os.close(theirs)
        drawn = b""
        with contextlib.suppress(OSError):  # How a pseudo-terminal says that it has ended.
            while chunk := os.read(ours, 4096):
                drawn += chunk
        os.close(ours)
        assert json.load(job.stdout)["slots"] == 10_000
    assert re.search(
        rb"of 10,000.*\n.*\[[.#]\].*\n.*throughput 0\.\d+, theory 0\.714, 0 lost slots", drawn
    )


def test_help_loads_nothing_heavy():
    code = (
        "import sys, sdr_app.cli; print({'numpy', 'scipy', 'pydantic', 'zmq'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("run --slot-ms 0.1", "1024 samples take 0.256 ms, too long to fit in a 0.1 ms slot"),
        ("run --sample-rate 4", "At 4 samples a second"),
        ("run --channels 99 --sensed-channels 99 --samples 1e6", "at most 67,108,864 samples"),
        ("run --frequency 2.4", "as in 2.4G"),
        ("survey emulator --frequency 433.92", "as in 433.92M"),
        ("emulate --frequency 2412 --zmq tcp://127.0.0.1:0", "as in 2412M"),
        ("simulate --channels 4096 --replicas 1024 --slots 20 --policy adaptive", "give 1 to 128"),
        ("survey emulator --slots 1e9 --out /dev/null/band", "not a folder"),
    ],
)
def test_the_impossible_is_refused_before_there_is_a_folder(tmp_path, command, words):
    done = sdr_app(*command.split(), cwd=tmp_path)
    assert words in done.stderr
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])


def test_a_slot_that_is_not_stated_is_long_enough_for_its_samples(tmp_path):
    flags = ("--samples", 50_000, "--slots", 20, "--channels", 1, "--frequency", 0)
    assert sdr_app("run", *flags, "--out", tmp_path).returncode == 0
    assert "slot_ms: 12.5\n" in (tmp_path / "scenario.yaml").read_text()


def test_importing_the_commands_prints_nothing():
    """The other tests' commands are forked after these imports, and so would not show it."""
    command = [sys.executable, "-c", "import tests.preloaded"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize("command", ["schema", "companion --blocks-path"])
def test_a_small_command_makes_its_own_imports(command):
    assert sdr_app(*command.split(), fresh=True).returncode == 0
