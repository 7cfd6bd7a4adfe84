"""Findings are data, and following the first advice that names a setting helps."""

import ast
import json
import re
from importlib import import_module

import numpy as np
import pytest

from benchmarks.planted_faults import Trial
from emulator import Air
from emulator.lock_step import SteppedTime
from sdr_app import Rig, Scenario, run, run_survey
from sdr_app.radios import GridClock, resolve
from sdr_app.radios.emulated.air import air_for
from sdr_app.scenario.catalogue import SETTINGS, nested
from sdr_app.scenario.spelling import worded
from sensing.findings import Finding
from tests.support import ROOT, sdr_app

UNSLOTTED = {"mean_idle_ms": 20, "mean_busy_ms": 20}
QPSK_AND_A_JAMMER = {"jammer": "sweep", "policy": "evasive", "emulator.waveform": "qpsk"}


def first_advice(summary):
    return next(finding for finding in summary.findings if finding.setting)


def codes(summary):
    return [finding.code for finding in summary.findings]


def planted(folder, settings):
    settings = dict(settings)
    others = {key: settings.pop(key) for key in ("stated", "transmit") if key in settings}
    scenario = {"channels": 4, "slots": 1500, "seed": 1} | nested(settings)
    if "jammer" in settings:
        return run(Scenario(**scenario), folder)
    return Trial(folder).run(**scenario, **others)


def as_fitted(values):
    return {"p01": values["fitted_p01"], "p11": values["fitted_p11"]}


