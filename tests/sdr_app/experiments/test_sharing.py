import csv
import json
import shutil
import signal
from collections import Counter

import pytest

from sdr_app import (
    FolderError,
    Scenario,
    ScenarioError,
    load_scenario,
    open_rig,
    report,
    run,
    run_survey,
    run_sweep,
    simulate,
)
from sdr_app.experiments.sweep.store import read_sweep
from sensing import CalibrationError
from tests.support import (
    air_config,
    failed_checks,
    read_log,
    sdr_app,
    serving,
    started,
    wait_for_slots,
)

pytestmark = pytest.mark.slow

BRIEF = Scenario(slots=600, samples=256, seed=1, link={"payload_bytes": 16})


@pytest.fixture(scope="module")
def three_users(tmp_path_factory):
    scenario = BRIEF.replace(users=3, policy="partition", slots=1500)
    return run(scenario, tmp_path_factory.mktemp("run"))


def test_three_users_agree_with_their_simulation(three_users):
    assert three_users.theory.verdict == "agrees"
    assert {check.status for check in three_users.theory.checks} == {"pass"}
    assert three_users.throughput > 1.7
    assert three_users.theory.predicted < three_users.sharing.centralized_myopic
    assert report(three_users.folder).model_dump() == three_users.model_dump()


def test_packets_that_add_up_are_lost_and_all_others_arrive(three_users):
    rows = read_log(three_users.folder)
    assert [(int(r["slot"]), int(r["user"])) for r in rows] == [divmod(n, 3) for n in range(4500)]
    sent = [row for row in rows if row["sensed_idle"] == "1"]
    senders = Counter((row["slot"], row["channel"]) for row in sent)
    crowded = [senders[row["slot"], row["channel"]] > 1 for row in sent]
    assert [row["delivered"] == "0" for row in sent] == crowded
    assert sum(crowded) == round(1500 * three_users.sharing.user_collisions) > 30
    earned = [sum(r["reward"] == "1" for r in rows[user::3]) / 1500 for user in range(3)]
    assert [user.throughput for user in three_users.sharing.users] == earned
    assert three_users.sharing.fairness == pytest.approx(
        sum(earned) ** 2 / (3 * sum(each**2 for each in earned))
    )


def test_each_user_has_noise_of_its_own(three_users):
    assert len({each.channels[0].noise_dbfs for each in three_users.user_calibrations}) == 3


def test_a_survey_of_their_log_finds_the_air(three_users, tmp_path):
    survey = run_survey(three_users.folder, out=tmp_path)
    looks = {(row["slot"], row["channel"]) for row in read_log(three_users.folder)}
    assert sum(channel.observations for channel in survey.channels) == len(looks) < 4500
    busiest = max(survey.channels, key=lambda channel: channel.observations)
    assert busiest.p11_interval[0] < 0.8 < busiest.p11_interval[1]
    assert not load_scenario(tmp_path).is_shared
    assert all(c.idle_share is None for c in survey.channels if c.observations <= 100)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("slots.csv", lambda lines: lines[:50] + lines[51:], "out of place: user 1's next"),
        ("scenario.yaml", lambda lines: [x for x in lines if "users" not in x], "number that ran"),
    ],
)
def test_a_damaged_folder_is_refused(three_users, tmp_path, name, damage, message):
    path = shutil.copytree(three_users.folder, tmp_path / "copy") / name
    path.write_text("\n".join(damage(path.read_text().splitlines())) + "\n")
    with pytest.raises(FolderError, match=message):
        report(path.parent)


def test_users_come_and_go(tmp_path):
    scenario = BRIEF.replace(policy="partition", join_slots="20,300", leave_slots="200,550")
    summary = run(scenario, tmp_path)
    assert summary.theory.verdict == "agrees"
    assert summary.slots == 600
    assert [user.slots for user in summary.sharing.users] == [180, 250]
    assert [int(row["slot"]) for row in read_log(tmp_path)] == [*range(20, 200), *range(300, 550)]


