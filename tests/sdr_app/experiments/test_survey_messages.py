"""A survey's notes agree with its figures, and its progress says truly where it stands."""

import re
import time

import numpy as np
import pytest

from sdr_app import Progress, Scenario, run, run_survey


class RecordedProgress(Progress):
    """Keeps the line that a user would read after each step, if every step took a second."""

    def __init__(self, monkeypatch):
        vars(self).update(lines=[], clock_s=1.0)
        super().__init__()
        monkeypatch.setattr("sdr_app.progress.time", self)

    def perf_counter(self):
        return self.clock_s

    def __setattr__(self, name, value):
        super().__setattr__(name, value)
        if name == "done" and value:
            self.clock_s += 1
            self.lines.append(self.in_words())


def test_a_channel_that_becomes_busy_after_calibration_is_not_said_to_have_no_signal(tmp_path):
    scenario = Scenario(
        p01=[0.5, 0.003, 1], p11=[0.5, 0.998, 1], slots=6000, calibration_slots=64, seed=1
    )
    survey = run_survey("emulator", scenario, tmp_path)
    assert survey.channels[1].idle_share < 0.9
    (silent,) = (note for note in survey.notes if "no signal" in note)
    assert re.findall(r"\d", silent) == ["2"]
    assert any("The survey found channel 1 busy" in note for note in survey.notes)


@pytest.mark.parametrize("job", ["survey", "run"])
def test_calibration_gives_its_time_as_an_upper_limit(tmp_path, monkeypatch, job):
    progress, scenario = RecordedProgress(monkeypatch), Scenario(channels=2, slots=100, seed=1)
    if job == "survey":
        run_survey("emulator", scenario, tmp_path, progress)
    else:
        run(scenario, tmp_path, progress)
    calibrating = [line for line in progress.lines if line.startswith("Calibrating")]
    assert re.search(r", at most [\d.]+ (min|h) left$", calibrating[-1])
    later = progress.lines[len(calibrating) :]
    assert later[0].endswith(" 1 of 100, 99 s left")
    assert not any("at most" in line for line in later)


def test_the_time_left_follows_a_change_of_pace(monkeypatch):
    monkeypatch.setattr(time, "perf_counter", lambda: 1.0)
    (progress := Progress()).begin("Scanning", 37_200)
    steps_each_second = [10] * 120 + [600] * 30  # Another 30 s at this pace finish the stage.
    for now_s, done in enumerate(np.cumsum(steps_each_second).tolist(), start=2):
        monkeypatch.setattr(time, "perf_counter", lambda now_s=now_s: now_s)
        progress.done = done
        line = progress.in_words()
    assert line == "Scanning 19,200 of 37,200, 30 s left"


def test_long_captures_name_the_channel_that_is_being_measured(tmp_path, monkeypatch):
    scenario = Scenario(mean_idle_ms=30, mean_busy_ms=10, overhead_ms=2, slots=300, seed=1)
    scenario = scenario.replace(frequencies_hz=[2405e6, 2425e6, 2450.5e6], calibration_slots=100)
    run_survey("emulator", scenario, tmp_path, progress := RecordedProgress(monkeypatch))
    lines = [line for line in progress.lines if not line.startswith("Calibrating")]
    assert [re.sub(r", \d+ s left$", "", line) for line in lines[:3]] == [
        "Measuring channel 1 of 3 (2,405 MHz)",
        "Measuring channel 2 of 3 (2,425 MHz)",
        "Measuring channel 3 of 3 (2,450.5 MHz)",
    ]
    assert lines[0].endswith(" s left")
