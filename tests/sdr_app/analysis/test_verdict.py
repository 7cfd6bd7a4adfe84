"""Whole runs over real sockets: healthy ones agree, and broken ones are told why not."""

import csv
import re
import shutil
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.planted_faults import Trial, markov_table
from policy import GilbertElliott, SensingErrors
from policy.theory import steady_state
from sdr_app import Scenario, load_scenario, report, run
from tests.support import air_config, assert_share, failed_checks, read_log, serving

pytestmark = pytest.mark.slow

CHECKS = (
    "completed calibration fresh_samples false_alarms misses model assumptions returning_users "
    "lost_slots link"
)


def reasons(summary):
    return " ".join(summary.theory.reasons)


def statuses(summary):
    return {check.name: check.status for check in summary.theory.checks}


@pytest.mark.parametrize(
    "scenario",
    [
        *(load_scenario(name) for name in ("default", "negative", "weak-signal", "impaired")),
        Scenario(channels=1),
        Scenario(channels=24, samples=64),
        Scenario(p01="0.1,0.3,0.6", p11="0.9,0.6,0.7", pfa=0.05),
        Scenario(channels=2, p01=1, p11=1),
    ],
)
def test_a_healthy_run_agrees(tmp_path, scenario):
    summary = run(scenario.replace(slots=5000, seed=2), tmp_path)
    assert (summary.theory.verdict, len(summary.theory.reasons)) == ("agrees", 1)
    assert summary.theory.low <= summary.throughput <= summary.theory.high
    assert summary.theory.high - summary.theory.low < 0.08
    assert list(statuses(summary)) == [*CHECKS.split(), "throughput"]
    gap = summary.theory.gap.model_dump()
    assert sum(gap.values()) == pytest.approx(summary.theory.ideal - summary.throughput)
    assert (gap["unexplained"], gap["lost_slots"], gap["packet_loss"]) == (0, 0, 0)


@pytest.mark.parametrize("knows", ["model", "nothing"])
def test_with_no_truth_the_errors_are_said_not_to_be_judged(tmp_path, knows):
    summary = Trial(tmp_path, knows).run()
    unjudged = {name for name, status in statuses(summary).items() if status == "not_judged"}
    fitted = {"model"} if knows == "nothing" else set()
    for_senders = {"link", "returning_users"}
    assert unjudged == {"fresh_samples", "false_alarms", "misses", *for_senders, *fitted}
    assert summary.theory.verdict == "agrees"


def test_the_detectors_own_errors_are_not_taken_for_a_wrong_model_or_for_memory(tmp_path):
    summary = Trial(tmp_path, "model").run(p01=0.05, p11=0.95, pfa=0.1, slots=10_000)
    assert (statuses(summary)["model"], statuses(summary)["assumptions"]) == ("pass", "pass")


@pytest.mark.parametrize(
    ("fault", "strength", "check", "words"),
    [
        ("deaf_from", 0, "misses", "contained only noise"),
        ("deaf_in", 0.06, "misses", "contained only noise"),
        ("wrong_model", (0.71, 0.71), "model", "does not match the traffic"),
        ("weak_link", (8, 100), "link", "Raise link.snr_db"),
        ("radio_dies", 1466, "completed", "after 1,466 of its 1,000,000 slots. The radio was"),
        ("long_silences", 0.005, "assumptions", "not Markov"),
    ],
)
def test_a_broken_run_does_not_agree_though_its_throughput_may_fit(
    tmp_path, fault, strength, check, words
):
    summary = getattr(Trial(tmp_path), fault)(strength)
    assert summary.theory.verdict != "agrees"
    assert words in summary.theory.reasons[0]
    assert check in failed_checks(summary)
    page = (summary.folder / "report.html").read_text()
    assert "The run agrees" not in page
    assert words in page