@pytest.mark.parametrize(
    ("jammer", "policy"),
    [("follower", "round-robin"), ("sweep", "evasive"), ("round-robin", "round-robin")],
)
def test_a_jammed_run_agrees_with_its_simulation(tmp_path, jammer, policy):
    summary = run(BRIEF.replace(jammer=jammer, policy=policy), tmp_path)
    assert summary.theory.verdict == "agrees"
    jammed = [row for row in read_log(tmp_path) if row["jammed"] == "1"]
    assert len(jammed) == round(600 * summary.sharing.jammed) > 0
    assert {row["reward"] for row in jammed} == {"0"}
    assert {row["sensed_idle"] for row in jammed} == {"1" if jammer == "round-robin" else "0"}


@pytest.mark.parametrize(
    ("settings", "check", "reason"),
    [
        ({"users": 2, "link": {"snr_db": 7}}, "link", "empty channel got no acknowledgement"),
        ({"jammer": "round-robin", "emulator": {"jammer_db": 0}}, "link", "jammer_db"),
        (
            {"users": 2, "threshold_dbfs": -37, "emulator": {"floor_step_db": 6}},
            "false_alarms",
            "User",
        ),
    ],
)
def test_a_fault_is_named(tmp_path, settings, check, reason):
    summary = run(BRIEF.replace(policy="partition", **settings), tmp_path)
    assert summary.theory.verdict == "disagrees"
    assert check in failed_checks(summary)
    assert reason in summary.theory.reasons[0]


def test_a_wrong_model_of_a_running_emulator_is_named(tmp_path):
    with serving(air_config(p01=0.3, p11=0.5)) as address:
        scenario = BRIEF.replace(radio=address, users=2, policy="partition", p01=0.2, p11=0.8)
        assert "expected model" in run(scenario, tmp_path).theory.reasons[0]


def test_a_plain_run_on_jammed_air_gets_no_prediction(tmp_path):
    with serving(air_config(jammer="sweep")) as address:
        summary = run(BRIEF.replace(radio=address, policy="random"), tmp_path / "plain")
        with pytest.raises(ScenarioError, match="has a sweep jammer"):
            run(BRIEF.replace(radio=address, jammer="follower"), tmp_path / "other")
    assert summary.theory.verdict == "not_applicable"
    assert "sweep jammer" in summary.theory.reasons[0]


def test_ctrl_c_leaves_whole_slots(tmp_path):
    with started("run", "--users", 2, "--policy", "random", "--out", tmp_path, "--json") as process:
        wait_for_slots(tmp_path, 100)
        process.send_signal(signal.SIGINT)
        summary = json.loads(process.communicate()[0])
    assert process.returncode == 130
    assert 2 * summary["slots"] == len(read_log(tmp_path))
    assert summary["theory"]["verdict"] != "agrees"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"users": 2, "radio": "pluto:ip:127.0.0.1:1"}, "only in the emulator"),
        ({"jammer": "sweep", "radio": "pluto:ip:127.0.0.1:1"}, "only in the emulator"),
        ({"users": 2, "emulator": {"clock": "real-time"}}, "lock-step"),
        ({"users": 2, "sensed_channels": 2}, "Remove --sensed-channels"),
        ({"users": 2, "slot_ms": 0.1}, "Raise --slot-ms"),
        ({"join_slots": "0,600"}, "user 1 would never be active: it joins in slot 600"),
        ({"users": 3, "leave_slots": "5,never"}, "one value for each user"),
    ],
)
def test_what_cannot_be_shared_is_refused_before_there_is_a_folder(tmp_path, settings, message):
    with pytest.raises(ScenarioError, match=message):
        run(BRIEF.replace(**settings), tmp_path / "run", transmit=True)
    assert not (tmp_path / "run").exists()


def test_one_rig_does_not_pass_for_several():
    with pytest.raises(ScenarioError, match="only one secondary user"), open_rig(Scenario(users=2)):
        pass


