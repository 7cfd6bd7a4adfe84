"""What the server says of a run folder, held against the run's own log and summary."""

import base64
import json
import os
import shutil
import tracemalloc
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from sdr_app import Scenario, load_scenario, run
from sdr_app.experiments.heartbeat import heartbeat
from sdr_app.progress import Progress
from sdr_app.runlog.now_file import read_now
from sdr_app.runlog.slot_reader import read_slots
from sdr_app.watch.log_index import LogIndex
from sdr_app.watch.radio_view import WatchedRadio, open_to_watch
from sdr_app.watch.run_view import WatchedRun
from sensing import FloorStep
from tests.support import read_log, wait_until

QUICK = {"channels": 4, "samples": 128, "slots": 300, "calibration_slots": 300, "seed": 1}
KINDS = {
    "weak": Scenario(snr_db=-5, pfa=0.1, **QUICK),
    "negative": load_scenario("negative", **QUICK),
    "unslotted": load_scenario("unslotted", **QUICK),
    "two at once": Scenario(sensed_channels=2, snr_db=-5, **QUICK),
    "jammed users": Scenario(users=2, policy="random", jammer="sweep", snr_db=-5, **QUICK),
    "visitors": Scenario(policy="partition", join_slots=[40, 150], leave_slots=[90, 250], **QUICK),
}


@pytest.fixture(scope="module")
def summaries(tmp_path_factory):
    return {name: run(each, tmp_path_factory.mktemp("run")) for name, each in KINDS.items()}


def judged(watched, slot=None, count=60):
    wait_until(lambda: watched.view(slot, count)["result"])
    return watched.view(slot, count)


@pytest.mark.parametrize("kind", KINDS)
def test_the_figures_at_the_last_slot_are_the_summarys(summaries, kind):
    summary = summaries[kind]
    before = {path: path.read_bytes() for path in summary.folder.iterdir()}
    view = judged(WatchedRun(summary.folder))
    figures = view["figures"]
    assert (view["slots"], view["is_running"], view["warnings"]) == (300, False, summary.warnings)
    assert figures["throughput"] == summary.throughput
    assert figures["collisions"] == round(300 * summary.collisions)
    assert figures["worst_interference"] == pytest.approx(summary.worst_interference)
    assert figures["worst_channel"] == summary.worst_channel
    predicted = [view["prediction"][key] for key in ("throughput", "low", "high")]
    assert predicted == [summary.theory.predicted, summary.theory.low, summary.theory.high]
    assert {path: path.read_bytes() for path in summary.folder.iterdir()} == before


@pytest.mark.parametrize("kind", ["weak", "two at once", "jammed users"])
@pytest.mark.parametrize("slot", [0, 15, 16, 34, 47, 131, 299])
def test_any_stretch_has_the_logs_rows_and_the_throughput_so_far(summaries, kind, slot):
    folder = summaries[kind].folder
    view, log = WatchedRun(folder).view(slot, 20), read_log(folder)
    shown = [row for row in log if slot - 20 < int(row["slot"]) <= slot]
    assert [(row["slot"], row["channel"], row["power_db"]) for row in view["rows"]] == [
        (int(row["slot"]), int(row["channel"]), float(row["power_dbfs"])) for row in shown
    ]
    for drawn, row in zip(view["rows"], shown, strict=True):
        is_a_hit = (row["sensed_idle"], row["true_idle"], row.get("jammed", "0")) == ("1", "0", "0")
        assert (drawn["outcome"] == "collision") == is_a_hit
        assert (drawn["outcome"] == "earned") == (row["reward"] == "1" and not is_a_hit)
    rewards = sum(row["reward"] == "1" for row in log if int(row["slot"]) <= slot)
    assert view["curve"][-1] == (slot + 1, rewards / (slot + 1))


@pytest.mark.parametrize("kind", ["weak", "unslotted"])
def test_the_true_states_are_those_that_the_run_met(summaries, kind):
    summary = summaries[kind]
    truth = WatchedRun(summary.folder).view(299, 300)["truth"]
    opening = [states[:120].translate(str.maketrans("01", "10")) for states in truth["busy"]]
    assert (opening, len(truth["busy"][0])) == (summary.occupancy, 300)


