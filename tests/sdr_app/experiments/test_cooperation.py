"""Several sensors in every job that has no real radio."""

import json
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest

import sdr_app.envs  # noqa: F401
from emulator import Air, AirClient, Impairments
from sdr_app import Scenario, load_scenario, open_rig, run, run_roc, run_survey, run_sweep, simulate
from sdr_app.analysis.roc_result import Roc
from sdr_app.analysis.statistics.sensors import SensorStatistics
from sdr_app.analysis.theory import analyse, as_modelled
from sdr_app.errors import ScenarioError
from sdr_app.experiments.report import report
from sdr_app.mac.cooperation.team import SensorTeam
from sdr_app.mac.stepper import SlotCapture, SlotStepper
from sdr_app.radios.sensors import _scenario_of
from sdr_app.reports.figures.roc import roc_plots
from sdr_app.runlog.slot_log import SlotRow
from sdr_app.runlog.slot_reader import SlotRecord
from sensing import Decision
from tests.sensing.test_fusion import REFERENCE
from tests.support import air_config, assert_share, failed_checks, read_log, serving
from tests.support import sdr_app as command

WEAK = load_scenario("cooperation", seed=1)
STRONG = Scenario(channels=4, samples=64, slots=1500, seed=1, sensors=3)


def codes(summary):
    return [finding.code for finding in summary.findings]


@pytest.mark.parametrize(("path", "sensors", "rule", "pmd", "throughput", "collisions"), REFERENCE)
def test_theory_gives_the_reference_values(path, sensors, rule, pmd, throughput, collisions):
    air = {"fading": path.fading, "shadowing_db": path.shadowing_db}
    found = analyse(as_modelled(WEAK.replace(emulator=air, sensors=sensors, fusion=rule)))
    figures = (found.pmd, found.throughput, found.collisions)
    assert figures == pytest.approx((pmd, throughput, collisions), abs=5e-4)


def test_theory_says_when_sensors_change_nothing():
    assert "give --snr-db" in analyse(as_modelled(Scenario(sensors=3, pfa=0.1))).notes[0]
    faded = analyse(as_modelled(Scenario(samples=16, emulator={"fading": True})))
    assert faded.pmd > 0.05
    assert not faded.notes


def test_a_sweep_varies_sensors_and_shadowing(tmp_path):
    vary = {"sensors": "1,3", "emulator.shadowing_db": "0,6"}
    scenario = WEAK.replace(emulator={"fading": False}, replicas=2).with_sweep(vary)
    points = run_sweep(scenario, tmp_path, workers=1).points
    assert [round(point["pmd"], 4) for point in points if point["sensors"] == "1"] == [
        0.0578,
        0.2689,
    ]
    assert round(points[-1]["pmd"], 4) == 0.0374


def test_a_simulation_and_an_environment_collide_as_theory_says():
    three = WEAK.replace(sensors=3)
    assert simulate(three).collisions == pytest.approx(0.0251, abs=0.002)
    environment = gymnasium.make("sdr_app/Spectrum-v0", scenario=three)
    environment.reset(seed=1)
    steps = [environment.step(0) for _ in range(4000)]
    hits = sum(info["sensed_idle"] and not reward for _, reward, _, _, info in steps)
    assert_share(hits, 4000, 0.5 * 0.0791, sigmas=5)


def test_each_sensor_has_its_own_noise_shadowing_and_loss():
    config = air_config(1, 0, 0, snr_db=40, impairments=Impairments(shadowing_db=5))
    config = replace(config, sensor_loss_db=(0, 12))
    airs = [Air(config, sensor) for sensor in range(3)]
    levels_db = 10 * np.log10(
        [[air.receive(slot, 2405e6, 4e6, 512).var() for slot in range(800)] for air in airs]
    )
    assert levels_db.mean(axis=1) == pytest.approx([0, -12, 0], abs=4 * 5 / 800**0.5)
    assert levels_db.std(axis=1) == pytest.approx([5] * 3, abs=4 * 5 / 1600**0.5)
    assert np.abs(np.corrcoef(levels_db) - np.eye(3)).max() < 4 / 800**0.5


