import json
from pathlib import Path

import numpy as np
import pytest

from policy import assess
from policy.estimation import fit_trace
from sdr_app import Scenario, load_scenario, report, run, run_survey, simulate
from sdr_app.analysis.recommendation import recommend
from tests.policy.test_estimation import markov, seen
from tests.support import (
    air_config,
    pluto_with_truth,
    public_capture,
    read_log,
    sdr_app,
    serving,
    started,
)

pytestmark = pytest.mark.slow

QUICK = {"samples": 128, "calibration_slots": 400, "seed": 1}
P01, P11 = [0.05, 0.1, 0.6], [0.5, 0.95, 0.7]


def covers(survey, p01, p11):
    """Within 1.5 times the 99% interval, which is about 4 standard errors."""
    for channel, *truths in zip(survey.channels, p01, p11, strict=True):
        for name, truth in zip(("p01", "p11"), truths, strict=True):
            low, high = getattr(channel, f"{name}_interval")
            assert abs(truth - (low + high) / 2) < 0.75 * (high - low) < 0.25


def write_table(path, table):
    np.savetxt(path, table, "%d", ",")
    return path


def test_emulated_air_is_recovered_and_its_scenario_runs_as_it_is(tmp_path):
    scenario = Scenario(channels=3, slots=3000, **QUICK).replace(seed=2)
    survey = run_survey("emulator", scenario, tmp_path / "s")
    covers(survey, [0.2] * 3, [0.8] * 3)
    assert (survey.markov.holds, survey.identical.holds, survey.independent.holds) == (True,) * 3
    assert (survey.sign, survey.recommended, survey.earnings_from) == (
        "positive",
        "round-robin",
        "replay",
    )
    assert run(load_scenario(survey.folder), tmp_path / "r").theory.verdict == "agrees"


def test_a_pluto_can_be_surveyed(tmp_path):
    with pluto_with_truth(air_config(2, p01=0.8, p11=0.2)) as (_, where):
        settings = Scenario(truth=where["truth"], slots=1500, pluto={"timeout_s": 20}, **QUICK)
        covers(run_survey(where["radio"], settings, tmp_path), [0.8] * 2, [0.2] * 2)


def test_a_runs_own_log_gives_the_model_though_it_lingers_on_idle_channels(tmp_path):
    folder = run(Scenario(p01=P01, p11=P11, slots=8000, **QUICK), tmp_path / "r").folder
    survey = run_survey(folder, out=tmp_path / "a")
    covers(survey, P01, P11)
    resaved = (folder / "slots.csv").read_text().replace(",", ";").replace(".", ",").upper()
    (tmp_path / "log.csv").write_text(resaved, encoding="utf-16")
    alone = run_survey(tmp_path / "log.csv", out=tmp_path / "b")
    assert [(c.frequency_hz, c.p01) for c in alone.channels] == [
        (c.frequency_hz, c.p01) for c in survey.channels
    ]


def test_a_table_is_replayed_for_advice_and_then_through_the_emulator(tmp_path):
    table = markov(P01, P11, 3000, seed=1)
    path = write_table(tmp_path / "band.csv", table)
    survey = run_survey(path, Scenario(**QUICK), tmp_path / "s")
    earned = {earning.policy: earning.throughput for earning in survey.earnings}
    assert (survey.earnings_from, survey.identical.holds) == ("replay", False)
    assert earned["fixed"] == pytest.approx(table.mean(axis=0).max())
    assert earned[survey.recommended] > earned["round-robin"] + 0.03

    summary = run(load_scenario(survey.folder), tmp_path / "r")
    assert (summary.slots, summary.theory.verdict) == (3000, "agrees")
    for row in read_log(summary.folder):
        assert int(row["true_idle"]) == table[int(row["slot"]), int(row["channel"])]