def test_true_states_that_contradict_the_log_are_not_shown(summaries, tmp_path):
    folder = shutil.copytree(summaries["weak"].folder, tmp_path / "r")
    (folder / "scenario.yaml").write_text(load_scenario(folder, seed=2).to_yaml())
    assert WatchedRun(folder).view(299, 100)["truth"] is None


@pytest.mark.parametrize("kind", ["weak", "negative"])
def test_round_robins_every_move_is_explained_by_the_slot_before(summaries, kind):
    watched, log = WatchedRun(summaries[kind].folder), read_log(summaries[kind].folder)
    for last, row in pairwise(log[:120]):
        (why,) = watched.view(int(row["slot"]), 2)["why"]
        state = "idle" if last["sensed_idle"] == "1" else "busy"
        assert why.startswith(f"Channel {last['channel']} was sensed {state} in the last slot")
        assert ("round robin stayed" in why) == (last["channel"] == row["channel"])
        assert "round robin" in why
        assert ("dB above the threshold" in why) == (row["sensed_idle"] == "0")
        assert ("a collision" in why) == ((row["sensed_idle"], row["true_idle"]) == ("1", "0"))
        assert ("a false alarm" in why) == ((row["sensed_idle"], row["true_idle"]) == ("0", "1"))


def test_slots_with_no_user_count_and_a_jammer_is_named(summaries):
    log, watched = read_log(summaries["visitors"].folder), WatchedRun(summaries["visitors"].folder)
    assert watched.view(10, 20)["figures"]["throughput"] == 0
    between = watched.view(139, 20)
    assert between["figures"]["throughput"] == sum(row["reward"] == "1" for row in log[:50]) / 140
    assert (between["why"][0][:17], between["has_steady_users"]) == ("No secondary user", False)
    folder = summaries["jammed users"].folder
    row = next(row for row in read_log(folder) if (row["jammed"], row["sensed_idle"]) == ("1", "0"))
    assert "the jammer" in WatchedRun(folder).view(int(row["slot"]), 2)["why"][int(row["user"])]


def test_a_log_is_followed_byte_by_byte_as_it_is_written(summaries, tmp_path):
    whole = (summaries["weak"].folder / "slots.csv").read_bytes()[:4000]
    index = LogIndex(path := tmp_path / "slots.csv", 4)
    index.refresh()
    for size in range(0, len(whole), 7):
        path.write_bytes(whole[:size])
        index.refresh()
        rows = list(read_slots(path, 4, 1))
        assert index.slots == len(rows)
        assert index.stretch(0, 999)[0] == rows


def test_a_log_that_a_spreadsheet_saved_again_plays_the_same(summaries, tmp_path):
    folder = shutil.copytree(summaries["weak"].folder, tmp_path / summaries["weak"].folder.name)
    text = (folder / "slots.csv").read_text().replace(",", ";").replace(".", ",")
    (folder / "slots.csv").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    again, first = (WatchedRun(each).view(200, 40) for each in (folder, summaries["weak"].folder))
    assert (again["rows"], again["figures"]) == (first["rows"], first["figures"])


def test_the_stage_is_told_from_before_the_folder_has_a_file_until_the_run_is_killed(
    summaries, tmp_path
):
    watched, done = WatchedRun(tmp_path), summaries["weak"].folder
    assert watched.view(None, 10)["stage"] == "Opening the radio"
    shutil.copy(done / "scenario.yaml", tmp_path)
    header = json.loads((done / "run.json").read_text()) | {"ending": "unfinished"}
    (tmp_path / "run.json").write_text(json.dumps(header))
    step = {"slot": 7, "change_db": 6.0}
    (tmp_path / "now.json").write_text(json.dumps({"stage": "Looking", "floor_steps": [step]}))
    view = watched.view(None, 10)
    assert (view["stage"], view["is_live"], "+6.0 dB" in view["warnings"][-1]) == (
        "Looking",
        True,
        True,
    )
    for path in tmp_path.iterdir():
        os.utime(path, (0, 0))
    assert "killed" in watched.view(None, 10)["stage"]
    (tmp_path / "now.json").touch()  # As in a long calibration, which writes nothing else.
    assert watched.view(None, 10)["stage"] == "Looking"


