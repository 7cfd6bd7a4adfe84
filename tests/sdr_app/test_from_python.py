"""Work from a script or a notebook: results that show themselves, and classes defined in place."""

import json
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

from sdr_app import Scenario, run, run_roc, run_survey, run_sweep, simulate
from sdr_app.own_code.classes import load_class
from sdr_app.own_code.source import source_digest
from tests.support import ROOT, sdr_app

STAY = """
class Stay:
    def __init__(self, setup): pass
    def select(self): return {channel}
    def observe(self, idle): pass
    def skip(self, slots): pass
"""
SWEEP = """
from sdr_app import Scenario, run_sweep
grid = {"vary": {"policy": [Stay, "fixed:0"], "slots": range(100, 201, 100)}}
swept = run_sweep(Scenario(p01=(0, 1), p11=(0, 1), seed=1, sweep=grid), "sweep", workers=2)
print(swept.columns()["throughput"])
"""


def python(code, folder):
    (folder / "script.py").write_text(code)
    return subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True)


def defined(code):
    exec(code, space := {"__name__": "__main__"})
    return space["Stay"]


@pytest.mark.slow
def test_each_result_prints_in_a_few_lines_and_gives_columns_of_numbers(tmp_path):
    quick = Scenario(channels=2, samples=64, slots=300, seed=1)
    summary = run(quick, tmp_path / "run")
    roc = run_roc(quick, tmp_path / "roc", trials=20)
    survey = run_survey("emulator", quick, tmp_path / "survey")
    grid = {"vary": {"p11": "0.6,0.9", "policy": "ucb,random"}}
    sweep = run_sweep(quick.replace(sweep=grid), tmp_path / "sweep", workers=1)
    for result in (summary, roc, survey, sweep, simulate(quick)):
        assert str(result) == repr(result)
        assert len(repr(result).splitlines()) <= 10
        assert len(repr(result)) < 500
        assert "<table>" in result._repr_html_()
        assert "<style>" not in result._repr_html_()
        assert ("<img" in result._repr_html_()) == hasattr(result, "folder")
    assert f"throughput: {summary.throughput:.4g}" in repr(summary)

    slots = pd.DataFrame(summary.columns())
    assert (slots.reward.mean(), slots.slot.tolist()) == (summary.throughput, list(range(300)))
    assert (slots.power_dbfs.dtype, set(slots.status)) == (float, {"ok"})
    assert pd.DataFrame(sweep.columns()).p11.tolist() == [0.6, 0.6, 0.9, 0.9]
    assert pd.DataFrame(roc.columns()).eval("pd_low <= pd <= pd_high").tolist() == [True] * 22
    assert pd.DataFrame(survey.columns()).p11_low.dtype == float


@pytest.mark.slow
def test_a_script_with_no_guard_sweeps_a_class_of_its_own_and_runs_once(tmp_path):
    done = python('print("begun")' + STAY.format(channel=1) + SWEEP, tmp_path)
    assert done.stdout.splitlines() == ["begun", "[1.0, 1.0, 0.0, 0.0]"], done.stderr
    changed = python(STAY.format(channel=0) + SWEEP, tmp_path)
    assert "has changed since" in changed.stderr


def test_a_class_that_is_defined_again_does_not_take_the_place_of_the_first():
    first, second = (defined(STAY.format(channel=channel)) for channel in (0, 1))
    scenarios = [Scenario(policy=each, p01=(0, 1), p11=(0, 1)) for each in (first, second, first)]
    assert [load_class(each.policy) for each in scenarios] == [first, second, first]
    assert [simulate(each.replace(slots=20)).throughput for each in scenarios] == [0, 1, 0]
    assert source_digest(scenarios[0].policy) != source_digest(scenarios[1].policy)


@pytest.mark.parametrize("name", ["policy", "sensing"])
def test_a_users_file_that_hides_our_package_is_named_and_can_be_loaded_by_path(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("from policy import Setup\n" + STAY.format(channel=1))
    hidden = python("from sdr_app import run", tmp_path).stderr
    assert f"{name}.py hides sdr-app's own package" in hidden

    def simulated(policy):
        command = "import sys; sys.path.pop(0); from sdr_app.cli import main; main()"
        flags = ["simulate", "--policy", policy, "--p01", "0,1", "--p11", "0,1", "--slots", "20"]
        return subprocess.run(
            [sys.executable, "-c", command, *flags, "--json"], cwd=tmp_path, capture_output=True
        )

    assert json.loads(simulated(f"./{name}.py:Stay").stdout)["throughput"] == 1
    assert f"give ./{name}.py:Stay" in simulated(f"{name}:Stay").stderr.decode()


@pytest.mark.slow
def test_no_csv_holds_a_formula_and_a_missing_glyph_is_warned_of(tmp_path):
    name = "=cmd\N{CJK UNIFIED IDEOGRAPH-4E2D}.py"
    (tmp_path / name).write_text(STAY.format(channel=0))
    flags = ["--policy", f"{name}:Stay,ucb", "--vary", "snr_db=-12,-10", "--slots", 50]
    sdr_app("sweep", *flags, "--out", "s", cwd=tmp_path)
    done = sdr_app("report", "s", "--figures", "svg", cwd=tmp_path)
    assert "The font lacks \N{CJK UNIFIED IDEOGRAPH-4E2D}" in done.stderr
    table = pd.read_csv(tmp_path / "s/sweep.csv")
    assert (table.policy[0], table.snr_db.min()) == (f"'{name}:Stay", -12)
    assert pd.read_csv(tmp_path / "s/figures/sweep.csv").series.str.startswith("'=cmd").any()


@pytest.mark.slow
def test_the_notebook_runs_and_its_classifier_earns_more_than_energy(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "examples/own_detector.ipynb", 4)
    checks = """
assert earned.throughput.classifier > earned.throughput.energy + 0.05, earned
assert earned.verdict.classifier == "agrees", earned
"""
    more = (checks, STAY.format(channel=1) + SWEEP)
    notebook.cells += [nbformat.v4.new_code_cell(code) for code in more]
    shown = []

    class Watching(NotebookClient):
        def process_message(self, message, *arguments):
            shown.append(message["content"].get("data", {}))
            return super().process_message(message, *arguments)

    Watching(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert "[1.0, 1.0, 0.0, 0.0]" in str(notebook.cells[-1].outputs)
    assert sum("<img" in each.get("text/html", "") for each in shown) == 2
    assert any(each.get("text/plain", "").startswith("Sweeping") for each in shown)


@pytest.mark.parametrize(
    "member",
    [
        "limits = (1, {})",
        "limit = staticmethod(lambda: {})",
        "__slots__ = ['w']\n    def __init__(self): self.w = {}",
        "def __init__(self): self.lock, self.w = __import__('threading').Lock(), [{}]",
    ],
)
def test_the_hash_of_a_detector_in_a_notebook_follows_all_that_it_holds(member):
    code = f"class Stay:\n    {member}\n    def statistic(self, samples): pass"
    names = [Scenario(detector=defined(code.format(value))()).detector for value in (1, 2, 1)]
    first, changed, same = map(source_digest, names)
    assert first == same != changed