@pytest.mark.parametrize(
    ("knows", "fault", "strength", "words"),
    [
        ("nothing", "no_antenna", 8, "detected no primary user"),
        ("nothing", "deaf_from", 2000, "No signal has been detected since slot (1,99|2,000)"),
        ("nothing", "frozen_from", 3800, "frozen: 5% of captures"),
        (
            "nothing",
            "floor_step",
            10,
            "stayed above the calibrated noise floor since slot (49|500)",
        ),
        ("model", "gain_step", 2, "Remove --threshold-dbfs"),
        ("truth", "floor_step", 10, "^The false alarm rate was .* noise floor seems to have risen"),
        ("truth", "gain_step", 6, "^The false alarm rate was .* Remove --threshold-dbfs"),
        ("truth", "frozen_from", 1, "^The samples are frozen"),
        ("truth", "late_retunes", 0.1, "stale samples"),
        ("truth", "unequal_channels", 0.6, "not identical"),
        ("truth", "copied_channels", 1, "follows channel \\d, a slot later"),
    ],
)
def test_the_first_reason_is_the_true_one(tmp_path, knows, fault, strength, words):
    theory = getattr(Trial(tmp_path, knows), fault)(strength).theory
    assert theory.verdict != "agrees"
    assert re.search(words, theory.reasons[0])
    assert "--slot-ms" not in " ".join(theory.reasons)


def test_a_check_fails_by_itself_while_the_throughput_passes(tmp_path):
    deaf = Trial(tmp_path / "a").deaf_in(0.03, p01=0.5, p11=0.52)
    lossy = Trial(tmp_path / "b").weak_link((9, 800))
    assert (failed_checks(deaf), failed_checks(lossy)) == (["misses"], ["link"])
    assert deaf.theory.verdict == lossy.theory.verdict == "disagrees"


@pytest.fixture(scope="module")
def run_with_no_misses(tmp_path_factory):
    busy = Scenario(channels=1, p01=0.05, p11=0.5, slots=3000, samples=64, seed=1)
    protective = busy.replace(pmd=0.01, weakest_snr_db=0, calibration_slots=500)
    summary = run(protective, tmp_path_factory.mktemp("run"))
    assert (summary.calibration.pmd, summary.detector.pmd) == (0, 0)
    return summary.folder