def test_a_run_that_stalls_and_then_completes_is_judged_again(summaries, tmp_path):
    done = summaries["negative"].folder
    folder = shutil.copytree(done, tmp_path / "r")
    (folder / "run.json").write_text(
        (done / "run.json").read_text().replace("completed", "unfinished")
    )
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    watched = WatchedRun(folder)
    assert "did not complete" in judged(watched)["result"]["title"]
    shutil.copy(done / "run.json", folder)
    wait_until(lambda: judged(watched)["result"]["title"] == "The run agrees with theory")


def test_a_slot_that_two_users_lose_is_one_lost_slot(summaries, tmp_path):
    folder = shutil.copytree(summaries["jammed users"].folder, tmp_path / "r")
    log = folder / "slots.csv"
    log.write_text(log.read_text().replace(",ok\n", ",late\n", 20))
    assert WatchedRun(folder).view(None, 2)["figures"]["lost"] == 10


def test_no_code_that_a_folder_names_is_run(summaries, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "named_by_a_folder.py").write_text("open('imported', 'w')")
    folder = shutil.copytree(summaries["weak"].folder, tmp_path / "r")
    scenario = folder / "scenario.yaml"
    scenario.write_text(scenario.read_text().replace("round-robin", "named_by_a_folder:Policy"))
    assert "named_by_a_folder" in judged(WatchedRun(folder))["title"]
    assert not (tmp_path / "imported").exists()


def test_a_run_tells_its_stage_its_spectrum_and_its_floor_steps_as_it_goes(tmp_path):
    step, tone = FloorStep(slot=7, change_db=6.0), np.exp(2j * np.pi * 0.26 * np.arange(960))
    station = SimpleNamespace(detector=SimpleNamespace(floor_steps=[step]), latest=(3, tone))
    with heartbeat(
        tmp_path,
        Progress("Looking"),
        SimpleNamespace(stations=[station], first_radio=station),
        True,
    ):
        wait_until(lambda: read_now(tmp_path))
        now = read_now(tmp_path)
    assert (now.stage, now.channel, now.floor_steps) == ("Looking", 3, [step])
    assert np.argmax(now.spectrum_db) / len(now.spectrum_db) == pytest.approx(0.76, abs=0.011)
    assert not list(tmp_path.iterdir())


def test_a_radios_waterfall_has_its_latest_sweep_first(tmp_path):
    samples = np.random.default_rng(1).normal(0, 0.001, 2**15).astype("f4").view("c8")
    samples[256:] *= 100
    samples.tofile(path := tmp_path / "step_868M_1M.cf32")
    with open_to_watch(Scenario(radio=str(path), channels=1)) as rig:
        radio = WatchedRadio(rig)
        radio.sweep_until(SimpleNamespace(is_set=iter([0, 0, 1]).__next__, wait=lambda _: None))
    waterfall = radio.view()["waterfall"]
    codes = np.frombuffer(base64.b64decode(waterfall["codes"]), "u1").reshape(2, -1)
    levels_db = waterfall["lowest_db"] + waterfall["step_db"] * codes.mean(axis=1)
    assert levels_db == pytest.approx([-17, -57], abs=1.5)


def test_a_damaged_log_is_named_on_the_page(summaries, tmp_path):
    folder = shutil.copytree(summaries["weak"].folder, tmp_path / "r")
    with (folder / "slots.csv").open("a") as log:
        log.write("300,what\n")
    view = WatchedRun(folder).view(None, 10)
    assert ("damaged row" in view["stage"], "figures" in view) == (True, False)


@pytest.mark.slow
def test_memory_stays_flat_however_long_the_log(tmp_path, monkeypatch):
    monkeypatch.setattr("sdr_app.watch.log_index.MOST_MARKS", 64)
    index, held = LogIndex(path := tmp_path / "slots.csv", 4), []
    path.write_text("slot,channel,sensed_idle,true_idle,status\n")
    for first, end in ((0, 5000), (5000, 60_000)):
        with path.open("a") as log:
            log.writelines(f"{n},{n % 4},1,{int(n % 5 > 0)},ok\n" for n in range(first, end))
        tracemalloc.start()
        index.refresh(), index.refresh()
        held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    rows, totals = index.stretch(54_321, 54_324)
    assert ([row.slot for row in rows], totals.rewards) == ([*range(54_321, 54_325)], 43_460)
    assert held[1] < 2 * held[0]