def test_a_served_emulator_plays_a_trace_and_the_verdict_names_the_broken_assumption(tmp_path):
    table = markov([0.3] * 2, [0.7] * 2, 8000, 1)[:, [0, 0]]  # Hopping cannot help: they are one.
    bursty = markov([0.7] * 3, [0.1] * 3, 8000, 1) | markov([0.003] * 3, [0.997] * 3, 8000, 2)
    path = write_table(tmp_path / "twins.csv", table)
    with started("emulate", "--traffic", path, "--zmq", "tcp://127.0.0.1:0", "--json") as emulator:
        address = json.loads(emulator.stdout.readline())["zmq"]
        twins = run(
            Scenario(radio=address, policy="random", p01=0.4, p11=0.8, **QUICK), tmp_path / "a"
        )
    assert twins.theory.verdict == "disagrees"
    assert "not independent" in " ".join(twins.theory.reasons)
    summary = run(Scenario(traffic=str(write_table(path, bursty)), **QUICK), tmp_path / "b")
    assert summary.theory.verdict == "disagrees"
    assert "not Markov" in " ".join(summary.theory.reasons)
    assert "fitted to the same trace" in " ".join(summary.notes)


def recording_of(path, idle):
    tones = np.exp(2j * np.pi * np.outer([-0.2, 0.2], np.arange(128)))
    noise = np.random.default_rng(1).normal(size=(len(idle), 256)).view(complex)
    ((~idle @ tones + noise) / 100).astype("c8").tofile(path)
    return str(path)


@pytest.mark.parametrize("is_markov", [True, False])
def test_with_no_truth_and_no_model_a_run_is_judged_by_its_own_fit(tmp_path, is_markov):
    idle = markov([0.2] * 2, [0.8] * 2, 6000, 1)
    idle |= markov([0.005] * 2, [0.995] * 2, 6000, 2) & (not is_markov)
    path = recording_of(tmp_path / "x_100M_1M.cf32", idle)
    theory = run(Scenario(radio=path, channels=2, samples=64), tmp_path / "r").theory
    assert (theory.model_source, theory.verdict) == (
        "fitted",
        "agrees" if is_markov else "disagrees",
    )
    assert "fitted to the same run" in " ".join(theory.reasons)
    assert ("not Markov" in " ".join(theory.reasons)) != is_markov

    survey = run_survey(path, Scenario(channels=2, samples=64), tmp_path / "s")
    assert [c.idle_share for c in survey.channels] == pytest.approx(idle.mean(axis=0), abs=0.005)
    assert survey.markov.holds == is_markov


def surveyed(tmp_path, name, *flags):
    done = sdr_app("survey", public_capture(name), *flags, "--json", "--out", tmp_path)
    return json.loads(done.stdout) if done.returncode == 0 else done.stderr


def test_the_meyer_heavy_trace_is_not_markov(tmp_path):
    found = surveyed(tmp_path, "tinyos_meyer-heavy.txt", "--threshold-db", -85)
    (channel,) = found["channels"]
    assert (found["slots"], found["markov"]["holds"]) == (196_608, False)
    assert [channel[key] for key in ("idle_share", "p01", "p11")] == pytest.approx(
        [0.485, 0.140, 0.851], abs=6e-4
    )


def test_seven_sweeps_are_too_short_to_fit(tmp_path):
    found = surveyed(tmp_path, "rtl_power_80-1000M.csv")
    assert (found["slots"], len(found["channels"]), found["recommended"]) == (7, 920, None)
    assert {channel["p01"] for channel in found["channels"]} == {None}
    assert found["channels"][0]["frequency_hz"] == 80.5e6


@pytest.mark.parametrize(
    ("name", "flags", "busy"),
    [
        ("rtlsdr_868.950M_1M6_samples2.cu8", (), (0.033, 0.04)),
        # One station fills 69% of it. The rest is another, which is still 35 dB over the floor.
        ("wifi_dot11n_6.5mbps.dat", ("--format", "cs16", "--sample-rate", "20M"), (0.98, 1)),
    ],
)
def test_real_captures_are_as_busy_as_they_are_known_to_be(tmp_path, name, flags, busy):
    (channel,) = surveyed(tmp_path, name, *flags, "--channels", 1)["channels"]
    assert busy[0] < 1 - channel["idle_share"] <= busy[1]


