"""Users' files through whole commands: what is said of them, and what is done with them."""

import html
import json

import numpy as np
import pytest

from sdr_app import Scenario, load_scenario, run
from sdr_app.experiments.survey import run_survey
from tests.sdr_app.tables.test_table_layouts import DBM, HERTZ, IDLE, RF_EXPLORER, wide
from tests.sensing.test_files import write_sigmf
from tests.support import read_log, sdr_app, started

BUSY = ~IDLE[:, :2]


def two_subbands(busy=BUSY):
    """Noise at -40 dBFS, and in each busy slot of 128 samples a tone 20 dB up in that sub-band."""
    noise = np.random.default_rng(1).normal(0, 0.01, (len(busy), 256)).view(np.complex128)
    tones = 0.1 * np.exp(2j * np.pi * np.outer([-0.25, 0.25], np.arange(128)))
    return noise + busy @ tones


@pytest.mark.parametrize(
    "command",
    [
        ["survey", "--out", "out"],
        ["run", "--out", "out", "--slots", 50, "--calibration-slots", 50, "--traffic"],
        ["sweep", "--out", "out", "--policy", "random,fixed", "--replicas", 2, "--traffic"],
        ["simulate", "--replicas", 2, "--traffic"],
    ],
    ids=lambda command: command[0],
)
@pytest.mark.slow
def test_a_command_begins_with_its_reading_which_is_in_the_json_and_on_the_page(tmp_path, command):
    (tmp_path / "<b>.csv").write_text(wide())
    first_line = sdr_app(*command, "<b>.csv", cwd=tmp_path).stdout.splitlines()[0]
    assert first_line.startswith("Read <b>.csv as a table with a row for each slot: columns ch11, ")
    again = ["report", "out"] if "out" in command else [*command, "<b>.csv"]
    (reading,) = json.loads(sdr_app(*again, "--json", cwd=tmp_path).stdout)["readings"]
    assert reading["facts"][0] == {
        "name": "columns",
        "value": "ch11, ch12, ch13, ch14",
        "origin": "its header and values",
    }
    if "out" in command:
        assert html.escape(first_line) in (tmp_path / "out/report.html").read_text()


def test_emulate_shows_its_reading_and_plays_a_table_at_its_own_frequencies(tmp_path):
    (path := tmp_path / "scan.csv").write_text(RF_EXPLORER)
    with started("emulate", "--traffic", path, "--zmq", "tcp://127.0.0.1:0", "--json") as emulator:
        served = json.loads(emulator.stdout.readline())
        summary = run(Scenario(radio=served["zmq"], slots=20), tmp_path / "out")
    assert (served["readings"][0]["file"], summary.frequencies_hz) == ("scan.csv", HERTZ)


def test_a_headers_frequencies_become_the_plan_unless_another_is_stated(tmp_path):
    (path := tmp_path / "scan.csv").write_text(RF_EXPLORER)
    run_survey(path, Scenario(columns="868.2,868.6"), tmp_path / "band")
    assert load_scenario(tmp_path / "band").frequencies_hz == (868.2e6, 868.6e6)
    summary = run(load_scenario(tmp_path / "band", policy="fixed:1"), tmp_path / "run")
    assert summary.throughput == IDLE[:, 3].mean()
    stated = Scenario(traffic=str(path), slots=20, sample_rate_hz=1e6)
    assert run(stated, tmp_path / "wide").frequencies_hz[0] == 2405e6


def test_a_doubt_about_the_sign_is_the_surveys_first_warning(tmp_path):
    (tmp_path / "t.csv").write_text(wide(-DBM))
    assert "--units minus-db" in run_survey(tmp_path / "t.csv", out=tmp_path / "out").warning


