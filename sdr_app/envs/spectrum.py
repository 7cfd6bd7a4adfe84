"""The Gymnasium environment: one agent chooses a channel in each slot."""

from typing import Any

import gymnasium
import numpy as np

from sdr_app.envs.episodes import Episodes, Observation, Source
from sdr_app.errors import ScenarioError


class SpectrumEnv(gymnasium.Env[Observation, np.int64]):
    """An action is a channel, and the reward is 1 for a slot that earns.

    The keywords are scenario keys, on top of any `Scenario`, file or preset. An episode is cut
    off after `slots` slots, and never ends by itself.
    """

    def __init__(self, scenario: Source = None, render_mode: None = None, **settings: Any) -> None:
        self._episodes = episodes = Episodes(scenario, settings)
        if episodes.band.plan.has_users:
            episodes.close()
            raise ScenarioError("This has one agent. For several users, use parallel_env.")
        self.action_space = episodes.action_space()
        self.observation_space = episodes.observation_space()

    @property
    def theory(self) -> dict[str, float | None]:
        """`round_robin`, `genie_bound` and `lagrangian_bound` for this air, in rewards a slot."""
        return dict(self._episodes.theory)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode. The same seed gives the same air, if that is ours to make."""
        super().reset(seed=seed)
        info = self._episodes.reset(seed)
        return self._episodes.observation(0), info

    def step(self, action: np.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Sense this channel in the next slot."""
        observation, reward, info = self._episodes.step({0: action})[0]
        return observation, reward, False, self._episodes.slot >= self._episodes.slots, info

    def close(self) -> None:
        """Release the radio, if there is one."""
        self._episodes.close()
