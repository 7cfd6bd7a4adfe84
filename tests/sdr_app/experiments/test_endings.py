"""Each long job against each way of ending early. Runs and sweeps are in test_faults.py."""

import json
import os
import signal
import threading

import numpy as np
import pytest

from emulator import AirServer, Medium
from emulator.wire import Kind
from sdr_app import (
    FolderError,
    Progress,
    Scenario,
    ScenarioError,
    SurveyInterrupted,
    load_scenario,
    make_dataset,
    run_roc,
    run_survey,
)
from sdr_app.radios.emulated.air import air_for
from tests.sdr_app.experiments.test_faults import files_in, with_room_for
from tests.support import assert_share, sdr_app, started, virtual_pluto, wait_until

pytestmark = pytest.mark.slow

UNSLOTTED = Scenario(channels=3, mean_idle_ms=[30, 20, 10], mean_busy_ms=10, seed=1)
ENDINGS = {"SIGINT": ("interrupted", 130), "SIGTERM": ("interrupted", 130), "dead": ("failed", 1)}


def check_survey(job, how, folder, tolerance):
    output, errors = job.communicate(timeout=120)
    survey = json.loads((folder / "survey.json").read_text())
    assert (survey["ending"], job.returncode) == ENDINGS[how], errors
    assert json.loads(output)["slots"] == survey["slots"] > 0
    shares = [channel["idle_share"] for channel in survey["channels"]]
    assert shares == pytest.approx([3 / 4, 2 / 3, 1 / 2], abs=tolerance)
    assert load_scenario(folder).slot_ms == survey["plan"]["slot_ms"]


@pytest.mark.parametrize("how", ENDINGS)
def test_a_survey_of_unslotted_air_keeps_as_much_of_every_channel(tmp_path, how):
    server, stop, captures = AirServer(air_for(UNSLOTTED)), threading.Event(), []
    answer = server._answers[Kind.LISTEN]
    server._answers[Kind.LISTEN] = lambda body: captures.append(None) or answer(body)
    flags = ("--overhead-ms", 2, "--slots", "1e8", "--calibration-slots", 200, "--json")
    (thread := threading.Thread(target=server.serve, args=(stop,))).start()
    try:
        with started("survey", server.address, *flags, "--out", tmp_path) as job:
            wait_until(lambda: len(captures) > 60)
            stop.set() if how == "dead" else job.send_signal(signal.Signals[how])
            check_survey(job, how, tmp_path, tolerance=0.15)  # 4 standard errors of 4 s.
    finally:
        stop.set()
        thread.join()


def test_so_does_that_of_a_pluto_that_is_unplugged(tmp_path):
    air = Medium(air_for(UNSLOTTED.replace(sample_rate_hz=1e6, snr_db=20)))
    (tmp_path / "s.yaml").write_text("pluto: {patience_s: 1}\nsample_rate_hz: 1M\nchannels: 3")
    flags = ("--scenario", tmp_path / "s.yaml", "--overhead-ms", 4, "--slots", "1e8", "--json")
    flags += ("--calibration-slots", 100, "--out", tmp_path / "band")
    with virtual_pluto(air) as pluto, started("survey", f"pluto:{pluto.uri}", *flags) as job:
        wait_until(lambda: air.time.now_s() > 15, patience_s=120)
        pluto.drop_links(absent_s=600)
        check_survey(job, "dead", tmp_path / "band", tolerance=0.2)


class EndingProgress(Progress):
    """Raises an error in the job, once that has done so much of one stage."""

    def __init__(self, stage, after, error):
        vars(self).update(_plan=(stage, after, error), stage="")
        super().__init__()

    def __setattr__(self, name, value):
        stage, after, error = self._plan
        if name == "done" and self.stage == stage and value > after:
            raise error
        super().__setattr__(name, value)


@pytest.mark.parametrize(
    "settings",
    [
        {"overhead_ms": 2},
        {"overhead_ms": 500},
        {"slot_ms": 900},
        {"slot_ms": 900, "overhead_ms": 2},
    ],
    ids=str,
)
def test_a_survey_that_ends_after_one_capture_of_each_channel_is_saved(tmp_path, settings):
    scenario = UNSLOTTED.replace(slots=10**6, calibration_slots=100, **settings)
    progress = EndingProgress("Measuring each channel", 2000, KeyboardInterrupt())
    with pytest.raises(SurveyInterrupted):
        run_survey("emulator", scenario, tmp_path, progress)
    assert json.loads((tmp_path / "survey.json").read_text())["ending"] == "interrupted"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"overhead_ms": 0.1}, "Raise --overhead-ms"),
        ({"overhead_ms": 2, "send_ms": 20}, "only one"),
    ],
    ids=["short overhead", "two times"],
)
def test_times_that_cannot_work_are_refused_before_a_survey_listens(tmp_path, settings, words):
    progress = Progress()
    with pytest.raises(ScenarioError, match=words):
        run_survey("emulator", UNSLOTTED.replace(slots=100, **settings), tmp_path, progress)
    assert progress.stage.startswith("Calibrating")


@pytest.mark.parametrize("error", [KeyboardInterrupt(), MemoryError()], ids=repr)
def test_a_roc_keeps_its_whole_trials_at_every_snr(tmp_path, error):
    scenario = Scenario(samples=64, seed=1)
    with pytest.raises(type(error)) as raised:
        run_roc(scenario, tmp_path, EndingProgress("Measuring", 13 * 399 + 5, error), trials=10**6)
    assert raised.value.__notes__ == [
        f"The results of the first 400 trials are saved in {tmp_path}."
    ]
    roc = json.loads(sdr_app("report", tmp_path, "--json").stdout)
    assert (roc["trials"], roc["notes"][0]) == (
        400,
        "The measurement ended early, after 400 trials.",
    )
    for point in roc["snr_points"][2:8]:
        assert_share(400 * point["pd"], 400, point["textbook_pd"])