def test_captures_that_come_along_with_anothers_are_the_sensors_own():
    config = air_config()
    with (
        serving(config) as address,
        closing(AirClient(address, 32)) as first,
        closing(AirClient(address, 32, sensor=2)) as other,
    ):
        first.read_ahead_for(other)
        for slot in range(60):
            hz = config.frequencies_hz[slot // 5 % 4]
            for sensor, client in ((0, first), (2, other)):
                expected = Air(config, sensor).receive(slot, hz, 4e6, 32)
                assert np.array_equal(client.capture(hz), expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "known_noise", "pmd"),
    [("or", None, 0.0791), ("majority", True, 0.1633), ("sum", True, 0.0669)],
)
def test_a_run_on_faded_samples_agrees_with_theory(tmp_path, rule, known_noise, pmd):
    summary = run(WEAK.replace(sensors=3, fusion=rule, known_noise=known_noise), tmp_path)
    assert (summary.theory.verdict, summary.measurement) == ("agrees", "sound")
    expected = summary.fused_calibration
    assert expected.pmd == pytest.approx(pmd, abs=4 * expected.pmd_error)
    assert summary.detector.pfa == pytest.approx(0.05, abs=0.016)
    assert summary.detector.pmd == pytest.approx(pmd, abs=0.03)
    assert all(own.detector.pmd > 1.5 * summary.detector.pmd for own in summary.sensors)
    if rule != "sum":
        for row in read_log(tmp_path):
            votes = sum(row[f"sensor{n}_idle"] == "0" for n in range(3))
            assert (row["sensed_idle"] == "0") == (votes >= expected.fusion.votes)


@pytest.mark.slow
def test_one_sensor_on_weak_faded_signals_is_told_of_known_noise(tmp_path):
    summary = run(WEAK.replace(known_noise=None, slots=300, calibration_slots=600), tmp_path)
    assert "--known-noise" in summary.theory.reasons[0]


@pytest.mark.slow
def test_a_miss_rate_holds_for_the_fused_decision_under_fading(tmp_path):
    summary = run(WEAK.replace(sensors=2, pfa=None, pmd=0.1, slots=6000), tmp_path)
    assert summary.detector.pmd == pytest.approx(0.1, abs=0.03)


@pytest.mark.slow
def test_a_hidden_primary_user_is_hit_by_one_sensor_and_not_by_three(tmp_path):
    one = run(STRONG.replace(sensors=1, sensor_loss_db=[25]), tmp_path / "one")
    three = run(STRONG.replace(sensor_loss_db=[25, 0, 0]), tmp_path / "three")
    assert one.collisions > 0.3
    assert (three.collisions, three.theory.verdict, three.measurement) == (0, "agrees", "sound")
    assert codes(three) == ["deaf_sensor"]
    assert three.findings[0].values["sensor"] == 0
    assert [round(own.detector.pmd, 1) for own in three.sensors] == [1, 0, 0]
    assert "missed detections" in (three.folder / "report.html").read_text()
    assert report(three.folder).model_dump() == three.model_dump()


@pytest.mark.slow
def test_a_deaf_sensor_that_outvotes_the_others_puts_the_run_in_doubt(tmp_path):
    summary = run(STRONG.replace(sensor_loss_db=[0, 40], fusion="and", slots=300), tmp_path)
    assert summary.measurement == "in_doubt"
    assert codes(summary)[0] == "blind_fusion"
    assert "unproven_floor" not in codes(summary)


@pytest.mark.slow
def test_a_hidden_sensors_noise_floor_is_corrected_by_the_sensor_that_detects(tmp_path):
    scenario = STRONG.replace(sensors=2, sensor_loss_db=[19], pfa=0.05, channels=1, slots=4000)
    hidden, _ = run(scenario.replace(calibration_slots=4000), tmp_path).sensors
    assert hidden.detector.pfa == pytest.approx(0.0253, abs=0.013)


@pytest.mark.slow
def test_a_run_warns_if_fading_keeps_it_from_the_miss_rate_that_was_asked_for(tmp_path):
    asked = WEAK.replace(pfa=None, pmd=0.05, weakest_snr_db=-3, slots=300, calibration_slots=300)
    assert "pmd_not_met" in codes(run(asked, tmp_path / "faded"))
    assert "pmd_not_met" not in codes(run(asked.replace(emulator=None), tmp_path / "steady"))


@pytest.mark.slow
def test_a_survey_says_that_it_uses_one_sensor_and_what_that_one_misses(tmp_path):
    hidden = WEAK.replace(sensor_loss_db=[25, 0], slots=400, calibration_slots=200)
    survey = run_survey("emulator", hidden, tmp_path)
    assert "ignores sensors" in " ".join(survey.notes)
    assert survey.findings[0].code == "many_missed_detections"


