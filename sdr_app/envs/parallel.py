"""The PettingZoo environment: several agents share a band, and each sees only its own results."""

from copy import deepcopy
from typing import Any

from gymnasium import spaces
from pettingzoo import ParallelEnv

from sdr_app.envs.episodes import Episodes, Source, Step

_ByAgent = dict[str, Any]


class ParallelSpectrumEnv(ParallelEnv):
    """`SpectrumEnv` for the agents `user_0`, `user_1` and so on. Those who collide earn nothing."""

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
        """The bounds on all the users' rewards a slot together."""
        return dict(self._episodes.theory)

    def action_space(self, agent: str) -> spaces.Space[Any]:
        """Give an agent's channels."""
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        """Give the space of what an agent has seen."""
        return self.observation_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[_ByAgent, _ByAgent]:
        """Begin an episode, with the users that are there first."""
        info = self._episodes.reset(seed)
        present = self._admit()
        observations = {agent: self._episodes.observation(user) for agent, user in present.items()}
        return observations, {agent: deepcopy(info) for agent in present}

    def step(self, actions: _ByAgent) -> tuple[_ByAgent, _ByAgent, _ByAgent, _ByAgent, _ByAgent]:
        """Play a slot. An agent is truncated as it leaves, and one that joins next appears."""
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
        """Find the users of the next slot that has any, and make them the `agents`."""
        episodes = self._episodes
        while True:
            users = [user for user, stay in enumerate(episodes.stays) if episodes.slot in stay]
            if users or episodes.slot >= episodes.slots:
                break
            episodes.step({})
        self.agents = [self.possible_agents[user] for user in users]
        return dict(zip(self.agents, users, strict=True))


def parallel_env(scenario: Source = None, **settings: Any) -> ParallelSpectrumEnv:
    """Make the environment of `users` agents. The keywords are scenario keys.

    Args:
        scenario: A `Scenario`, or the name of a file or a preset.
        **settings: Keys to put on top of it.
    """
    return ParallelSpectrumEnv(scenario, **settings)