def test_with_gaps_the_idle_share_is_that_of_the_readings(tmp_path):
    is_gap = np.random.default_rng(1).random(IDLE.shape) < 0.2
    (tmp_path / "t.csv").write_text(wide(np.where(is_gap, -128, DBM)))
    shares = [c.idle_share for c in run_survey(tmp_path / "t.csv", out=tmp_path / "out").channels]
    assert shares == pytest.approx(np.ma.array(IDLE, mask=is_gap).mean(axis=0).tolist())


def test_each_capture_of_a_matrix_is_a_whole_number_of_slots(tmp_path):
    np.savez(path := tmp_path / "x.npz", rx=(2048 * two_subbands()).round(), fs=1e6)
    survey = run_survey(path, Scenario(channels=2), tmp_path / "a")
    assert survey.slots == 400
    assert [c.idle_share for c in survey.channels] == pytest.approx(
        IDLE[:, :2].mean(axis=0), abs=0.01
    )
    assert survey.channels[0].noise_db == pytest.approx(-40, abs=0.3)
    assert "span two" not in " ".join(survey.notes)
    uneven = run_survey(path, Scenario(channels=2, samples=48), tmp_path / "b")
    assert "span two" in " ".join(uneven.notes)


def annotated(tmp_path, busy, captures, centre_hz):
    path = write_sigmf(
        tmp_path, two_subbands().astype("c8").tobytes(), captures, datatype="cf32_le"
    )
    annotations = [
        {
            "core:sample_start": 128 * slot,
            "core:sample_count": 128,
            "core:freq_lower_edge": centre_hz + 500e3 * (channel - 1),
            "core:freq_upper_edge": centre_hz + 500e3 * channel,
        }
        for slot, channel in np.argwhere(busy).tolist()
    ]
    path.write_text(json.dumps(json.loads(path.read_text()) | {"annotations": annotations}))
    return Scenario(radio=str(path), channels=2, samples=64, truth="annotations")


@pytest.mark.parametrize("centre_hz", [915e6, 0], ids=["radio frequencies", "offsets"])
def test_annotations_are_the_truth_even_after_a_gap_which_is_lost_slots(tmp_path, centre_hz):
    captures = [{"frequency": 915e6}, {"sample_start": 128 * 300, "global_index": 128 * 350}]
    summary = run(annotated(tmp_path, BUSY, captures, centre_hz), tmp_path / "out")
    assert (summary.slots, summary.lost_by_status) == (450, {"blank": 50})
    assert (summary.throughput_basis, summary.detector.pmd) == ("truth", 0)
    assert summary.detector.pfa < 0.02
    for row in read_log(tmp_path / "out"):
        if row["status"] == "ok":
            slot = int(row["slot"]) - 50 * (int(row["slot"]) >= 350)
            assert row["true_idle"] == f"{IDLE[slot, int(row['channel'])]:d}"


def test_annotations_are_used_only_when_asked_for_and_may_be_incomplete(tmp_path):
    scenario = annotated(tmp_path, BUSY[:200], [{"frequency": 915e6}], 915e6)
    unasked = run(scenario.replace(truth=None), tmp_path / "a")
    assert unasked.throughput_basis == "sensed"
    assert "--truth annotations" in " ".join(unasked.notes)
    asked = run(scenario, tmp_path / "b")
    assert asked.detector.pfa > 0.1
    assert "may be incomplete" in " ".join(asked.notes)


def test_a_sweep_whose_table_now_reads_otherwise_still_opens_and_says_so(tmp_path):
    (tmp_path / "t.csv").write_text(wide())
    flags = ("--policy", "random,fixed", "--replicas", 2, "--traffic", "t.csv", "--out", "out")
    before = json.loads(sdr_app("sweep", *flags, "--json", cwd=tmp_path).stdout)
    (tmp_path / "t.csv").write_text(wide(DBM[:, ::-1]))
    after = json.loads(sdr_app("report", "out", "--json", cwd=tmp_path).stdout)
    assert (after["points"], after["keys"]) == (before["points"], before["keys"])
    assert "Run the sweep again before you rely" in after["notes"][0]