def test_a_roc_that_is_cut_short_has_the_intervals_of_the_trials_that_it_did(tmp_path):
    scenario = Scenario(samples=16, seed=1)
    progress = EndingProgress("Measuring", 13 * 99 + 5, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        run_roc(scenario, tmp_path, progress, trials=10**6)
    roc = json.loads((tmp_path / "roc.json").read_text())
    widths = [high - low for low, high in (point["pfa_interval"] for point in roc["points"])]
    assert roc["trials"] == 100
    assert min(widths) > 0.05  # Even no alarm in 100 trials allows a rate of 5.2%.


def test_a_roc_that_is_cut_short_has_still_seen_all_of_the_noises_drift(tmp_path):
    scenario = Scenario(samples=64, seed=1, emulator={"drift_db": 3, "drift_period_slots": 8192})
    progress = EndingProgress("Measuring", 13 * 499 + 5, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        run_roc(scenario, tmp_path / "cut", progress, trials=20_000)
    cut = json.loads((tmp_path / "cut" / "roc.json").read_text())["points"][6]
    whole = run_roc(scenario, tmp_path / "whole", trials=500).points[6]
    assert_share(500 * cut["pd"], 500, whole.pd, sigmas=4 * 2**0.5)  # Both have their error.


def test_a_data_set_keeps_as_many_blocks_of_each_kind(tmp_path):
    scenario, size = Scenario(samples=16, seed=1), {"snr_db": [-5, 5], "blocks": 1001}
    progress = EndingProgress("Making blocks", 399, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        make_dataset(scenario, tmp_path / "cut.npz", progress, **size)
    whole = make_dataset(scenario, **size)
    labels = dict(
        zip(map(bytes, whole.samples), zip(whole.busy, whole.snr_db, strict=True), strict=True)
    )
    with np.load(tmp_path / "cut.npz") as cut:
        kept = list(zip(cut["busy"], cut["snr_db"], strict=True))
        assert [labels[bytes(block)] for block in cut["samples"]] == kept
    assert [kept.count((busy, db)) for busy in (True, False) for db in (-5, 5)] == [100] * 4


SIGNALLING = """
import signal
from itertools import count
from emulator import Air

calls, receive = count(), Air.receive

def signalling(*arguments):
    if next(calls) == 10_000:
        signal.raise_signal({number})
    return receive(*arguments)

Air.receive = signalling
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    ("command", "note", "file"),
    [
        (
            "roc --trials 1000000 --out r",
            "The results of the first 139 trials are saved in r.",
            "r/report.html",
        ),
        (
            "dataset --blocks 1000000",
            "The 10,000 blocks made so far are saved in dataset.npz.",
            "dataset.npz",
        ),
    ],
)
def test_after_a_signal_the_command_says_what_it_kept(tmp_path, number, command, note, file):
    (tmp_path / "sitecustomize.py").write_text(SIGNALLING.format(number=int(number)))
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = sdr_app(*command.split(), "--samples", 16, cwd=tmp_path, env=environment)
    assert (done.returncode, done.stderr) == (130, f"Note: {note}\n")
    assert (tmp_path / file).is_file()


@pytest.mark.parametrize(
    "command",
    [
        "dataset --blocks 100",
        "roc --samples 16 --trials 100 --out r",
        "survey emulator --channels 2 --slots 300 --calibration-slots 100 --out s",
        "doctor ../quiet.yaml --radio emulator --save-noise-reference n.npz",
    ],
    ids=lambda command: command.split()[0],
)
def test_a_full_disk_leaves_no_stub_and_the_same_command_then_works(tmp_path, command):
    (tmp_path / "quiet.yaml").write_text("{channels: 2, p01: 1, p11: 1}")
    (folder := tmp_path / "work").mkdir()
    done = sdr_app(*command.split(), cwd=folder, preexec_fn=with_room_for(2000))
    assert (done.returncode, files_in(folder)) == (1, {})
    assert "Free some disk space" in done.stderr
    assert ("Channel" in done.stdout) == command.startswith("survey")  # Its figures are not lost.
    assert "To run it" not in done.stdout
    assert sdr_app(*command.split(), cwd=folder).returncode == 0


@pytest.mark.parametrize("out", ["taken.npz", "absent/new.npz"])
def test_a_data_set_that_could_not_be_saved_is_refused_before_it_is_made(tmp_path, out):
    (tmp_path / "taken.npz").write_text("Mine")
    progress = Progress()
    with pytest.raises(FolderError, match="Cannot make"):
        make_dataset(Scenario(samples=16), tmp_path / out, progress)
    assert (progress.done, (tmp_path / "taken.npz").read_text()) == (0, "Mine")


def test_a_file_that_appears_while_a_data_set_is_made_is_not_replaced(tmp_path):
    class Overtaken(Progress):
        def begin(self, *arguments):
            (tmp_path / "set.npz").write_text("Mine")
            super().begin(*arguments)

    with pytest.raises(FolderError, match="exists already"):
        make_dataset(Scenario(samples=16), tmp_path / "set.npz", Overtaken(), blocks=10)
    assert (tmp_path / "set.npz").read_bytes() == b"Mine"