def spoil(monkeypatch, change, sensor=1, from_slot=400):
    """Change what one emulated sensor captures in the run, once calibration is over."""
    capture = SlotStepper.capture

    def spoilt(self, slot, channels):
        taken = capture(self, slot, channels)
        is_ours = self._rig.radio._sensor[:1] == bytes([sensor])
        return change(taken) if is_ours and slot >= from_slot else taken

    monkeypatch.setattr(SlotStepper, "capture", spoilt)


def noise(taken, power):
    parts = np.random.default_rng(abs(hash(taken.blocks[0][0]))).normal(size=128)
    return taken._replace(blocks=[(parts * (power / 2) ** 0.5).astype("f4").view("c8")])


@pytest.mark.slow
@pytest.mark.parametrize(("power", "code"), [(1e-4, "deaf_sensor"), (1e-1, "always_busy_sensor")])
def test_a_sensor_that_goes_wrong_in_the_run_is_named(tmp_path, monkeypatch, power, code):
    spoil(monkeypatch, lambda taken: noise(taken, power))
    summary = run(STRONG.replace(fusion="majority", threshold_dbfs=-36), tmp_path)
    assert failed_checks(summary) == ["sensors"]
    assert (codes(summary), summary.measurement) == ([code], "in_doubt")
    assert "Sensor 1 " in summary.findings[0].message


@pytest.mark.slow
@pytest.mark.parametrize("detector", ["energy", "eigenvalue"])
def test_without_a_sensor_the_rest_keep_the_false_alarm_rate(tmp_path, monkeypatch, detector):
    spoil(monkeypatch, lambda _: SlotCapture("radio_error"), from_slot=256)
    scenario = STRONG.replace(sensors=2, fusion="and", pfa=0.1, detector=detector, slots=3256)
    summary = run(scenario.replace(snr_db=20, emulator={"waveform": "qpsk"}), tmp_path)
    assert (summary.lost_slots, summary.sensors[1].missing) == (0, 3000)
    assert summary.detector.pfa == pytest.approx(0.1, abs=0.06)  # Alone, it would have 0.32.
    assert summary.sensors[0].detector.pfa > 0.22
    assert "3,000 slots (radio error)" in summary.warnings[0]
    assert read_log(tmp_path)[-1]["sensors_deciding"] == "1"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("losses", "fusion", "lost"), [([40, 0], "or", 300), ([40, 0, 0], "majority", 0)]
)
def test_a_sensor_that_detects_nothing_never_decides_for_a_missing_one(
    tmp_path, monkeypatch, losses, fusion, lost
):
    spoil(monkeypatch, lambda _: SlotCapture("radio_error"), from_slot=300)
    summary = run(
        STRONG.replace(sensors=None, sensor_loss_db=losses, fusion=fusion, slots=600), tmp_path
    )
    assert (summary.collisions, summary.lost_slots) == (0, lost)


def counted_in(votes, weak=()):
    counted = SensorStatistics([0.01] * 2, weak)
    for slot, each in enumerate(votes):
        counted.add(SlotRecord(slot, 0, True, None, "ok", *[None] * 4, sensors_idle=each))
    return {sensor: (odd.kind, odd.first_slot) for sensor, odd in counted.odd_sensors().items()}


@pytest.mark.parametrize("until", [1200, 6000])
def test_a_sensor_that_stops_detecting_is_named_with_the_slot(until):
    votes = [(slot % 3 > 0, slot % 3 > 0 or 400 <= slot < until) for slot in range(6000)]
    assert counted_in(votes) == {1: ("deaf", 400)}


def test_a_long_burst_does_not_make_the_only_sensor_that_detects_it_always_busy():
    assert counted_in([(True, slot >= 900) for slot in range(2000)], weak=[0]) == {0: ("deaf", 0)}


def test_a_primary_user_has_returned_if_any_sensor_detects_it():
    def sensor(overlap_s):
        return SimpleNamespace(listen=lambda rows: setattr(rows[0], "overlap_s", overlap_s))

    team = SimpleNamespace(sensors=[sensor(0.0), sensor(0.002), sensor(None)], _deciding=[0, 1, 2])
    SensorTeam._listen(team, rows := [SlotRow(0, Decision("ok", True))])
    assert (rows[0].overlap_s, rows[0].rewarded) == (0.002, False)