def plant_misses(folder, share):
    rows = read_log(folder)
    busy = [row for row in rows if row["true_idle"] == "0"]
    for row in np.random.default_rng(1).choice(busy, round(share * len(busy)), replace=False):
        row["sensed_idle"] = "1"
    with (folder / "slots.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


@pytest.mark.parametrize(
    ("pmd", "missed", "status"),
    [(0.002, 0.008, "fail"), (0.009, 0.008, "pass"), (0.05, 0.02, "fail")],
)
def test_a_stated_miss_rate_narrows_the_tolerance_for_misses_and_never_widens_it(
    tmp_path, run_with_no_misses, pmd, missed, status
):
    folder = shutil.copytree(run_with_no_misses, tmp_path / "run")
    (folder / "scenario.yaml").write_text(load_scenario(folder, pmd=pmd).to_yaml())
    plant_misses(folder, missed)
    summary = report(folder)
    assert summary.detector.pmd == pytest.approx(missed, abs=0.0005)
    assert statuses(summary)["misses"] == status


@pytest.mark.parametrize("ring", [4, 256])
def test_a_ring_of_frozen_buffers_is_found(tmp_path, ring):
    assert "frozen" in Trial(tmp_path, "model").frozen_from(2000, ring).theory.reasons[0]


def test_coarse_noise_that_repeats_its_powers_is_not_taken_for_frozen_samples(tmp_path):
    summary = Trial(tmp_path).run(samples=16, snr_db=20, emulator={"quantisation_db": 9})
    powers = [row["power_dbfs"] for row in read_log(summary.folder)]
    assert sum(a == b for a, b in pairwise(powers)) > 0.01 * len(powers)
    assert statuses(summary)["fresh_samples"] == "pass"


def test_a_radio_that_never_comes_back_fails_though_few_slots_were_lost(tmp_path):
    summary = Trial(tmp_path).run(lambda radio, hz, slot: radio.capture(hz) * (slot < 3800))
    assert failed_checks(summary) == ["lost_slots"]
    assert "The last 200 slots of the run were all lost" in summary.theory.reasons[0]


def test_a_replay_that_leaves_the_recorded_path_is_told_so_and_gets_no_verdict(tmp_path):
    recorded = Trial(tmp_path).run(slots=500, samples=128, record=True).folder
    replay = Scenario(radio=str(recorded / "recording.sigmf-meta"), policy="random")
    theory = run(replay, tmp_path / "replay").theory
    assert theory.verdict == "not_applicable"
    assert "chose channels that the recorded run did not visit" in theory.reasons[0]


def test_a_short_trace_that_is_played_many_times_is_judged_as_one_pass(tmp_path):
    np.savetxt(path := tmp_path / "short.csv", markov_table(0.2, 0.8, 4, 5)[:300], "%d", ",")
    once, often = (
        Trial(tmp_path / str(slots)).run(traffic=str(path), slots=slots, samples=128).theory
        for slots in (300, 4000)
    )
    assert often.verdict == "agrees"
    assert often.high - often.low == pytest.approx(once.high - once.low, rel=0.1)
    assert "played more than once" in often.reasons[-1]


def test_a_link_on_a_busy_band_is_not_blamed_for_the_wait_for_an_idle_slot(tmp_path):
    summary = Trial(tmp_path, seed=3).run(transmit=True, p01=0.05, p11=0.5, slots=400, samples=256)
    assert [row["delivered"] for row in read_log(summary.folder)].index("1") > 40
    assert summary.theory.verdict == "agrees"


def test_with_a_simulated_prediction_errors_cost_more_than_their_own_slots_too(tmp_path):
    exact, simulated = (
        Trial(tmp_path / name).run(policy=name, pfa=0.1, samples=128, slots=2000).theory.gap
        for name in ("round-robin", "myopic")
    )
    assert simulated.false_alarms == pytest.approx(exact.false_alarms, abs=0.015)
    assert simulated.unexplained == 0


def test_the_wrong_rule_is_pointed_out_for_several_sensed_channels_too(tmp_path):
    summary = Trial(tmp_path).run(correlation="negative", sensed_channels=2, slots=300, samples=128)
    assert "Use --correlation positive" in reasons(summary)


def test_noise_alone_is_not_a_test_of_theory_even_with_its_floor_proven(tmp_path):
    summary = Trial(tmp_path, "nothing").run(p01=1, p11=1, threshold_dbfs=-38)
    assert summary.theory.verdict == "not_applicable"
    assert summary.theory.reasons[0].startswith("Calibration detected no primary user")


def test_a_long_run_is_not_failed_for_a_departure_too_small_to_matter(tmp_path):
    small = Trial(tmp_path).run(slots=150_000, samples=16, snr_db=20, stated={"p11": 0.807})
    assert small.throughput < small.theory.low
    assert small.theory.verdict == "agrees"
    assert "up to 1.5% is allowed" in small.theory.reasons[0]

    scenario = small.folder / "scenario.yaml"
    scenario.write_text(scenario.read_text().replace("p11: 0.807", "p11: 0.82"))
    larger = report(small.folder)
    assert failed_checks(larger) == ["model", "throughput"]
    assert larger.theory.gap.unexplained > 0.01


def test_the_gap_from_the_ideal_is_divided_among_its_causes(tmp_path):
    summary = Trial(tmp_path).dropouts(0.05, pfa=0.1)
    air, gap = [GilbertElliott(0.2, 0.8)] * 4, summary.theory.gap
    with_false_alarms = steady_state(air, SensingErrors(summary.detector.pfa)).throughput
    assert gap.false_alarms == pytest.approx(steady_state(air).throughput - with_false_alarms)
    assert gap.lost_slots == pytest.approx(with_false_alarms * summary.lost_slots / 4000)
    assert (gap.wrong_rule, gap.misses, gap.unexplained) == pytest.approx((0, 0, 0))


def test_packet_loss_is_allowed_for_only_if_the_scenario_states_it(tmp_path):
    unstated = Trial(tmp_path).weak_link((9, 2000))
    assert 0.03 < unstated.packet_loss < 0.06
    assert unstated.theory.predicted == pytest.approx(unstated.theory.ideal, abs=0.005)
    assert unstated.theory.reasons[0].endswith("set link.expected_loss to it.")
    assert unstated.theory.gap.packet_loss > 0.7 * unstated.packet_loss

    def stating(loss):
        scenario = load_scenario(unstated.folder, link={"expected_loss": loss})
        (unstated.folder / "scenario.yaml").write_text(scenario.to_yaml())
        return report(unstated.folder).theory

    assert stating("4.5%").verdict == "agrees"
    assert stating(0.2).reasons[0].endswith("Lower link.expected_loss.")


def test_a_wrong_expected_model_is_named_with_the_right_one(tmp_path):
    with serving(air_config(p01=0.3, p11=0.6)) as address:
        summary = run(Scenario(radio=address, p01=0.2, p11=0.8, slots=4000), tmp_path)
    assert summary.theory.verdict == "disagrees"
    reason, _ = summary.theory.reasons
    fitted = re.search(r"expected model.*gives p01 ([\d.]+), p11 (\d\.\d+)", reason).groups()
    assert list(map(float, fitted)) == pytest.approx([0.3, 0.6], abs=0.06)


@pytest.mark.parametrize(("p01", "p11"), [(0.2, 0.8), (0.8, 0.2)])
@pytest.mark.parametrize("fault", ["buffers_behind", "late_retunes"])
def test_a_radio_that_returns_the_previous_channels_samples_is_named(tmp_path, fault, p01, p11):
    summary = getattr(Trial(tmp_path), fault)(1, p01=p01, p11=p11)
    assert summary.theory.verdict == "disagrees"
    reason, _ = summary.theory.reasons
    assert "stale samples" in reason


def test_a_gain_step_over_a_fixed_threshold_shows_as_false_alarms(tmp_path):
    summary = Trial(tmp_path).run(lambda radio, hz, _: 1.5 * radio.capture(hz), threshold_dbfs=-38)
    assert summary.theory.verdict == "disagrees"
    reason, _ = summary.theory.reasons
    assert reason.startswith("The false alarm rate was")


@pytest.mark.parametrize(("lost_share", "verdict"), [(0.05, "agrees"), (0.3, "disagrees")])
def test_a_few_lost_slots_are_allowed_for_and_many_are_the_reason(tmp_path, lost_share, verdict):
    summary = Trial(tmp_path).dropouts(lost_share, p01=0.9, p11=0.1)
    assert_share(summary.lost_slots, summary.slots, lost_share)
    assert summary.theory.verdict == verdict
    assert ("slots were lost" in reasons(summary)) == (verdict == "disagrees")
    assert "expected model" not in reasons(summary)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"snr_db": -25}, "SNR is too low"),
        ({"p01": 0, "p11": 1}, "no unique steady state"),
        ({"slots": 20}, "Too few slots"),
    ],
)
def test_no_agreement_is_claimed_where_theory_cannot_vouch(tmp_path, settings, words):
    summary = run(Scenario(**{"channels": 2, "slots": 1000, "seed": 1} | settings), tmp_path)
    assert summary.theory.verdict != "agrees"
    assert words in reasons(summary)


def test_the_wrong_rule_agrees_with_its_own_theory_and_is_pointed_out(tmp_path):
    summary = run(load_scenario("negative", correlation="positive", slots=3000, seed=1), tmp_path)
    assert summary.theory.verdict == "agrees"
    assert "Use --correlation negative" in reasons(summary)
    assert summary.theory.gap.wrong_rule == pytest.approx(0.3, abs=0.01)


def test_a_run_that_earns_more_than_predicted_disagrees_too(tmp_path):
    with serving(air_config()) as address:
        summary = run(Scenario(radio=address, p01=0.3, p11=0.6, slots=2000), tmp_path)
    assert summary.theory.verdict == "disagrees"
    assert "lies above" in summary.theory.reasons[-1]