def test_real_captures_that_cannot_be_trusted_say_why(tmp_path):
    assert "Give --format" in surveyed(tmp_path, "adsb_modes1.bin")
    flags = ("--format", "cu8", "--sample-rate", "2M", "--channels", 1)
    found = surveyed(tmp_path, "adsb_modes1.bin", *flags)  # Its silences were cut out.
    assert found["channels"][0]["idle_share"] == 0
    assert "can be interpreted in two ways" in found["warning"]


def test_a_model_fitted_to_the_trace_is_called_fitted_even_when_run_again_or_half_stated(tmp_path):
    path = write_table(tmp_path / "band.csv", markov([0.2] * 2, [0.8] * 2, 2000, 1))
    scenario = Scenario(traffic=str(path), slots=500, **QUICK)
    first = run(scenario, tmp_path / "first")
    again = run(load_scenario(first.folder, slots=400), tmp_path / "again")
    half = run(scenario.replace(p01=0.2), tmp_path / "half")
    stated = run(scenario.replace(p01=0.2, p11=0.8), tmp_path / "stated")
    sources = [summary.theory.model_source for summary in (first, again, half, stated)]
    assert sources == ["fitted", "fitted", "fitted", "stated"]
    assert "fitted to the same trace" in " ".join(again.theory.reasons)

    as_released = json.loads((first.folder / "run.json").read_text())
    del as_released["air_model"]
    as_released["notes"] = ["The expected model is fitted to the very trace that is played."]
    (first.folder / "run.json").write_text(json.dumps(as_released))
    assert report(first.folder).theory.model_source == "fitted"


def test_a_run_fits_the_rows_that_it_plays_and_a_served_trace_says_when_they_differ(tmp_path):
    played, rest = markov([0.8] * 2, [0.2] * 2, 500, 1), markov([0.2] * 2, [0.8] * 2, 4000, 1)
    path = write_table(tmp_path / "band.csv", np.vstack([played, rest]))
    own = run(Scenario(traffic=str(path), slots=500, **QUICK), tmp_path / "own")
    assert own.scenario.model() == fit_trace(played)
    assert own.theory.verdict == "agrees"
    with started("emulate", "--traffic", path, "--zmq", "tcp://127.0.0.1:0", "--json") as emulator:
        address = json.loads(emulator.stdout.readline())["zmq"]
        theory = run(Scenario(radio=address, slots=500, **QUICK), tmp_path / "served").theory
    assert "this run played different rows" in theory.reasons[0]
    assert "--p01" not in " ".join(theory.reasons)


@pytest.mark.parametrize("source", ["table", "recording"])
def test_a_surveys_model_is_fitted_on_its_own_data_and_stated_on_any_other(tmp_path, source):
    def band(name, seed):
        idle = markov([0.2] * 2, [0.8] * 2, 1000, seed)
        if source == "table":
            return str(write_table(tmp_path / f"{name}.csv", idle))
        return recording_of(tmp_path / f"{name}_100M_1M.cf32", idle)

    def model_source(name, **flags):
        return run(load_scenario(folder, **flags), tmp_path / name).theory.model_source

    key = "traffic" if source == "table" else "radio"
    folder = run_survey(band("a", 1), Scenario(channels=2, samples=64), tmp_path / "s").folder
    assert model_source("same") == model_source("moved", **{key: band("b", 1)}) == "fitted"
    with Path(grown := band("d", 1)).open("a") as file:
        file.write("1,0\n" * 2)
    assert model_source("grown", **{key: grown}) == "fitted"
    assert model_source("other", **{key: band("c", 2)}) == "stated"
    assert model_source("given", p01=0.2, p11=0.8) == "stated"
    as_released = load_scenario(folder).replace(fitted_to=None).to_yaml()
    (folder / "scenario.yaml").write_text(as_released)
    assert model_source("stored") == "fitted"