FAULTS = {
    # The code of the first advice: its setting, what plants the fault, and what follows the advice.
    "wrong_rule": ("correlation", {"correlation": "negative"}, lambda v: v["right_rule"]),
    "model_misfit": ("p01", {"stated": {"p01": 0.5, "p11": 0.5}}, as_fitted),
    "two_readings": ("weakest_snr_db", {"snr_db": -5, "samples": 2048}, -5),
    "low_snr": ("samples", {"snr_db": -5, "weakest_snr_db": -5, "samples": 64}, 2048),
    "too_few_slots": ("slots", {"slots": 50}, lambda values: values["fewest"]),
    "misplaced_threshold": ("threshold_dbfs", {"threshold_dbfs": -45}, -37),
    "fixed_threshold": (
        "threshold_dbfs",
        {"threshold_dbfs": -38, "emulator.gain_step_db": 4},
        None,
    ),
    "packet_loss": ("link.snr_db", {"transmit": True, "link.snr_db": 8, "slots": 400}, 20),
    "surviving_packets": (
        "emulator.jammer_db",
        {"jammer": "sweep", "emulator.jammer_db": -15, "slots": 600},
        25,
    ),
    "unheard_jammer": (
        "detector",
        QPSK_AND_A_JAMMER | {"detector": "eigenvalue", "samples": 256, "slots": 600},
        "energy",
    ),
    "interference_over_limit": (
        "send_ms",
        UNSLOTTED | {"overhead_ms": 2, "max_interference": 0.01},
        2,
    ),
    "in_step_with_the_slots": ("slot_ms", {"period_ms": 10, "busy_ms": 1}, 9.7),
    "slotted_air": ("p01", {"stated": UNSLOTTED}, lambda _: {"p01": 0.2, "p11": 0.8}),
    "returning_users": (
        "mean_idle_ms",
        UNSLOTTED | {"stated": {"p01": 0.32, "p11": 0.68}},
        lambda _: UNSLOTTED,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("code", FAULTS)
def test_following_the_first_advice_mends_the_fault(tmp_path, code):
    setting, settings, change = FAULTS[code]
    advice = first_advice(planted(tmp_path / "broken", settings))
    assert (advice.code, advice.setting) == (code, setting)
    value = change(advice.values) if callable(change) else change
    mended = settings | ({"stated": value} if "stated" in settings else {setting: value})
    if setting == "send_ms":
        del mended["overhead_ms"]  # As the flag would displace it.
    summary = planted(tmp_path / "mended", mended)
    assert code not in codes(summary)
    assert summary.theory.verdict == "agrees"


class SlowRadio:
    """Takes up to 3 ms to hop, on a clock of its own, and then captures for `heard_ms`."""

    clipped_share = retune_s = 0.0

    def __init__(self, scenario, heard_ms):
        self.time, self._air = SteppedTime(), Air(air_for(scenario))
        self._heard_s, self._rng = heard_ms / 1000, np.random.default_rng(1)

    def capture(self, frequency_hz):
        self._start_s = self.time.now_s() + self._rng.uniform(0, 0.003)
        self.time.wait_until(self._start_s + self._heard_s)
        return self._air.listen(self._start_s, frequency_hz, 4e6, 1024)

    def listen(self, frequency_hz):
        cells = int(self._heard_s * 4e6 / 1024) - 1
        samples = self._air.listen(self._start_s + 256e-6, frequency_hz, 4e6, 1024 * cells)
        return samples.reshape(cells, 1024)

    def close(self):
        pass


def on_a_slow_radio(scenario, folder):
    settings = resolve(scenario.with_defaults(channels=2, slots=400, calibration_slots=300, seed=1))
    slot, listens = settings.plan.slot, bool(scenario.overhead_ms or scenario.send_ms)
    radio = SlowRadio(settings.scenario, slot.used_ms if listens else slot.sense_ms)
    clock = GridClock(settings.slot_s, radio.time, most_guard_s=1e-4)
    listen = radio.listen if listens else None
    rig = Rig(settings.scenario, settings.frequencies_hz, radio, clock, "slow", listen=listen)
    return run(rig, folder)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("times", "setting"),
    [
        ({"slot_ms": 8, "overhead_ms": 2}, "overhead_ms"),
        ({"slot_ms": 8, "send_ms": 6}, "slot_ms"),
        ({"slot_ms": 2}, "slot_ms"),
    ],
    ids=str,
)
def test_late_slots_are_blamed_on_the_setting_that_sets_the_spare_time(tmp_path, times, setting):
    scenario = Scenario(mean_idle_ms=200, mean_busy_ms=100, **times)
    advice = first_advice(on_a_slow_radio(scenario, tmp_path / "late"))
    assert (advice.code, advice.setting, advice.check) == ("late_slots", setting, "lost_slots")
    assert f"Raise {SETTINGS[setting].flag_name}," in advice.message
    doubled = scenario.replace(**{setting: 2 * times[setting]})
    assert on_a_slow_radio(doubled, tmp_path / "mended").lost_slots == 0


@pytest.mark.slow
def test_a_radio_that_does_not_listen_is_told_to(tmp_path):
    scenario = Scenario(mean_idle_ms=20, mean_busy_ms=20)
    advice = first_advice(on_a_slow_radio(scenario, tmp_path / "deaf"))
    assert (advice.code, advice.setting) == ("unheard_returns", "send_ms")
    mended = on_a_slow_radio(scenario.replace(send_ms=5), tmp_path / "mended")
    assert "unheard_returns" not in codes(mended)
    assert mended.throughput_basis == "listened"


@pytest.mark.slow
def test_a_jammer_that_the_detector_cannot_hear_is_no_fault_of_the_radio(tmp_path):
    summary = planted(tmp_path, FAULTS["unheard_jammer"][1])
    assert (summary.theory.verdict, summary.theory.coverage) == ("not_applicable", "not_covered")
    assert codes(summary) == ["unheard_jammer"]


@pytest.mark.slow
def test_the_json_has_each_findings_code_values_and_setting(tmp_path):
    done = sdr_app("run", "--correlation", "negative", "--slots", 500, "--json", cwd=tmp_path)
    finding = json.loads(done.stdout)["findings"][-1]
    assert (finding["code"], finding["setting"]) == ("wrong_rule", "correlation")
    assert finding["values"] == {"rule": "negative", "right_rule": "positive"}
    assert finding["message"].endswith("Use --correlation positive.")


@pytest.mark.slow
def test_a_surveys_warning_is_among_its_findings(tmp_path):
    scenario = Scenario(channels=2, slots=200, snr_db=-5, samples=64, seed=1)
    survey = run_survey("emulator", scenario, tmp_path)
    assert survey.findings[0].message == survey.warning
    assert survey.findings[0].setting in SETTINGS


def test_a_users_text_in_a_finding_stays_as_it_is():
    found = Finding("failed", "{failure}", "Raise `slot_ms`.").of(failure="`pfa` {x}")
    assert worded(found) == "`pfa` {x} Raise --slot-ms."
    assert worded(found, in_flowgraph=True) == "`pfa` {x} Raise the scenario's slot_ms."


def sources(*packages):
    return [path for package in packages for path in sorted((ROOT / package).rglob("*.py"))]


def test_the_three_libraries_name_no_flag():
    flags = re.compile(r"--(?!check=|no-install)[a-z]")  # Those are other programs'.
    paths = sources("sensing", "policy", "emulator")
    assert [path.name for path in paths if flags.search(path.read_text())] == []


def declared_findings():
    for path in sources("sensing", "sdr_app/analysis", "sdr_app/experiments"):
        if any(isinstance(node, ast.Name) and node.id == "Finding" for node in walk(path)):
            module = import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
            for value in vars(module).values():
                values = value.values() if isinstance(value, dict) else [value]
                yield from (each for each in values if isinstance(each, Finding))


def walk(path):
    return ast.walk(ast.parse(path.read_text()))


def test_every_finding_names_only_settings_that_exist():
    findings = list(declared_findings())
    assert len({finding.code for finding in findings}) > 50
    for finding in findings:
        named = re.findall(r"`([a-z\d_.]+)`", finding.problem + finding.remedy)
        assert {finding.setting, *named} - {None} <= SETTINGS.keys(), finding.code
