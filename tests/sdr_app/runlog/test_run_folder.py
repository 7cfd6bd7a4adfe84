import json
import shutil
from dataclasses import replace
from types import SimpleNamespace

import pytest

from emulator import Air
from policy import RoundRobin
from sdr_app import FolderError, Scenario, load_scenario, open_rig, report, run
from sdr_app.radios.emulated.air import air_for
from sdr_app.runlog import RunFolder
from tests.support import read_log


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return run(Scenario(channels=3, slots=1500), tmp_path_factory.mktemp("original"))


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original.folder, tmp_path / "copy")


def test_the_summary_has_the_keys_of_format_1(folder):
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["format_version"], summary["slots"], summary["lost_slots"]) == (1, 1500, 0)
    assert summary["throughput_basis"] == "truth"
    assert summary["throughput"] == sum(int(row["reward"]) for row in read_log(folder)) / 1500
    assert summary.keys() >= {"collisions", "versions", "radio", "calibration"}
    assert summary["detector"].keys() == {"pfa", "pmd"}
    assert summary["theory"].keys() >= {"ideal", "predicted", "low", "high", "verdict", "reasons"}


def test_the_log_is_what_the_air_the_detector_and_the_policy_did(folder):
    air, policy = Air(air_for(load_scenario(folder))), RoundRobin(3)
    for slot, row in enumerate(read_log(folder)):
        row = {key: float(value) for key, value in row.items() if key != "status" and value}
        assert (row["slot"], row["channel"]) == (slot, policy.select())
        assert row["time_s"] == pytest.approx(slot * 0.01)
        assert row["true_idle"] == air.idle(slot, row["frequency_hz"])
        assert (row["threshold_dbfs"] - row["power_dbfs"]) * (row["sensed_idle"] - 0.5) >= 0
        assert row["reward"] == row["sensed_idle"] * row["true_idle"]
        policy.observe(row["sensed_idle"])


def test_the_saved_scenario_repeats_a_run_whose_seed_was_drawn(folder, tmp_path):
    again = run(load_scenario(folder / "scenario.yaml"), tmp_path / "again").folder
    for name in ("slots.csv", "scenario.yaml"):
        assert (again / name).read_bytes() == (folder / name).read_bytes()


@pytest.mark.parametrize("lost", ["summary.json", "run.json"])
def test_report_rebuilds_the_summary_from_the_folder_alone(folder, original, lost):
    (folder / lost).unlink()
    assert report(folder).model_dump() == original.model_dump()


def test_a_log_cut_at_any_byte_gives_its_whole_rows(folder):
    whole = (folder / "slots.csv").read_bytes()
    header = whole.index(b"\n")
    for cut in [0, 10, *range(header, header + 130)]:
        (folder / "slots.csv").write_bytes(whole[:cut])
        rows = RunFolder.open(folder).read_slots(channels=8, sensed=1, begun=True)
        assert len(list(rows)) == whole[:cut].count(b",ok")
    assert report(folder).slots == whole[:cut].count(b",ok")


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: text.replace(",", "\t").upper().encode("utf-16"),
        lambda text: f"Bench 2\n\n{text}\n,,,\n".encode(),
        lambda text: text.replace(",1,1,1,", ",TRUE,1.0,1,").rstrip().encode(),
        lambda text: text.encode() + bytes(5000),
    ],
)
def test_a_log_saved_again_gives_the_same_summary(folder, original, resave):
    (folder / "slots.csv").write_bytes(resave((folder / "slots.csv").read_text()))
    assert report(folder).model_dump() == original.model_dump()


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("slots.csv", lambda t: t.replace("\n7,", "\n9,"), "line 9: slot 7 should come next"),
        ("slots.csv", lambda t: t.replace(",1,1,1,", ",2,1,1,"), "'2' is not 0 or 1"),
        ("slots.csv", lambda t: t.replace("sensed_idle", "x"), "no header"),
        ("slots.csv", lambda t: t.replace(",ok", ",ok.", 1), "line 2: status is 'ok.'"),
        ("run.json", lambda t: t[:50], "damaged"),
        ("run.json", lambda t: '{"format_version": 2}', "version 2.*Upgrade"),
    ],
)
def test_damage_is_named_and_the_old_summary_is_kept(folder, name, damage, message):
    before = (folder / "summary.json").read_bytes()
    (folder / name).write_text(damage((folder / name).read_text()))
    with pytest.raises(FolderError, match=message):
        report(folder)
    assert (folder / "summary.json").read_bytes() == before


def test_a_run_never_overwrites_another(folder, tmp_path, monkeypatch):
    with pytest.raises(FolderError, match="never overwrites"):
        run(Scenario(), folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("time.strftime", lambda _: "same-second")
    brief = Scenario(channels=1, slots=1, calibration_slots=50)
    assert [run(brief).folder.name for _ in range(2)] == ["same-second", "same-second_2"]


def test_every_earlier_slot_is_on_disk_when_the_next_is_sensed(tmp_path):
    rows_on_disk = []
    with open_rig(Scenario(channels=1, slots=20, calibration_slots=50)) as rig:

        def capture(frequency_hz):
            rows_on_disk.append(len(read_log(tmp_path)))
            return rig.radio.capture(frequency_hz)

        run(replace(rig, radio=SimpleNamespace(capture=capture, clipped_share=0)), tmp_path)
    assert rows_on_disk[50:] == list(range(20))


def test_any_error_from_a_users_radio_still_finishes_the_folder(tmp_path):
    with open_rig(Scenario(channels=1, calibration_slots=50)) as rig:
        blocks = [rig.radio.capture(rig.frequencies_hz[0]) for _ in range(57)]
        radio = SimpleNamespace(capture=lambda frequency_hz: blocks.pop(), clipped_share=0)
        with pytest.raises(IndexError):
            run(replace(rig, radio=radio), tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["ending"], summary["slots"]) == ("failed", 7)
