"""Folders that earlier versions wrote must open for ever. Add to tests/stored; never edit it."""

import csv
import json
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdr_app import (
    FolderError,
    Scenario,
    ScenarioError,
    load_scenario,
    make_dataset,
    report,
    run,
    run_roc,
    run_survey,
)
from sdr_app.runlog import FORMAT_VERSION, RunFolder
from tests.support import ROOT, bounded, read_log, sdr_app

pytestmark = pytest.mark.slow

STORED = ROOT / "tests" / "stored"


def stored_with(name):
    folders = [path.parent for path in sorted(STORED.glob(f"v*/*/{name}"))]
    assert folders
    return pytest.mark.parametrize("stored", folders, ids=lambda path: path.name)


def assert_holds(new, old):
    """Later versions may add keys and checks, and reword reasons and evidence."""
    if isinstance(old, dict):
        for key in old.keys() - {"reasons", "evidence"}:
            assert_holds(
                *(_by_name(each[key]) if key == "checks" else each[key] for each in (new, old))
            )
    elif isinstance(old, list):
        for each in zip(new, old, strict=True):
            assert_holds(*each)
    else:
        assert new == pytest.approx(old, abs=1e-6)


def _by_name(checks):
    return {check["name"]: check for check in checks}


@stored_with("slots.csv")
def test_a_stored_run_gives_the_summary_that_it_was_stored_with(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "run")
    summary = report(folder).model_dump(mode="json")
    assert_holds(summary, json.loads((stored / "summary.json").read_text()))
    assert (folder / "slots.csv").read_bytes() == (stored / "slots.csv").read_bytes()
    assert load_scenario(folder).slots == summary["slots"]


@stored_with("survey.json")
def test_a_stored_survey_opens_whole_and_its_scenario_runs(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "survey")
    survey = json.loads((stored / "survey.json").read_text())
    shown = json.loads(sdr_app("report", folder, "--json").stdout)
    assert_holds(shown, {key: value for key, value in survey.items() if key != "occupancy"})
    assert (folder / "survey.json").read_bytes() == (stored / "survey.json").read_bytes()
    assert f"Use {survey['recommended']}" in (folder / "report.html").read_text()
    assert run(load_scenario(folder), tmp_path / "run").theory.verdict == "agrees"


@stored_with("points.jsonl")
@pytest.mark.parametrize("unfinished", [0, 2])
def test_a_stored_sweep_opens_and_resumes_to_the_same_table(stored, tmp_path, unfinished):
    folder = shutil.copytree(stored, tmp_path / "sweep")
    finished = (stored / "points.jsonl").read_text().strip().splitlines()[unfinished:]
    (folder / "points.jsonl").write_text("\n".join(finished))
    assert len(json.loads(sdr_app("report", folder, "--json").stdout)["points"]) == len(finished)
    resumed = json.loads(sdr_app("sweep", folder, "--json").stdout)
    assert resumed["resumed"] == len(finished)
    best = max(row["net_throughput"] for row in sweep_table(stored))
    assert resumed["best"]["net_throughput"] == pytest.approx(best)
    assert_holds(sweep_table(folder), sweep_table(stored))


def sweep_table(folder):
    def value(cell):
        if " " in cell:
            return list(map(value, cell.split()))
        return float(cell) if cell[:1].isdigit() else cell

    with (folder / "sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    # A point that is run again gets a folder beside its first.
    return [{key: value(cell) for key, cell in row.items() if key != "run"} for row in rows]


@stored_with("roc.json")
def test_a_stored_roc_opens_whole_and_its_scenario_gives_it_again(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "roc")
    roc = json.loads((stored / "roc.json").read_text())
    assert_holds(json.loads(sdr_app("report", folder, "--json").stdout), roc)
    again = run_roc(load_scenario(folder), tmp_path / "again", trials=roc["trials"])
    assert [point.pd for point in again.points] == [point["pd"] for point in roc["points"]]


@stored_with("dataset.npz")
def test_a_stored_data_sets_settings_give_it_again(stored, tmp_path):
    with np.load(stored / "dataset.npz") as file:
        arrays = dict(file)
    (tmp_path / "settings.yaml").write_text(str(arrays["settings"]))
    snrs_db, counts = np.unique(arrays["snr_db"], return_counts=True)
    scenario = load_scenario(tmp_path / "settings.yaml")
    again = make_dataset(scenario, snr_db=snrs_db.tolist(), blocks=int(counts[0]))
    assert again.samples == pytest.approx(arrays["samples"], abs=1e-6)
    assert np.array_equal(again.busy, arrays["busy"])
    assert np.array_equal(again.snr_db, arrays["snr_db"])


@pytest.mark.parametrize(
    "name",
    ["c0723fb-run", "c0723fb-shared-run", "b5ec42a-unslotted-run", "b5ec42a-eigenvalue-run"],
)
def test_a_stored_runs_scenario_gives_its_log_again(name, tmp_path):
    stored = STORED / "v1" / name
    run(load_scenario(stored), tmp_path)

    def decisions(folder):
        return [{k: v for k, v in row.items() if "dbfs" not in k} for row in read_log(folder)]

    assert decisions(tmp_path) == decisions(stored)


def test_a_stored_recording_replays_to_the_same_decisions(tmp_path):
    stored = STORED / "v1" / "recorded"
    run(Scenario(radio=str(stored / "recording.sigmf-meta")), tmp_path)
    old, new = ([(r["channel"], r["sensed_idle"]) for r in read_log(f)] for f in (stored, tmp_path))
    assert new == old


def test_a_folder_from_a_newer_version_is_refused_untouched_whatever_else_it_holds(tmp_path):
    folder = shutil.copytree(STORED / "v1" / "link", tmp_path / "run")
    (folder / "run.json").write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    (folder / "scenario.yaml").write_text("a_key_from_the_future: 1")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for opening in (report, run_survey):
        with pytest.raises(FolderError, match="Upgrade sdr-app"):
            opening(folder)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return shutil.copytree(STORED / "v1" / "link", tmp_path_factory.mktemp("damaged") / "run")


@given(st.sampled_from(["slots.csv", "run.json"]), st.data())
@bounded()
def test_a_damaged_folder_is_read_or_gives_our_own_error(scratch, name, data):
    good = (STORED / "v1" / "link" / name).read_bytes()[:3000]
    start, length = data.draw(st.integers(0, len(good))), data.draw(st.integers(0, 8))
    damage = data.draw(st.binary(max_size=8) | st.text('019e-.,"\n', max_size=8).map(str.encode))
    (scratch / name).write_bytes(good[:start] + damage + good[start + length :])
    folder = RunFolder(scratch)
    try:
        if name == "run.json":
            assert folder.read_header().format_version <= FORMAT_VERSION
        else:
            slots = [row.slot for row in folder.read_slots(channels=2, sensed=1, begun=True)]
            assert slots == list(range(len(slots)))
    except (FolderError, ScenarioError):
        pass


@pytest.mark.parametrize("name", ["c0723fb-sweep", "c0723fb-sweep-of-runs"])
def test_a_stored_sweep_says_that_its_net_throughput_is_has_another_net(name, tmp_path):
    folder = shutil.copytree(STORED / "v1" / name, tmp_path / "sweep")
    assert "An earlier release of sdr-app began this sweep" in sdr_app("report", folder).stderr
    again = sdr_app("sweep", folder, "--out", tmp_path / "again", "--json")
    point = json.loads(again.stdout)["points"][0]
    assert point["net_throughput"] < 0.8 * point["throughput"]
    assert "earlier release" not in sdr_app("report", tmp_path / "again").stderr
