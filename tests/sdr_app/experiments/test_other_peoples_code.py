"""A file of data never has code run, and code that is asked for cannot end a job silently."""

import json
import shutil

import pytest

from sdr_app import Scenario, ScenarioError, report, run, run_survey
from sdr_app.scenario.catalogue import SETTINGS, nested
from tests.support import read_log, sdr_app

pytestmark = pytest.mark.slow

THEIRS = """
from pathlib import Path
from policy import RoundRobin

Path(__file__).with_suffix(".ran").touch()

def Policy(setup):
    return RoundRobin(setup.channels)
"""
BRIEF = {"channels": 2, "slots": 300, "samples": 64, "calibration_slots": 100, "seed": 1}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    return run(Scenario(record=True, **BRIEF), tmp_path_factory.mktemp("recorded")).folder


def naming(recorded, tmp_path, key):
    """Copy the recording, with a file of code beside it that its metadata names under `key`."""
    folder = shutil.copytree(recorded, tmp_path / "theirs")
    (folder / "code.py").write_text(THEIRS)
    path = folder / "recording.sigmf-meta"
    document, name = json.loads(path.read_text()), f"{folder / 'code.py'}:Policy"
    (stored,) = (each for each in document["global"] if each.endswith(":scenario"))
    document["global"][stored] |= nested({key: name})
    path.write_text(json.dumps(document))
    return str(path.with_suffix(".sigmf-data")), name, folder / "code.ran"


@pytest.mark.parametrize("key", SETTINGS)
def test_no_setting_in_a_recording_has_code_imported(recorded, tmp_path, key):
    recording, name, mark = naming(recorded, tmp_path, key)
    refusal = ""
    try:
        run(Scenario(radio=recording, slots=20), tmp_path / "replay")
    except ScenarioError as error:
        refusal = str(error)
    assert not mark.exists()
    remedy = f"If you trust that code, give {SETTINGS[key].flag_name} {name} to replay"
    assert (remedy in refusal) == SETTINGS[key].may_name_code


def test_the_user_may_ask_for_that_code_and_a_survey_needs_none(recorded, tmp_path):
    recording, name, mark = naming(recorded, tmp_path, "policy")
    survey = run_survey(recording, out=tmp_path / "survey")
    assert (survey.slots, mark.exists()) == (300, False)
    assert "code.py" not in (survey.folder / "scenario.yaml").read_text()
    run(Scenario(radio=recording, policy=name), tmp_path / "replay")
    paths = ([row["channel"] for row in read_log(f)] for f in (recorded, tmp_path / "replay"))
    assert (next(paths) == next(paths), mark.exists()) == (True, True)


@pytest.mark.parametrize("key", [key for key, each in SETTINGS.items() if each.may_name_code])
def test_nor_does_a_run_folder_that_is_only_reported_or_surveyed(recorded, tmp_path, key):
    folder = shutil.copytree(recorded, tmp_path / "theirs")
    (folder / "code.py").write_text(THEIRS)
    name = f"{folder / 'code.py'}:Policy"
    scenario = report(folder).scenario.replace(**{key: name})
    (folder / "scenario.yaml").write_text(scenario.to_yaml())
    report(folder)
    survey = run_survey(folder, out=tmp_path / "survey")
    assert not (folder / "code.ran").exists()
    is_saved = name in (survey.folder / "scenario.yaml").read_text()
    note = f"The saved scenario names custom Python code. Running that scenario imports {name}."
    assert is_saved == (note in survey.notes)


QUITTER = """
import sys

def quit_in(place):
    if place == {place!r}:
        sys.exit(0)

quit_in("import")

class Mine:
    def __init__(self, setup=None): quit_in("making")
    def statistic(self, samples): return quit_in("use") or float(abs(samples).mean())
    def select(self): return quit_in("use") or 0
    def observe(self, idle): pass
    def skip(self, slots=1): pass
"""
JOBS = [
    "run --check --detector",
    "roc --detector",
    "survey emulator --detector",
    "run --check --policy",
    "simulate --policy",
]


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("place", ["import", "making", "use"])
def test_a_users_class_that_exits_is_an_error_that_names_it(tmp_path, job, place):
    (tmp_path / "mine.py").write_text(QUITTER.format(place=place))
    done = sdr_app(*job.split(), "mine:Mine", cwd=tmp_path)
    assert done.returncode == 2
    assert "Mine" in done.stderr.partition("Error: ")[2]


def test_an_exit_from_any_other_place_in_a_users_code_is_a_failure_too(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import sys\nclass Mine:\n    def __getattr__(self, name): sys.exit(0)\n"
    )
    done = sdr_app("run", "--check", "--detector", "mine:Mine", cwd=tmp_path)
    assert done.returncode == 1
    assert "mine.py, line 3, called sys.exit" in done.stderr
