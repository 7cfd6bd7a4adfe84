import json
from dataclasses import replace

import numpy as np
import pytest
import sigmf

from sdr_app import Scenario, open_rig, report, run, run_survey
from tests.support import read_log, started, wait_for_slots

DECISIONS = ("channel", "power_dbfs", "threshold_dbfs", "sensed_idle", "status")
QUICK = {"channels": 3, "samples": 64, "slots": 600, "calibration_slots": 300, "record": True}


def decisions(folder):
    return [[row[key] for key in DECISIONS] for row in read_log(folder)]


@pytest.mark.parametrize("settings", [{}, {"policy": "thompson", "sensed_channels": 2}], ids=str)
def test_it_is_valid_sigmf_and_replays_to_the_same_decisions(tmp_path, settings):
    folder = run(Scenario(snr_db=-3, **QUICK, **settings), tmp_path / "a").folder
    recording, rows = sigmf.fromfile(folder / "recording.sigmf-meta"), read_log(folder)
    recording.validate()
    powers = 10 * np.log10(recording.read_samples().reshape(-1, 64).var(axis=1))
    assert powers == pytest.approx([float(row["power_dbfs"]) for row in rows], abs=1e-3)
    labels = [annotation["core:label"] for annotation in recording.get_annotations()]
    assert labels == ["idle" if row["sensed_idle"] == "1" else "busy" for row in rows]
    hops = [i for i, row in enumerate(rows) if i == 0 or row["channel"] != rows[i - 1]["channel"]]
    captures = [(c["core:sample_start"], c["core:frequency"]) for c in recording.get_captures()]
    assert captures == [(64 * i, float(rows[i]["frequency_hz"])) for i in hops]

    replay = run(Scenario(radio=str(folder / "recording.sigmf-meta")), tmp_path / "b")
    assert decisions(replay.folder) == decisions(folder)


def test_another_policy_gets_no_samples_from_channels_that_were_not_recorded(tmp_path):
    folder = run(Scenario(**QUICK), tmp_path / "a").folder
    run(Scenario(radio=str(folder / "recording.sigmf-data"), policy="fixed:1"), tmp_path / "b")
    expected = ["ok" if row["channel"] == "1" else "blank" for row in read_log(folder)]
    assert [row["status"] for row in read_log(tmp_path / "b")] == expected
    survey = run_survey(folder / "recording.sigmf-meta", out=tmp_path / "c")
    assert survey.channels[1].observations == expected.count("ok")
    start = run_survey(folder / "recording.sigmf-meta", Scenario(slots=200), tmp_path / "d")
    assert start.channels[1].observations == expected[:200].count("ok")


def test_blocks_of_another_length_than_stated_are_not_recorded_as_if_they_fitted(tmp_path):
    with open_rig(Scenario(**QUICK)) as rig, pytest.raises(ValueError, match="than `samples`"):
        run(replace(rig, scenario=rig.scenario.replace(samples=256)), tmp_path)


def test_report_finishes_the_recording_of_a_killed_run(tmp_path):
    with started("run", "--channels", 1, "--slots", "1e9", "--record", "--out", tmp_path):
        wait_for_slots(tmp_path)
    slots = report(tmp_path).slots
    assert len(json.loads((tmp_path / "recording.sigmf-meta").read_text())["annotations"]) == slots
