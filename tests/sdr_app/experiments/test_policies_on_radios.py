import json
import re

import numpy as np
import pytest

from policy.policies import NAMES
from sdr_app import Scenario, ScenarioError, report, run
from tests.support import ROOT, air_config, pluto_with_truth, read_log, sdr_app, serving

pytestmark = pytest.mark.slow

BRIEF = {"slots": 1500, "samples": 128, "calibration_slots": 400, "seed": 3}
(EXAMPLE,) = re.findall(r"# mine.py\n(class .*?)```", (ROOT / "docs/your-own.md").read_text(), re.S)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    rng = np.random.default_rng(1)
    idle = np.cumsum(rng.random((1500, 4)) < 0.2, axis=0) % 2 == 0
    tones = np.exp(2j * np.pi * np.outer([-0.4, -0.1, 0.1, 0.4], np.arange(512)))
    path = tmp_path_factory.mktemp("recording") / "x_100M_1M.cf32"
    ((~idle @ tones + rng.normal(size=(1500, 1024)).view(complex)) / 100).astype("c8").tofile(path)
    return str(path)


@pytest.mark.parametrize("policy", NAMES)
@pytest.mark.parametrize("radio", ["emulator", "recording", "pluto"])
def test_every_policy_agrees_with_its_prediction_on_every_radio(tmp_path, recording, radio, policy):
    scenario = Scenario(channels=4, p01=0.2, p11=0.8, policy=policy, **BRIEF)
    if radio == "pluto":
        with pluto_with_truth(air_config(seed=3)) as (_, where):
            summary = run(scenario.replace(pluto={"timeout_s": 20}, slots=600, **where), tmp_path)
    else:
        summary = run(scenario.replace(radio={"recording": recording}.get(radio, radio)), tmp_path)
    assert summary.theory.verdict == "agrees"
    simulated = "from simulation" in summary.theory.reasons[-1]
    assert simulated == (summary.theory.method == "simulated") == (policy != "round-robin")


def test_a_simulated_prediction_can_disagree(tmp_path):
    with serving(air_config(p01=0.3, p11=0.6)) as address:
        summary = run(
            Scenario(radio=address, p01=0.2, p11=0.8, policy="whittle", **BRIEF), tmp_path
        )
    assert summary.theory.verdict == "disagrees"
    assert "expected model" in summary.theory.reasons[0]


def test_the_rule_is_learnt_on_request_and_when_no_model_is_stated(tmp_path, recording):
    summary = run(Scenario(p01=0.8, p11=0.2, correlation="auto", **BRIEF), tmp_path / "a")
    assert summary.theory.low > 0.6
    assert summary.theory.verdict == "agrees"
    flags = ("--radio", recording, "--channels", 4, "--out", tmp_path / "b")
    assert "learning whether to stay" in sdr_app("run", *flags).stdout
    assert "needs a model" in sdr_app("run", *flags[:4], "--policy", "myopic", cwd=tmp_path).stderr


@pytest.mark.parametrize("radio", ["emulator", "recording", "pluto"])
def test_two_of_four_channels_a_slot(tmp_path, recording, radio):
    scenario = Scenario(channels=4, sensed_channels=2, p01=0.2, p11=0.8, **BRIEF)
    if radio == "pluto":
        with pluto_with_truth(air_config(snr_db=10)) as (pluto, where):
            summary = run(scenario.replace(pluto={"timeout_s": 20}, **where), tmp_path)
            assert pluto.commands["READBUF"] == 1 + 4 * 400 + 1500
    else:
        summary = run(scenario.replace(radio={"recording": recording}.get(radio, radio)), tmp_path)
    assert (summary.slots, summary.theory.verdict) == (1500, "agrees")
    assert 1.2 < summary.theory.predicted < summary.theory.genie_bound
    rows = read_log(tmp_path)
    assert [int(row["slot"]) for row in rows] == [slot // 2 for slot in range(3000)]

    log = tmp_path / "slots.csv"
    log.write_text("".join(log.read_text().splitlines(keepends=True)[:-1]))
    assert report(tmp_path).slots == 1499


def test_a_plan_too_wide_for_one_capture_is_refused(tmp_path):
    with (
        pluto_with_truth(air_config(channels=8)) as (_, where),
        pytest.raises(ScenarioError, match="span 39 MHz, but a Pluto covers at most 20 MHz"),
    ):
        run(Scenario(sensed_channels=2, **where), tmp_path)


def test_the_manuals_own_policy_runs_and_report_never_imports_it_unasked(tmp_path):
    (tmp_path / "mine.py").write_text(EXAMPLE)
    flags = ("--policy", "mine:TwoStrikes", "--channels", 3, "--slots", 1500, "--seed", 1, "--json")
    ran = json.loads(sdr_app("run", *flags, "--out", "a", cwd=tmp_path).stdout)
    simulated = json.loads(sdr_app("simulate", *flags, cwd=tmp_path).stdout)
    assert ran["theory"]["verdict"] == "agrees"
    assert ran["theory"]["low"] < simulated["throughput"] < ran["theory"]["high"]

    (tmp_path / "mine.py").write_text(f"open('imported', 'w').close()\n{EXAMPLE}")
    assert (
        json.loads(sdr_app("report", "a", "--json", cwd=tmp_path).stdout)["theory"] == ran["theory"]
    )
    log = tmp_path / "a/slots.csv"
    log.write_bytes(log.read_bytes()[:-1000])
    assert "--import-policy" in sdr_app("report", "a", cwd=tmp_path).stdout
    assert not (tmp_path / "imported").exists()
    assert "Predicted" in sdr_app("report", "a", "--import-policy", cwd=tmp_path).stdout


def test_a_users_policy_that_crashes_is_located_and_the_log_is_kept(tmp_path):
    crash = """
    def observe(self, idle):
        self.strikes += 1
        1 / (50 - self.strikes)
"""
    (tmp_path / "mine.py").write_text(EXAMPLE + crash)
    done = sdr_app(
        "run", "--policy", "mine:TwoStrikes", "--channels", 1, "--out", "a", cwd=tmp_path
    )
    assert done.returncode == 2
    assert re.search(r"observe at .*mine.py, line \d+: ZeroDivisionError", done.stderr)
    assert json.loads((tmp_path / "a/summary.json").read_text())["slots"] == 49


def test_theory_gives_the_counterexample_periods_and_saturation():
    flags = ("--p01", 0.9, "--p11", 0.1, "--horizon", 4, "--belief", "0.97,0.97,0.98,0.99")
    found = json.loads(sdr_app("theory", *flags, "--periods", "--saturation", "--json").stdout)
    assert [found["optimal"], found["myopic"]] == pytest.approx(
        [2.4029677875, 2.4018634138], abs=1e-8
    )
    assert (found["saturation"]["channels"], sum(found["periods"])) == (4, pytest.approx(1))
    assert "Channels for 99%" in sdr_app("theory", *flags, "--periods", "--saturation").stdout
