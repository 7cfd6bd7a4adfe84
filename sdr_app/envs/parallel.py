"""The PettingZoo environment: several agents share a band, and each sees only its own results."""

from copy import deepcopy
from typing import Any

from gymnasium import spaces
from pettingzoo import ParallelEnv

from sdr_app.envs.episodes import Episodes, Source, Step

_ByAgent = dict[str, Any]


class ParallelSpectrumEnv(ParallelEnv):
    """A PettingZoo version of `SpectrumEnv`, for the agents `user_0`, `user_1` and so on.

    Agents whose packets collide get no reward.
    """

    metadata = {"name": "sdr_app_spectrum_v0", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(self, scenario: Source = None, **settings: Any) -> None:
        self._episodes = episodes = Episodes(scenario, settings)
        self.possible_agents = [f"user_{user}" for user in range(len(episodes.stays))]
        self.agents: list[str] = []
        self.action_spaces = {agent: episodes.action_space() for agent in self.possible_agents}
        self.observation_spaces = {a: episodes.observation_space() for a in self.possible_agents}

    @property
    def theory(self) -> dict[str, float | None]:
        """Round robin's throughput and two upper bounds, in reward per slot for all the agents.

        The keys are `round_robin`, `genie_bound` and `lagrangian_bound`. A value is None if the
        theory does not cover this scenario.
        """
        return dict(self._episodes.theory)

    def action_space(self, agent: str) -> spaces.Space[Any]:
        """Return an agent's action space, which has one action for each channel."""
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        """Return an agent's observation space."""
        return self.observation_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[_ByAgent, _ByAgent]:
        """Begin an episode, at the first slot in which any agent is active."""
        info = self._episodes.reset(seed)
        present = self._admit()
        observations = {agent: self._episodes.observation(user) for agent, user in present.items()}
        return observations, {agent: deepcopy(info) for agent in present}

    def step(self, actions: _ByAgent) -> tuple[_ByAgent, _ByAgent, _ByAgent, _ByAgent, _ByAgent]:
        """Run one slot, given an action for each of `agents`.

        An agent is marked as truncated in its last slot. An agent that joins in the next slot
        appears in the results, with a reward of 0.
        """
        if missing := [agent for agent in self.agents if agent not in actions]:
            raise ValueError(f"{missing[0]} has no action. Give one for each of env.agents.")
        names = self.possible_agents
        played = self._episodes.step({names.index(agent): actions[agent] for agent in self.agents})
        steps = {names[user]: step for user, step in played.items()}
        for agent, user in self._admit().items():
            steps.setdefault(agent, Step(self._episodes.observation(user), 0.0, {}))
        return (
            {agent: step.observation for agent, step in steps.items()},
            {agent: step.reward for agent, step in steps.items()},
            dict.fromkeys(steps, False),
            {agent: agent not in self.agents for agent in steps},
            {agent: step.info for agent, step in steps.items()},
        )

    def close(self) -> None:
        """Release the emulator, if there is one."""
        self._episodes.close()

    def _admit(self) -> dict[str, int]:
        """Advance to the next slot that has an active secondary user, and update `agents`.

        Returns the user number of each agent that is active in that slot.
        """
        episodes = self._episodes
        while True:
            users = [user for user, stay in enumerate(episodes.stays) if episodes.slot in stay]
            if users or episodes.slot >= episodes.slots:
                break
            episodes.step({})
        self.agents = [self.possible_agents[user] for user in users]
        return dict(zip(self.agents, users, strict=True))


def parallel_env(scenario: Source = None, **settings: Any) -> ParallelSpectrumEnv:
    """Make a PettingZoo environment with one agent for each of the scenario's `users`.

    Args:
        scenario: A `Scenario`, or the name of a file or a preset.
        **settings: Scenario keys, which override the values in `scenario`.
    """
    return ParallelSpectrumEnv(scenario, **settings)
