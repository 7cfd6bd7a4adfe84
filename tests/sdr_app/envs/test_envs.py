import copy
import itertools
import math
import pickle
import runpy
import time

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

from policy import GilbertElliott
from policy.theory import lagrangian_bound, steady_state
from sdr_app import Scenario, ScenarioError, run, simulate
from sdr_app.envs import SpectrumEnv, parallel_env
from tests.support import ROOT, air_config, pluto_with_truth, read_log, serving

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),  # A radio's notes.
    pytest.mark.slow,
]


def make(**settings):
    return gymnasium.make("sdr_app/Spectrum-v0", **settings)


def play_round_robin(env, seed=1):
    """The latest idle channel has the highest observation, or else the one left longest ago."""
    observation, rewards, truncated = env.reset(seed=seed)[0], [], False
    while not truncated:
        action = observation[: env.action_space.n].argmax()
        observation, reward, terminated, truncated, _ = env.step(action)
        assert not terminated
        rewards.append(reward)
    return rewards


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings",
    [{}, {"jammer": "round-robin", "pfa": 0.1, "pmd": 0.1}, {"scenario": "switching"}, {"seed": 3}],
)
def test_gymnasium_accepts_it(settings):
    check_env(make(slots=50, **settings).unwrapped)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings", [{"users": 3}, {"join_slots": "5,10,40", "leave_slots": "20,30,never"}]
)
def test_pettingzoo_accepts_it(settings):
    parallel_api_test(parallel_env(slots=50, **settings), num_cycles=100)


def test_one_seed_gives_several_agents_one_episode():
    parallel_seed_test(lambda: parallel_env(slots=50, users=3, pfa=0.1, jammer="follower"))


@pytest.mark.parametrize("jammer", [None, "follower"])
def test_it_has_the_simulators_air(jammer):
    settings = {"channels": 5, "p01": 0.3, "p11": 0.9, "slots": 500, "pfa": 0.1, "jammer": jammer}
    settings["pmd"] = 0.2  # So that a slot sensed idle need not earn.
    simulated = simulate(Scenario(**settings, seed=4, replicas=1))
    assert np.mean(play_round_robin(make(**settings), seed=4)) == simulated.throughput


def test_episodes_differ_unless_they_are_seeded():
    env = make(slots=100, seed=1)
    first, second = play_round_robin(env, None), play_round_robin(env, None)
    assert second != first == play_round_robin(env, 1)


def test_it_gives_theory_only_where_that_holds(tmp_path):
    model = [GilbertElliott(0.8, 0.2)] * 4
    theory = make(channels=4, p01=0.8, p11=0.2).reset()[1]["theory"]
    assert theory["round_robin"] == steady_state(model).throughput
    assert theory["lagrangian_bound"] == lagrangian_bound(model)
    shared = parallel_env(users=2, channels=4, p01=0.8, p11=0.2).theory
    assert (shared["round_robin"], shared["lagrangian_bound"]) == (None, lagrangian_bound(model, 2))
    assert set(make(scenario="switching", p01=0.2, p11=0.8).unwrapped.theory.values()) == {None}


def test_agents_see_their_own_decisions_and_acknowledgements_by_age(tmp_path):
    (tmp_path / "band.csv").write_text("idle_a,idle_b\n" + "1,0\n" * 30)
    env = parallel_env(users=2, traffic=str(tmp_path / "band.csv"))
    env.reset()
    _, collided, *_ = env.step({"user_0": 0, "user_1": 0})
    observations, rewards, *_ = env.step({"user_0": 0, "user_1": 1})
    assert (collided, rewards) == ({"user_0": 0, "user_1": 0}, {"user_0": 1, "user_1": 0})
    assert observations["user_0"].tolist() == [1, 0, 1, 0]
    assert observations["user_1"].tolist() == [0.5, -1, -0.5, 0]


@pytest.mark.parametrize("action", [-1, 8, 1.5, None])
def test_an_action_that_is_no_channel_is_refused(action):
    env = SpectrumEnv()
    env.reset()
    with pytest.raises(ValueError, match="a channel from 0 to 7"):
        env.step(action)


@pytest.mark.parametrize("settings", [{"users": 2}, {"chanels": 4}, {"rates": "1,2"}])
def test_settings_that_it_cannot_honour_are_refused(settings):
    with pytest.raises(ScenarioError):
        SpectrumEnv(**settings)


