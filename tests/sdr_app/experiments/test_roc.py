import json
import math
import re

import numpy as np
import pytest
from scipy.stats import binomtest, gamma

from sdr_app import Scenario, ScenarioError, run_roc
from sensing import detection_probability
from tests.support import assert_share, sdr_app

pytestmark = pytest.mark.slow


def noise_file(folder, levels):
    rng = np.random.default_rng(1)
    blocks = rng.normal(0, 0.01, (len(levels), 256)) * np.array(levels)[:, None]
    blocks.astype("f4").tofile(path := folder / "noise.cf32")
    return {"noise": str(path)}


def test_on_white_noise_it_measures_the_textbook_curve(tmp_path):
    flags = ["--samples", 128, "--snr-db", -6, "--seed", 1, "--trials", 4000, "--out", tmp_path]
    found = json.loads(sdr_app("roc", *flags, "--json").stdout)
    assert {point["snr_db"] for point in found["points"]} == {-6}
    for point in found["points"] + found["snr_points"]:
        power = 1 + 10 ** (point["snr_db"] / 10)
        expected = gamma.sf(gamma.isf(point["target_pfa"], 127) / power, 127)  # Less the mean.
        assert point["textbook_pd"] == pytest.approx(expected)
        # Calibration's 8,192 blocks add their own chance to that of the trials.
        assert_share(4000 * point["pfa"], 4000, point["target_pfa"], sigmas=5)
        assert abs(point["pd"] - expected) < 5 * math.sqrt(expected * (1 - expected) / 2000) + 1e-3
        assert point["pd_interval"][0] <= point["pd"] <= point["pd_interval"][1]

    again = sdr_app("report", tmp_path, "--json", "--figures", "svg")
    assert json.loads(again.stdout) == found
    names = {path.name for path in (tmp_path / "figures").iterdir()}
    assert names == {
        f"{a}.{b}" for a in ("roc", "detection", "complementary-roc") for b in ("svg", "csv", "txt")
    }


@pytest.mark.parametrize("detector", ["energy", "eigenvalue"])
def test_an_interval_is_clopper_and_pearsons_widened_by_calibrations_error(tmp_path, detector):
    roc = run_roc(Scenario(samples=16, seed=1, detector=detector), tmp_path, trials=8192)
    point = roc.points[6]
    for share, interval in ((point.pfa, point.pfa_interval), (point.pd, point.pd_interval)):
        exact = binomtest(round(8192 * share), 8192).proportion_ci(0.99, method="exact")
        # Calibration has as many blocks, so a quantile's error is about that of the trials.
        assert 1.05 < (share - interval[0]) / (share - exact.low) < 1.8
        assert 1.05 < (interval[1] - share) / (exact.high - share) < 1.8


def test_the_textbook_curve_lies_inside_the_intervals_from_4_samples_up(tmp_path):
    inside = []
    for samples in (4, 5, 8, 16, 32, 64):
        roc = run_roc(Scenario(samples=samples, seed=samples), tmp_path / str(samples), trials=2000)
        for point in roc.points + roc.snr_points:
            inside.append(point.pd_interval[0] <= point.textbook_pd <= point.pd_interval[1])
    assert np.mean(inside) >= 0.97


@pytest.mark.parametrize("impairment", [{"wander_db": 0.5}, {"fading": True}])
def test_an_impairment_costs_detections_and_the_textbook_allows_for_fading(tmp_path, impairment):
    scenario = Scenario(samples=256, snr_db=-4, seed=1, emulator=impairment)
    point = run_roc(scenario, tmp_path, trials=1000).points[3]
    low, high = point.pd_interval
    assert high < detection_probability(255, 0.01, -4) - 0.1
    assert (low <= point.textbook_pd <= high) == ("fading" in impairment)


def test_recorded_noise_gives_only_as_much_certainty_as_it_holds(tmp_path):
    scenario = Scenario(samples=128, seed=1, emulator=noise_file(tmp_path, [1] * 200))
    roc = run_roc(scenario, tmp_path / "roc", trials=1000)
    low, high = (point := roc.points[3]).pd_interval
    assert high - low == pytest.approx(5.15 * math.sqrt(point.pd * (1 - point.pd) / 200), rel=0.1)
    assert "only 200 independent blocks" in roc.notes[-1]
    assert roc.warning is None


def test_a_recording_with_signals_in_it_is_warned_of(tmp_path):
    noise = noise_file(tmp_path, ([1] * 30 + [4] * 10) * 10)
    roc = run_roc(Scenario(samples=128, seed=1, emulator=noise), tmp_path / "roc", trials=100)
    assert "may contain signals" in roc.warning


def test_what_it_cannot_measure_is_refused(tmp_path):
    with pytest.raises(ScenarioError, match="cannot use a radio"):
        run_roc(Scenario(radio="tcp://127.0.0.1:1"), tmp_path / "a")
    with pytest.raises(ScenarioError, match="lower --samples"):
        run_roc(Scenario(emulator=noise_file(tmp_path, [1] * 100)), tmp_path / "a")
    assert not (tmp_path / "a").exists()


def test_on_drifting_noise_the_result_does_not_depend_on_the_number_of_trials(tmp_path):
    scenario = Scenario(samples=64, snr_db=-4, seed=1, emulator={"drift_db": 3})
    few, many = (run_roc(scenario, tmp_path / str(n), trials=n).points[3] for n in (300, 1500))
    assert 0.05 < few.pd_interval[0] < many.pd < few.pd_interval[1]


@pytest.mark.parametrize("key", ["snr_db", "pd"])
def test_a_saved_roc_with_a_figure_that_is_no_number_is_called_damaged(tmp_path, key):
    run_roc(Scenario(samples=64, seed=1), tmp_path, trials=10)
    saved = tmp_path / "roc.json"
    saved.write_text(re.sub(f'"{key}": [^,]*', f'"{key}": NaN', saved.read_text(), count=1))
    done = sdr_app("report", tmp_path)
    assert done.returncode == 2
    assert "roc.json is damaged" in done.stderr
