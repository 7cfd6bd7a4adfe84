from dataclasses import replace

import pytest

from sdr_app import Scenario, load_scenario, open_rig, run
from sdr_app.radios import resolve
from sdr_app.scenario import preset_names


@pytest.mark.parametrize("name", preset_names())
def test_resolving_again_changes_nothing(name):
    settings = resolve(load_scenario(name))
    assert resolve(settings.scenario, real_time=True) == settings
    assert None not in vars(settings).values()


def test_a_stated_zero_is_not_taken_for_a_missing_value():
    settings = resolve(Scenario(seed=0, frequency_hz=0, channels=2))
    assert (settings.seed, settings.frequencies_hz) == (0, (0, 5e6))


def test_a_rig_given_another_scenario_runs_that_one(tmp_path):
    with open_rig(Scenario(channels=1, calibration_slots=50)) as rig:
        assert rig.settings.slots == rig.scenario.slots == 10_000
        assert run(replace(rig, scenario=rig.scenario.replace(slots=7)), tmp_path).slots == 7