def test_a_survey_of_a_run_is_fitted_to_that_runs_recording_too(tmp_path):
    recorded = run(Scenario(channels=2, slots=600, record=True, **QUICK), tmp_path / "r").folder
    folder = run_survey(recorded, out=tmp_path / "s").folder
    replay = load_scenario(folder, radio=str(recorded / "recording.sigmf-meta"))
    assert run(replay, tmp_path / "again").theory.model_source == "fitted"


@pytest.mark.parametrize("settings", [{"rates": [1, 1, 10]}, {"sensed_channels": 2}])
def test_policies_are_compared_under_the_settings_that_are_saved(tmp_path, settings):
    path = write_table(tmp_path / "band.csv", markov([0.2] * 3, [0.8] * 3, 2000, 1))
    survey = run_survey(path, Scenario(**settings), tmp_path / "s")
    advised, whittle = (
        simulate(load_scenario(survey.folder, policy=policy, replicas=1)).weighted_throughput
        for policy in (survey.recommended, "whittle")
    )
    assert advised >= 0.97 * whittle
    assert {each.policy: each.worth for each in survey.earnings}["whittle"] == whittle


def test_a_run_of_the_meyer_heavy_survey_does_not_agree(tmp_path):
    surveyed(tmp_path / "s", "tinyos_meyer-heavy.txt", "--threshold-db", -85, "--slots", 8000)
    theory = run(load_scenario(tmp_path / "s", seed=1), tmp_path / "r").theory
    assert (theory.verdict, theory.model_source) == ("disagrees", "fitted")
    assert "not Markov" in theory.reasons[0]


def test_a_survey_that_took_a_carrier_for_noise_does_not_allow_sending_over_it(tmp_path):
    with serving(air_config(2, p01=0, p11=0)) as address:
        survey = run_survey(address, Scenario(slots=300, **QUICK), tmp_path / "s")
    scenario = load_scenario(survey.folder)
    assert min(channel.idle_share for channel in scenario.model()) > 0.99
    with (
        serving(air_config(2, p01=0, p11=0, seed=2)) as address,
        pytest.raises(ValueError, match="Nothing was transmitted"),
    ):
        run(scenario.replace(radio=address, policy="round-robin"), tmp_path / "r", transmit=True)


def test_channels_that_copy_their_neighbour_are_not_independent_nor_given_round_robin(tmp_path):
    first = markov([0.2], [0.8], 3000, seed=1)
    table = np.hstack([np.roll(first, channel) for channel in range(8)])
    survey = run_survey(write_table(tmp_path / "band.csv", table), out=tmp_path / "s")
    earned = {earning.policy: earning.throughput for earning in survey.earnings}
    assert "a slot later" in survey.independent.evidence
    assert earned[survey.recommended] > earned["round-robin"] + 0.2

    # Had every assumption seemed to hold, the replay would still have the last word.
    seems_sound = assess(seen(markov([0.2] * 2, [0.8] * 2, 3000, seed=1), "whole"))
    assert seems_sound.identical.holds
    assert seems_sound.markov.holds
    assert seems_sound.independent.holds
    assert earned[recommend(survey.earnings, seems_sound)] >= max(earned.values()) - 0.01


def test_a_wideband_pluto_in_lock_step_is_surveyed_one_slot_at_a_time(tmp_path):
    with pluto_with_truth(air_config(3)) as (_, where):
        settings = Scenario(truth=where["truth"], sensed_channels=2, slots=1500, **QUICK)
        survey = run_survey(where["radio"], settings, tmp_path)
    covers(survey, [0.2] * 3, [0.8] * 3)
    assert [channel.observations for channel in survey.channels] == [1500] * 3