def test_no_jammer_is_transmitted():
    radio = [
        "--transmit",
        "pluto:ip:127.0.0.1:1",
        "--tx-gain-db",
        -40,
        "--zmq",
        "tcp://127.0.0.1:0",
    ]
    done = sdr_app("emulate", "lab", "--jammer", "sweep", *radio)
    assert done.returncode == 2
    assert "never transmitted" in done.stderr


def test_simulate_reports_users_and_the_jammer():
    flags = ["--users", 2, "--policy", "partition", "--jammer", "follower", "--seed", 1]
    found = json.loads(sdr_app("simulate", *flags, "--slots", 500, "--json").stdout)
    alone = simulate(Scenario(users=2, policy="partition", seed=1, slots=500))
    assert sum(found["user_throughputs"]) == pytest.approx(found["throughput"])
    assert found["throughput"] + found["jammed"] < found["lagrangian_bound"]
    assert found["throughput"] < found["throughput_without_jammer"] == alone.throughput
    assert found["centralized_myopic"] == pytest.approx(1.42, abs=0.03)
    assert (alone.jammed, alone.lower_bound) == (None, None)


def test_a_sweep_varies_users_and_jammers_and_resumes(tmp_path):
    grid = {"vary": {"users": "1,2", "jammer": "none,follower"}}
    scenario = Scenario(policy="partition", slots=200, replicas=4, seed=1, sweep=grid)
    points = run_sweep(scenario, tmp_path, workers=1).points
    last = simulate(scenario.replace(sweep=None, users=2, jammer="follower"))
    assert points[-1]["throughput"] == last.throughput
    assert [point["fairness"] for point in read_sweep(tmp_path).points[::3]] == [
        None,
        last.fairness,
    ]
    with (tmp_path / "sweep.csv").open() as file:
        row = list(csv.DictReader(file))[-1]
    assert tuple(map(float, row["user_throughputs"].split())) == last.user_throughputs


def test_the_switching_preset_is_made_from_the_seed_that_is_reported():
    scenario = load_scenario("switching", slots=400, replicas=2, policy="random")
    drawn = simulate(scenario)
    assert simulate(scenario.replace(seed=drawn.seed)) == drawn
    assert drawn.throughput < 0.15
    assert drawn.lagrangian_bound is None


def test_a_survey_of_a_switching_pattern_recommends_correlated(tmp_path):
    scenario = Scenario(channels=4, pattern={}, slots=1500, samples=64, seed=1)
    survey = run_survey("emulator", scenario, tmp_path)
    assert survey.independent.holds is False
    assert survey.recommended == load_scenario(tmp_path).policy == "correlated"


def test_a_simulated_user_gets_acknowledgements_when_it_is_alone_on_a_shared_band():
    scenario = Scenario(policy="partition", pmd=0.6, slots=500, seed=1)
    alone, listed = simulate(scenario), simulate(scenario.replace(join_slots=[0]))
    assert listed.centralized_myopic > 0.99 * listed.throughput
    myopic = simulate(scenario.replace(policy="myopic"))
    assert listed.throughput > myopic.throughput + 0.05
    assert myopic.low < alone.throughput < myopic.high


def test_a_jammer_does_not_follow_a_run_that_is_over(tmp_path):
    with serving(air_config(jammer="follower")) as address:
        plain = BRIEF.replace(radio=address, slots=150)
        before = run(plain, tmp_path / "before").throughput
        assert run(plain.replace(jammer="follower"), tmp_path / "jammed").throughput < before - 0.2
        assert run(plain, tmp_path / "after").throughput == before


def test_a_run_on_a_pattern_claims_no_bounds_and_is_no_sample_of_it(tmp_path):
    summary = run(
        load_scenario("switching", channels=4, slots=600, samples=64, seed=1), tmp_path / "a"
    )
    assert summary.throughput > 0.5
    assert failed_checks(summary) == ["assumptions", "throughput"]
    assert summary.theory.genie_bound is summary.theory.lagrangian_bound is None
    with pytest.raises(ScenarioError, match="biased sample"):
        run_survey(summary.folder, out=tmp_path / "survey")