def test_on_the_emulator_an_agent_earns_what_a_run_does(tmp_path):
    settings = {"radio": "emulator", "channels": 4, "slots": 300, "snr_db": -6, "samples": 256}
    run(Scenario(**settings, seed=2), tmp_path)
    with make(**settings) as env:
        assert play_round_robin(env, 2) == [float(row["reward"]) for row in read_log(tmp_path)]


def test_agents_on_the_emulator_collide():
    env = parallel_env(radio="emulator", users=3, channels=2, p01=1, p11=1, slots=20)
    _, infos = env.reset(seed=1)
    _, rewards, *_ = env.step({"user_0": 0, "user_1": 1, "user_2": 0})
    env.close()
    assert infos["user_0"]["reward_basis"] == "delivered"
    assert list(rewards.values()) == [0, 1, 0]


def test_an_agent_steps_the_virtual_pluto():
    with (
        pluto_with_truth(air_config(seed=3)) as (_, where),
        make(slots=600, samples=128, pluto={"timeout_s": 20}, **where) as env,
    ):
        rewards = play_round_robin(env)
    exact = steady_state([GilbertElliott(0.2, 0.8)] * 4)
    assert abs(np.mean(rewards) - exact.throughput) < 4 * math.sqrt(exact.variance_rate / 600)


def test_in_real_time_a_slow_agent_misses_slots():
    settings = {"channels": 2, "emulator": {"clock": "real-time"}, "calibration_slots": 50}
    with make(radio="emulator", slots=10**6, **settings) as env:
        env.reset()
        time.sleep(0.2)
        *_, info = env.step(0)
    assert info["slot"] == info["missed_slots"] >= 18


def test_the_example_learns_and_plots(tmp_path):
    example = runpy.run_path(ROOT / "examples" / "q_learning.py")
    with make(channels=example["CHANNELS"], slots=example["SLOTS"]) as env:
        rewards = example["train"](env, seed=1)
        example["plot"](rewards, env.unwrapped.theory, tmp_path / "learning.png")
    assert np.mean(rewards[:2000]) < 0.58 < 0.66 < np.mean(rewards[-20_000:])
    assert (tmp_path / "learning.png").stat().st_size > 10_000


def test_on_a_running_emulator_an_episode_does_not_hear_the_last():
    def earned(env, channels):
        env.reset()
        return [env.step(channel)[1] for channel in channels * 5]

    with (
        serving(air_config(p01=1, p11=1, jammer="follower")) as address,
        make(radio=address, jammer="follower", slots=10) as env,
    ):
        assert earned(env, [0, 1]) == earned(env, [1, 0]) == earned(env, [2, 3]) == [1] * 10
        assert earned(env, [0, 0]) == [1, 0] * 5


def test_an_episode_may_be_very_short():
    assert len(play_round_robin(make(slots=3))) == 3


@pytest.mark.parametrize(
    "air",
    [
        {"pfa": 0.1, "jammer": "follower"},
        {"mean_idle_ms": 30, "mean_busy_ms": 10},
        {"pattern": {"good": 2}},
    ],
)
@pytest.mark.parametrize("copied", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_of_a_simulation_goes_on_as_the_original_does(air, copied):
    env = gymnasium.make("sdr_app/Spectrum-v0", scenario=Scenario(channels=4, **air), slots=6000)
    env.reset(seed=1)
    for _ in range(10):
        env.step(1)
    twin = copied(env)
    first, second = ([each.step(n % 4)[1] for n in range(5000)] for each in (env, twin))
    assert first == second
    assert 0 < sum(first) < 5000


def test_a_pattern_keeps_its_order_in_every_episode_and_every_copy():
    def pattern_env(**settings):
        return SpectrumEnv(channels=8, pattern={"switch": 0.9}, slots=60, **settings)

    def episode(seed, env):
        """Give the order in which the channels are idle, and the slots in which one is."""
        idle = []
        for channel in range(8):
            env.reset(seed=seed)
            idle.append([env.step(channel)[1] for _ in range(60)])
        path = np.argmax(idle, axis=0).tolist()
        return {(a, b) for a, b in itertools.pairwise(path) if a != b}, path

    env = pattern_env()
    (order, path), (next_order, next_path) = episode(1, env), episode(2, env)
    assert order == next_order == episode(3, pattern_env())[0] != episode(3, pattern_env(seed=5))[0]
    assert path != next_path