def test_a_sensor_takes_the_gain_of_its_own_kind_of_radio_and_no_noise_reference():
    first = Scenario(radio="rtl_tcp:127.0.0.1:1", gain_db=29.7, noise_reference="first.json")
    names = ("rtl_tcp:127.0.0.1:2", "pluto:ip:127.0.0.1:3")
    others = [_scenario_of(name, SimpleNamespace(scenario=first)) for name in names]
    assert [(own.gain_db, own.noise_reference) for own in others] == [(29.7, None), (None, None)]


def test_healthy_sensors_are_not_named_however_often_they_err():
    rng, counted = np.random.default_rng(1), SensorStatistics([0.4] * 5)
    for slot in range(20_000):
        chance = 0.8 if rng.random() < 0.3 else 0.4
        votes = tuple((rng.random(5) > chance).tolist())
        counted.add(SlotRecord(slot, 0, True, None, "ok", *[None] * 4, sensors_idle=votes))
    assert counted.odd_sensors() == {}


@pytest.mark.slow
@pytest.mark.parametrize(
    "more", [{"jammer": "sweep", "policy": "evasive"}, {"sensed_channels": 2}, {"transmit": True}]
)
def test_sensors_combine_with_a_jammer_several_channels_or_a_link(tmp_path, more):
    scenario = STRONG.replace(slots=600, **{k: v for k, v in more.items() if k != "transmit"})
    summary = run(scenario, tmp_path, transmit="transmit" in more)
    assert (summary.theory.verdict, len(summary.sensors)) == ("agrees", 3)


@pytest.mark.slow
def test_a_rig_that_is_already_open_gets_its_sensors(tmp_path):
    with open_rig(STRONG.replace(slots=50)) as rig:
        assert len(run(rig, tmp_path).sensors) == 3


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"users": 2}, "either several users or several sensors"),
        ({"record": True}, "Leave out --record"),
        ({"fusion": "sum", "detector": "eigenvalue"}, "needs the energy detector"),
        ({"fusion": "sum", "threshold_dbfs": -30}, "Give --pfa"),
        ({"radio": "pluto:ip:127.0.0.1:1"}, "--sensor RADIO"),
        ({"sensors": None, "sensor_radios": "pluto:ip:127.0.0.1:1"}, "emulator is not"),
        (
            {"sensors": 2, "radio": "rtl_tcp:127.0.0.1:1", "sensor_radios": "rtl_tcp:127.0.0.1:1"},
            "named twice",
        ),
    ],
)
def test_sensors_that_cannot_work_together_are_refused(tmp_path, settings, words):
    with pytest.raises(ScenarioError, match=words):
        run(STRONG.replace(**settings), tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_the_roc_compares_sensors_and_snrs_beside_the_textbook(tmp_path):
    flags = ["--sensors", "1,3", "--fusion", "majority,sum", "--snr-db", "-3,0", "--trials", 1500]
    done = command("roc", "cooperation", *flags, "--seed", 1, "--out", tmp_path)
    assert "3 sensors, sum fusion, 0 dB" in done.stdout
    roc = Roc.read(tmp_path)
    assert len(roc.curves) == 6
    at_5_percent = [1 - c.points[5].textbook_pd for c in roc.curves if c.snr_db == -3]
    assert at_5_percent == pytest.approx([0.3497, 0.1633, 0.0669], abs=5e-4)
    points = [p for curve in roc.curves for p in (*curve.points, *curve.snr_points)]
    inside = [p.pd_interval[0] <= p.textbook_pd <= p.pd_interval[1] for p in points]
    assert np.mean(inside) >= 0.97
    assert max(p.pd_interval[1] - p.pd_interval[0] for p in points) < 0.1
    misses = list(roc_plots(roc))[-1]
    assert (misses.x.is_log, misses.y.is_log) == (True, True)
    assert misses.series[6].y[0] == pytest.approx(1 - roc.points[0].pd)


@pytest.mark.slow
def test_an_older_roc_under_fading_gets_the_right_textbook_curve(tmp_path):
    roc = run_roc(WEAK, tmp_path, trials=100)
    stored = roc.model_dump(mode="json", exclude={"propagation", "fusion"})
    stored["noise"], stored["points"][5]["textbook_pd"] = "white noise (fading True)", 0.9422
    (tmp_path / "roc.json").write_text(json.dumps(stored))
    assert Roc.read(tmp_path).points[5].textbook_pd == pytest.approx(1 - 0.3497, abs=1e-4)