def test_no_user_sends_onto_a_band_that_is_always_busy(tmp_path):
    scenario = BRIEF.replace(channels=3, p01=0, p11=0, users=2, policy="random")
    with pytest.raises(CalibrationError, match="Nothing was transmitted"):
        run(scenario, tmp_path)
    assert read_log(tmp_path) == []


def test_no_user_sends_on_a_channel_whose_floor_is_unproven(tmp_path):
    scenario = BRIEF.replace(p01="0,0.2,0.2", p11="0,0.8,0.8", users=2, policy="random", snr_db=-3)
    summary = run(scenario, tmp_path)
    unproven = [c for c, fit in enumerate(summary.calibration.channels) if fit.is_unknown]
    sent_on = {int(row["channel"]) for row in read_log(tmp_path) if row["delivered"]}
    assert sent_on == {0, 1, 2} - set(unproven)


def test_each_user_sends_only_where_its_own_floor_is_proven(tmp_path, monkeypatch):
    proven = iter([{0, 1}, {1, 2}])
    monkeypatch.setattr("sdr_app.mac.network.usable_channels", lambda *_: next(proven))
    run(BRIEF.replace(channels=3, users=2, policy="random", slots=100), tmp_path)
    sent = {(row["user"], row["channel"]) for row in read_log(tmp_path) if row["delivered"]}
    assert sent == {("0", "0"), ("0", "1"), ("1", "1"), ("1", "2")}


def test_every_users_floor_steps_are_reported(tmp_path):
    scenario = BRIEF.replace(
        join_slots="0,300", policy="random", emulator={"gain_step_db": -6, "step_slot": 200}
    )
    summary = run(scenario, tmp_path)
    (first,), (second,) = summary.user_floor_steps
    assert 200 < first.slot < 300 < second.slot
    for user, step in enumerate([first, second]):
        assert f"User {user}: {step.in_words()}" in summary.warnings


@pytest.mark.parametrize("jammer", ["follower", "sweep"])
def test_a_jammer_too_weak_to_hear_is_not_blamed_on_the_radio(tmp_path, jammer):
    summary = run(BRIEF.replace(jammer=jammer, emulator={"jammer_db": -15}), tmp_path)
    assert failed_checks(summary) == ["link"]
    assert (summary.theory.verdict, summary.theory.coverage) == ("disagrees", "not_covered")
    assert "Raise emulator.jammer_db" in summary.theory.reasons[0]
    assert summary.collisions == 0


@pytest.mark.parametrize("faulty", [0, 1, 2])
def test_one_users_fault_is_not_hidden_by_the_others(three_users, tmp_path, faulty):
    folder = shutil.copytree(three_users.folder, tmp_path / "copy")
    rows = read_log(folder)
    for row in rows[faulty::3]:
        row["power_dbfs"] = "-40.1234"
    with (folder / "slots.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    theory = report(folder).theory
    assert theory.verdict != "agrees"
    assert theory.reasons[0].startswith(f"User {faulty}: The samples are frozen")


def test_a_user_that_is_jammed_for_good_is_not_told_to_move_its_threshold(tmp_path):
    summary = run(Scenario(channels=4, jammer="sweep", slots=600, seed=1), tmp_path)
    assert (summary.throughput, summary.theory.verdict) == (0, "agrees")


def test_the_log_counts_the_other_users_who_sent_on_each_channel(tmp_path):
    run(Scenario(users=3, channels=2, policy="random", slots=200, seed=1), tmp_path)
    log = read_log(tmp_path)
    senders = Counter((row["slot"], row["channel"]) for row in log if row["delivered"])
    others = [senders[row["slot"], row["channel"]] - bool(row["delivered"]) for row in log]
    assert [int(row["other_senders"]) for row in log] == others
    assert 2 in others
